import shutil

import numpy as np
import pytest

from affectstream.calibrate.store import load_calibration
from affectstream.cli.main import main
from affectstream.pipeline import calibrate, label, live
from affectstream.recordings.source import Marker
from affectstream.session.manifest import read_manifest, write_manifest
from tests import scripted
from tests.evaluate import layouts

pytestmark = pytest.mark.filterwarnings("ignore::affectstream.errors.Note")

CHANNELS = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]
LABELS = ("<b>开心</b>", "=1+1")


def record(path, seed, channels):
    """A rest baseline, then six clips of 16 s that differ in alpha."""
    import mne

    texts = ["baseline", *LABELS * 3]
    parts = [layouts.eeg(16, 128, len(channels), 10 + 30 * (at % 2), (seed, at)) for at in range(7)]
    raw = mne.io.RawArray(np.vstack(parts).T * 1e-6, mne.create_info(channels, 128, "eeg"), verbose=False)
    raw.save(path, verbose=False)
    rows = "".join(f"{16 * at},16,{text}\n" for at, text in enumerate(texts))
    path.with_suffix(".csv").write_text(f"onset,duration,label\n{rows}", encoding="utf-8")
    return [str(path), "--events", str(path.with_suffix(".csv"))]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One person's calibration, and a later session that `label` decoded with it."""
    files, root = tmp_path_factory.mktemp("files"), tmp_path_factory.mktemp("study")
    first, second = str(root / "p1" / "monday"), str(root / "p1" / "friday")
    assert main(["calibrate", *record(files / "a_raw.fif", 1, CHANNELS), "--out", first]) == 0
    assert (
        main(["label", first, *record(files / "b_raw.fif", 2, [*CHANNELS[::-1], "Cz"]), "--out", second]) == 0
    )
    return root


def test_sessions_are_in_the_order_of_recording_on_their_shared_channels(study):
    dataset = layouts.read(study, "unsmoothed")
    assert [(each.subject, each.name) for each in dataset.sessions] == [("p1", "monday"), ("p1", "friday")]
    assert dataset.channels == ("FP1", "FP2", "C3", "C4", "O1", "O2")
    assert dataset.classes == LABELS
    calibration = load_calibration(study / "p1" / "monday")
    np.testing.assert_allclose(dataset.sessions[0].entropy.reshape(-1, 30), calibration.X, atol=1e-5)
    assert [len(each.rest) for each in dataset.sessions] == [4, 4]


def test_different_participants_in_one_folder_are_not_taken_for_one(study, tmp_path):
    for day, participant in (("monday", "ann"), ("friday", "bo")):
        folder = shutil.copytree(study / "p1" / day, tmp_path / day)
        write_manifest(read_manifest(folder).model_copy(update={"participant": participant}), folder)
    assert list(layouts.read(tmp_path, "unsmoothed").by_subject) == ["ann", "bo"]


def test_labels_stay_text_in_the_report_and_the_tables(study, cli, tmp_path):
    assert cli("evaluate", study, "--protocol", "live", "--jobs", 1, "--out", tmp_path)[0] == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;开心" in page
    assert "<b>" not in page
    assert "\nlive,default,'=1+1," in (tmp_path / "confusion.csv").read_text(encoding="utf-8-sig")


def test_a_session_folder_is_never_taken_as_the_output(study, cli):
    code, _, err = cli("evaluate", study, "--protocol", "live", "--out", study / "p1" / "friday")
    assert code == 1
    assert "something other than an evaluation" in err


def test_the_same_eeg_is_never_on_both_sides(cli, tmp_path):
    noise = np.random.default_rng(0).normal(0, 10, (6 * 12 * scripted.SFREQ, 8))
    recording = scripted.write_fif(tmp_path / "a_raw.fif", samples=noise)
    calibrate(recording, out=tmp_path / "study/p1/calibration")
    label(tmp_path / "study/p1/calibration", recording, out=tmp_path / "study/p1/labels")
    shutil.copytree(tmp_path / "study/p1/calibration", tmp_path / "study/p1/old copy")
    words = "evaluate", tmp_path / "study", "--protocol", "live", "--jobs", 1, "--out", tmp_path / "out"
    out = cli(*words)[1]
    assert "within-session" in out
    assert out.count("all of it is the same EEG") == 2
    assert "same EEG" in cli(*words, "--split", "cross-session")[2]
    shutil.copytree(tmp_path / "study/p1/calibration", tmp_path / "study/p2/calibration")
    assert "needs two subjects" in cli(*words, "--split", "leave-one-subject-out")[2]


def test_only_clips_that_count_are_scored_and_a_warm_up_is_kept_apart(tmp_path):
    calibration = scripted.make_calibration(tmp_path / "calibration")
    script = ["baseline", "baseline", "warm-up|1|a|calm", "warm-up|2|b|tense", "practice|3|c|calm"]
    script += ["clip|4|d|tense", "clip|5|e|calm", "clip|6|f|"]
    at = 12 * scripted.SFREQ
    markers = [Marker(number * at, text) for number, text in enumerate(script)]
    markers += [Marker(number * at - 1, "end") for number in range(1, 9)]
    markers += [Marker(at - 2, "discard"), Marker(6 * at - 2, "discard"), Marker(8 * at, "rating||tense")]
    samples = scripted.signal([text.split("|")[-1] for text in script] + ["rest"], seed=5)
    chunks = scripted.chunks_of(samples, sorted(markers, key=lambda marker: marker.sample))
    with live(calibration, stream=scripted.ScriptedSource(chunks), out=tmp_path / "p1" / "day") as run:
        list(run)
    dataset = layouts.read(tmp_path / "p1", "unsmoothed")
    (session,) = dataset.sessions
    assert session.labels[session.starts].tolist() == ["calm", "tense"]
    assert session.warm_up.labels.tolist() == ["calm"] * 3 + ["tense"] * 3
    assert len(session.rest) == 3
    assert any("1 of its 2 clips are the participant's ratings" in note for note in dataset.notes)
