import mne
import pytest

from affectstream.errors import UserError
from affectstream.live import offloading, read_session
from affectstream.pipeline import label
from tests.scripted import ScriptedSource, chunks_of, clip_markers, raw_of, run_loop, signal

LABELS = ["tense", "calm", "calm", "tense"]


@pytest.fixture
def recording(tmp_path):
    source = ScriptedSource(chunks_of(signal(LABELS, seed=1), clip_markers(LABELS), gaps={4300: 2.0}))
    return run_loop(source, tmp_path / "recorded")[1].folder


@pytest.fixture
def chunks(monkeypatch):
    """From here on every recording counts as long. Return the kinds of chunk that are read."""
    kinds, read = set(), offloading.OffloadedSource.read

    def spy(self, timeout):
        chunk = read(self, timeout)
        kinds.add(type(chunk).__name__)
        return chunk

    monkeypatch.setattr(offloading.OffloadedSource, "read", spy)
    monkeypatch.setattr(offloading, "LEAST_VALUES", 0)
    monkeypatch.setattr(offloading.os, "cpu_count", lambda: 2)
    return kinds


def test_a_second_process_gives_the_same_session(calibration, recording, request):
    here = label(calibration, recording)
    chunks = request.getfixturevalue("chunks")
    there = label(calibration, recording)
    assert "MeasuredChunk" in chunks
    assert (there.readouts, there.events, there.seconds) == (here.readouts, here.events, 48)
    assert there.manifest.status == "finished"


@pytest.mark.parametrize("obstacle", ["in memory", "no python", "a broken worker"])
def test_what_cannot_be_handed_over_is_measured_here(calibration, recording, chunks, monkeypatch, obstacle):
    if obstacle == "in memory":
        monkeypatch.setattr(offloading, "_LARGEST_JOB", 100_000)
        recording = raw_of(LABELS, seed=1)
        assert isinstance(recording, mne.io.RawArray)
    elif obstacle == "no python":
        monkeypatch.setattr(offloading.sys, "executable", str(recording / "nowhere"))
    else:
        monkeypatch.setattr(offloading, "_PROGRAM", "raise SystemExit")
    assert label(calibration, recording).seconds == 48
    assert "MeasuredChunk" not in chunks


def test_a_file_that_fails_in_the_worker_is_an_error(calibration, recording, chunks, monkeypatch, tmp_path):
    measure_with = offloading.OffloadedSource.measure_with

    def after_cutting_the_file(self, *job):
        (recording / "eeg.eeg").write_bytes((recording / "eeg.eeg").read_bytes()[:200_000])
        measure_with(self, *job)

    monkeypatch.setattr(offloading.OffloadedSource, "measure_with", after_cutting_the_file)
    with pytest.raises(UserError, match="became shorter"):
        label(calibration, recording, tmp_path / "out")
    assert read_session(tmp_path / "out").manifest.status == "interrupted"
