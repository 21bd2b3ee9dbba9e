"""Folders in each format version, from made-up signals. They are never rewritten, and must keep opening."""

import shutil
from pathlib import Path

import pytest

from affectstream.calibrate import load_calibration
from affectstream.live import read_session
from affectstream.session.folder import claim
from affectstream.stream import read_recording
from tests.scripted import CHANNELS, ScriptedSource, chunks_of, run_loop, signal


@pytest.fixture
def version_1(tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored" / "v1", tmp_path / "v1")


def test_a_version_1_calibration_opens_whole(version_1):
    calibration = load_calibration(version_1 / "calibration")
    assert calibration.channels == ("F3", "F4", "C3", "C4")
    assert calibration.y.tolist() == ["calm"] * 2 + ["tense"] * 4 + ["calm"] * 2
    assert calibration.trials.tolist() == [1, 1, 2, 2, 3, 3, 4, 4]
    assert calibration.X[0, :2] == pytest.approx([2.464839, 1.943197])


def test_a_version_1_session_opens_whole(version_1, cli):
    session = read_session(version_1 / "live")
    assert [(event.kind, event.trial_type, event.stimulus, event.intensity) for event in session.events] == [
        ("clip", "tense", "a.mp4", None),
        ("rating", "tense", None, 3),
        ("gap", "gap", None, None),
        ("marker", "note, <b>", None, None),
    ]
    assert [readout.onset for readout in session.readouts] == [0, 1, 2, 3, 4, 5, 6, 10, 11, 12]
    assert session.readouts[0].probabilities == (0.101295, 0.898705)
    assert session.revised.labels == ("tense", "tense")
    assert session.windows.entropy.shape == (3, 5, 4)
    assert read_recording(session.recording).n_times == 2000
    assert cli("report", session.folder)[0] == 0


def test_a_version_1_session_resumes_with_its_decoder(version_1):
    source = ScriptedSource(chunks_of(signal(["calm"], 8, seed=2, sfreq=125)[:, :4]), CHANNELS[:4], 125)
    calibrations = [load_calibration(version_1 / "calibration")]
    earlier = claim(version_1 / "live", "live", resume=True)
    loop, session = run_loop(source, version_1 / "live", calibrations=calibrations, earlier=earlier)
    assert loop.losses == []
    assert "Resumed with the adapted decoder." in session.manifest.notes
    assert len(session.readouts) == 15
