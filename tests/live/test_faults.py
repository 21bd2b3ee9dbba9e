import errno
import os
import threading

import numpy as np
import pytest

from affectstream.disk import GrowingFile
from affectstream.errors import UserError
from affectstream.live.loop import Loop
from affectstream.live.plan import Plan
from affectstream.models.decoder import OnlineDecoder
from affectstream.session.folder import claim
from affectstream.session.reading import read_session
from affectstream.session.recorder import recorded_samples
from affectstream.settings.schema import Settings
from tests.scripted import CHANNELS, ScriptedSource, chunks_of, clip_markers, run_loop, signal, wait_until

SAMPLES = signal(["calm", "tense"])


def recorded(folder):
    return np.fromfile(folder / "eeg.eeg", "<f4").reshape(-1, len(CHANNELS))


def started(chunks, folder, calibration):
    loop = Loop(ScriptedSource(chunks), folder, Settings(), Plan([calibration]))
    loop.start()
    return loop


def test_a_full_disk_is_shown_and_freeing_it_loses_nothing(calibration, tmp_path, monkeypatch):
    freed = threading.Event()
    write = GrowingFile._write

    def write_half(self, content):
        if freed.is_set():
            return write(self, content)
        write(self, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def chunks():
        yield from chunks_of(SAMPLES)
        freed.wait(60)

    monkeypatch.setattr(GrowingFile, "_write", write_half)
    loop = started(chunks(), tmp_path, calibration)
    wait_until(lambda: len(loop.readouts()) == 21 and "Free some disk space" in str(loop.status().problems))
    freed.set()
    assert loop.wait(60)
    assert loop.status().problems == ()
    np.testing.assert_array_equal(recorded(tmp_path), SAMPLES)
    assert len(read_session(tmp_path).readouts) == 21


def test_acquisition_does_not_wait_for_the_decoder(calibration, tmp_path, monkeypatch):
    released = threading.Event()
    step = OnlineDecoder.step
    monkeypatch.setattr(OnlineDecoder, "step", lambda self, x: released.wait(60) and step(self, x))
    loop = started(chunks_of(SAMPLES), tmp_path, calibration)
    wait_until(lambda: recorded_samples(tmp_path, len(CHANNELS)) == len(SAMPLES))
    assert len(loop.readouts()) <= 1
    released.set()
    assert loop.wait(60)
    assert len(loop.readouts()) == 21


def test_a_failing_decoder_costs_no_sample(calibration, tmp_path, monkeypatch):
    monkeypatch.setattr(OnlineDecoder, "read", lambda self, x, **_: 1 / 0)
    source = ScriptedSource(chunks_of(SAMPLES, clip_markers(["calm", "tense"])))
    loop, session = run_loop(source, tmp_path, calibrations=[calibration])
    assert "ZeroDivisionError" in loop.status().problems[0]
    assert "The decoder failed on 21 windows." in session.manifest.notes
    assert any(note.startswith("Shown at") and "ZeroDivisionError" in note for note in session.manifest.notes)
    assert [event.trial_type for event in session.events] == ["calm", "tense"]
    np.testing.assert_array_equal(recorded(tmp_path), SAMPLES)


def test_a_failing_source_leaves_a_closed_session(calibration, tmp_path):
    def chunks():
        yield from chunks_of(SAMPLES)
        raise RuntimeError("cable")

    loop, session = run_loop(ScriptedSource(chunks()), tmp_path, calibrations=[calibration])
    assert loop.losses == ["Reading script failed: cable"]
    assert session.manifest.status == "interrupted"
    assert (session.seconds, len(session.readouts)) == (24, 21)


def test_a_recording_is_never_overwritten(calibration, tmp_path):
    run_loop(ScriptedSource(chunks_of(SAMPLES)), tmp_path, calibrations=[calibration])
    with pytest.raises(UserError, match="never overwritten"):
        started([], tmp_path, calibration)
    np.testing.assert_array_equal(recorded(tmp_path), SAMPLES)


def test_resuming_goes_on_from_torn_files_with_the_adapted_decoder(calibration, tmp_path):
    markers = clip_markers(["calm", "tense"])
    first = run_loop(ScriptedSource(chunks_of(SAMPLES, markers)), tmp_path / "a", calibrations=[calibration])[
        1
    ]
    for name in ("eeg.eeg", "eeg.vmrk", "readout.csv", "windows.csv", "events.tsv"):
        with (tmp_path / "a" / name).open("ab") as file:
            file.write(b"12.")
    assert read_session(tmp_path / "a").readouts == first.readouts

    earlier = claim(tmp_path / "a", "live", resume=True)
    source = ScriptedSource(chunks_of(SAMPLES, markers))
    both = run_loop(source, tmp_path / "a", calibrations=[calibration], earlier=earlier)[1]
    np.testing.assert_array_equal(recorded(tmp_path / "a"), np.vstack([SAMPLES, SAMPLES]))
    assert [(event.onset, event.clip) for event in both.events] == [
        (0, 1),
        (12, 2),
        (24, None),
        (24, 3),
        (36, 4),
    ]
    assert [readout.onset for readout in both.readouts] == [*range(21), *range(24, 45)]

    # The decoder is where an unbroken run would have had it, and not where a new one starts.
    source = ScriptedSource(chunks_of(np.vstack([SAMPLES, SAMPLES]), clip_markers(["calm", "tense"] * 2)))
    unbroken = run_loop(source, tmp_path / "b", calibrations=[calibration])[1]
    with (
        np.load(both.folder / "decoder.npz") as resumed,
        np.load(unbroken.folder / "decoder.npz") as expected,
    ):
        for name in expected:
            if expected[name].dtype.kind == "f":
                np.testing.assert_allclose(resumed[name], expected[name], rtol=1e-2, atol=1e-2, err_msg=name)
    assert both.readouts[21].probabilities != first.readouts[0].probabilities


@pytest.mark.parametrize(
    ("change", "named"), [({"sfreq": 500}, "sampling rate"), ({"channels": CHANNELS[::-1]}, "channels")]
)
def test_resuming_with_another_set_up_is_refused(tmp_path, change, named):
    run_loop(ScriptedSource(chunks_of(SAMPLES)), tmp_path)
    with pytest.raises(UserError, match=named):
        run_loop(ScriptedSource([], **change), tmp_path, earlier=claim(tmp_path, "calibration", resume=True))
    np.testing.assert_array_equal(recorded(tmp_path), SAMPLES)
