import json
from dataclasses import replace

import numpy as np
import pytest

from affectstream.pipeline import label
from affectstream.session.events import SessionEvent
from affectstream.session.manifest import Finding
from affectstream.session.reading import read_session
from affectstream.session.scoring import accuracy_lines, score, score_revised, trained_on
from tests.scripted import make_calibration, signal, write_fif

pytestmark = pytest.mark.filterwarnings("ignore::affectstream.errors.Note")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scoring")
    make_calibration(folder / "calibration")
    label(folder / "calibration", write_fif(folder / "new_raw.fif", seed=1), out=folder / "new")
    return folder


@pytest.fixture
def scripted(folder):
    """A session of clips with these labels, in which the readouts said that."""
    session = read_session(folder / "new")

    def make(labels, said=None, events=(), **manifest):
        clips = [SessionEvent(10.0 * at, 10.0, name, "clip", at + 1) for at, name in enumerate(labels)]
        readouts = [
            replace(session.readouts[0], label=name, clip=at + 1)
            for at, name in enumerate(said or labels)
            for _ in range(5)
        ]
        changed = session.manifest.model_copy(update={"classes": ("a", "b"), **manifest})
        return replace(session, events=[*clips, *events], readouts=readouts, manifest=changed)

    return make


def test_the_figure_comes_with_its_protocol_clips_shape_interval_and_chance(scripted):
    assert accuracy_lines(scripted("abababababab", "abababababaa")) == [
        "91.7% of the readouts within clips were right (live protocol).",
        "From 12 clips (2 classes, evenly mixed): 95% interval 60% to 100%; chance is 50%.",
    ]


@pytest.mark.parametrize(
    ("labels", "said", "shape", "doubt"),
    [
        ("abab", None, "2 classes, evenly mixed", "too few clips"),
        ("aaaaaabbbbbb", None, "2 classes, in blocks", "slow drift"),
        ("aaaaaaaaaaaa", None, "one class only", "one class only"),
        ("abababab", "aabbaabb", "2 classes, evenly mixed", "not better than chance"),
        ("abaaba" * 3, "a" * 18, "2 classes, unevenly mixed", "Always answering a would have scored 67%"),
    ],
)
def test_a_figure_that_proves_nothing_says_why(scripted, labels, said, shape, doubt):
    accuracy = score(scripted(labels, said))
    assert accuracy.outcome != "usable"
    assert accuracy.shape == shape
    assert doubt in " ".join(accuracy.cautions)


def test_a_class_with_one_clip_is_too_few_and_no_block(scripted):
    assert score(scripted("abcdcd", classes=tuple("abcd"))).outcome == "few clips"


def test_what_the_decoder_was_given_is_named(scripted):
    rating = SessionEvent.of_rating(10.0, 1, "b", None)
    assert score(scripted("abab", events=[rating])).protocol.startswith("not the live protocol")
    warm = scripted("abab", warm_up=Finding(outcome="agrees", message=""), prior=("other",))
    assert score(warm).protocol == "live protocol, after a warm-up, with other people as a prior"
    assert score(scripted("abab", warm_up=Finding(outcome="unused", message=""))).protocol == "live protocol"
    failed = scripted("abab" * 3, verdicts=(Finding(outcome="chance", message=""),))
    assert "failed its own check" in accuracy_lines(failed)[-1]


def test_clips_that_were_trained_on_are_named_and_not_scored(scripted):
    partly = scripted("abab", "abba", trained_on=(1, 2))
    assert (score(partly).share, score(partly).clips) == (0, 2)
    assert "trained on the EEG of clip 1, 2" in accuracy_lines(partly)[0]
    (line,) = accuracy_lines(scripted("abab", trained_on=(1, 2, 3, 4)))
    assert "trained on this very EEG" in line


def test_a_clip_that_repeats_the_warm_up_is_not_scored(folder):
    warm_up, new = signal(["calm", "tense"], seed=2), signal(["calm"], seed=3)
    labels = ["warm-up/calm", "warm-up/tense", "calm", "tense", "calm"]
    path = write_fif(folder / "warm_raw.fif", labels, samples=np.vstack([warm_up, warm_up, new]))
    session = label(folder / "calibration", path, out=folder / "warm")
    assert (trained_on(session), score(session).clips) == ((3, 4), 1)


def test_revised_labels_are_scored_as_offline(folder):
    accuracy = score_revised(read_session(folder / "new"))
    assert (accuracy.right, accuracy.total, accuracy.protocol) == (18, 18, "offline protocol")


def test_a_folder_of_the_first_format_is_checked_when_it_is_scored(folder):
    label(folder / "calibration", folder / "calibration_raw.fif", out=folder / "own")
    path = folder / "own" / "session.json"
    old = json.loads(path.read_text(encoding="utf-8")) | {"format_version": 1, "trained_on": []}
    path.write_text(json.dumps(old), encoding="utf-8")
    session = read_session(folder / "own")
    assert trained_on(session) == (1, 2, 3, 4, 5, 6)
    assert score(session) is score_revised(session) is None
