from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from affectstream.errors import UserError
from affectstream.settings.load import load_settings
from affectstream.settings.study import StudySettings
from affectstream.study.folder import write_playlist
from affectstream.study.order import shuffled_order
from affectstream.study.playlist import load_playlist

NO_MEDIA = Path(__file__).parents[2] / "configs" / "no-media.toml"
TOML = """\
Cue = 2.5
[[Stimulus]]
Label = "Happy "
file = 'happy\\CLIP2.mp4'
[[Stimulus]]
label = "悲伤"
image = "悲伤/rain.png"
duration = "0:12"
[[Stimulus]]
label = "calm"
text = "Breathe, slowly"
duration = 00:01:30
"""
CSV = """\
My study
Label;File;Text;Duration;Cue
Happy;happy\\clip2.mp4;;;2,5
悲伤;悲伤/rain.png;;12
calm;;Breathe, slowly;1:30
"""
ONE = '[[stimulus]]\nlabel = "a"\n'


@pytest.fixture
def clips(tmp_path):
    for name in (
        "happy/clip10.mp4",
        "happy/clip2.mp4",
        "happy/._clip2.mp4",
        "悲伤/rain.png",
        "=1+1/a, b.WAV",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path


def load(folder, name, text, study=None):
    (folder / name).write_text(text, "gbk")
    return load_playlist(folder / name, study)


@pytest.mark.parametrize("name, text", [("list.toml", TOML), ("list.toml.txt", TOML), ("list.csv", CSV)])
def test_toml_and_csv_say_the_same(clips, name, text):
    playlist = load(clips, name, text, StudySettings(cue=9, rating=7))
    assert [(one.label, one.kind, one.text, one.duration) for one in playlist.stimuli] == [
        ("happy", "video", None, None),
        ("悲伤", "image", None, 12),
        ("calm", "instruction", "Breathe, slowly", 90),
    ]
    assert playlist.stimuli[0].path.samefile(clips / "happy/clip2.mp4")
    assert (playlist.study.cue, playlist.study.rating) == (2.5, 7)


def test_every_missing_file_is_named_at_once(clips):
    with pytest.raises(UserError, match=r"missing: x\.mp4 \(line 2\), y/z\.wav \(line 4\)"):
        load(clips, "list.csv", "label,file\na,x.mp4\na,happy/clip2.mp4\nb,y/z.wav\n")


@pytest.mark.parametrize(
    "text, message",
    [
        ("[study]\ncue = 1", "lists no stimuli"),
        ('[stimulus]\nlabel = "a"', "line 1: .*double brackets"),
        ('[[stimulis]]\nlabel = "a"', "Did you mean `stimulus`"),
        (ONE + 'text = "t"\nduration = 1\n' + ONE + 'text = "t"', "line 5: an instruction needs a duration"),
        (ONE + 'text = "t"\nduraton = 3', "line 4: unknown key `duraton`. Did you mean `duration`"),
        (ONE + 'text = "t"\nduration = "long"', "line 4: the duration 'long' is not a time"),
        (ONE + 'text = "t"\nduration = -3', "above 0"),
        (ONE + "shuffle = true", r"line 3: .*under \[study\]"),
        (ONE + 'file = "clips\\new.mp4"', "line 3: a backslash"),
        (ONE + 'file = "notes.docx"', "does not end like a video"),
        (ONE, "line 1: the stimulus has no file"),
        ('[[stimulus]]\nfile = "a.mp4"\nrole = "warm-up"', "a warm-up clip needs a label"),
        ("cue = -1\n" + ONE, "line 1: `cue`"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        load(tmp_path, "list.toml", text)


@given(st.lists(st.sampled_from("aaabbc"), min_size=1, max_size=30), st.integers(0, 1000))
def test_the_shuffle_repeats_a_label_only_where_it_must(labels, seed):
    order = shuffled_order(labels, seed)
    assert sorted(order) == list(range(len(labels)))
    most = max(map(labels.count, labels))
    assert sum(labels[a] == labels[b] for a, b in pairwise(order)) == max(0, 2 * most - len(labels) - 1)


def test_the_seed_decides_the_order():
    first, again, other = (load_playlist(NO_MEDIA, StudySettings(seed=seed)).stimuli for seed in (1, 1, 2))
    assert first == again != other


def test_a_playlist_is_a_settings_file_too():
    assert load_settings(NO_MEDIA).study == load_playlist(NO_MEDIA).study != StudySettings()


@pytest.mark.parametrize("name", ["lists/study.toml", "study.csv"])
def test_a_written_playlist_loads_and_is_never_overwritten(clips, name):
    (clips / "happy/notes.txt").touch()
    assert write_playlist(clips, clips / name) == [clips / "happy/notes.txt"]
    playlist = load_playlist(clips / name)
    assert playlist.labels == ("=1+1", "happy", "悲伤")
    assert sorted(one.name for one in playlist.stimuli) == ["a, b.WAV", "clip10.mp4", "clip2.mp4", "rain.png"]
    written = (clips / name).read_bytes()
    assert written.index(b"clip2") < written.index(b"clip10")
    assert b"\n=1+1" not in written
    with pytest.raises(UserError, match="exists already"):
        write_playlist(clips, clips / name)
    assert (clips / name).read_bytes() == written


def test_a_folder_without_subfolders_is_explained(clips):
    with pytest.raises(UserError, match="one for each emotion"):
        write_playlist(clips / "happy", clips / "list.toml")


def test_a_written_playlist_shows_how_to_change_its_timing(clips):
    path = clips / "playlist.toml"
    write_playlist(clips, path)
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace("# baseline = 60", "baseline = 7"), encoding="utf-8")
    assert load_playlist(path).study.baseline == 7
