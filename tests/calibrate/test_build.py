import numpy as np
import pytest

from affectstream.calibrate.build import Part, build_calibration
from affectstream.clips.clip import Clip
from affectstream.clips.takes import Take
from affectstream.errors import UserError
from affectstream.features import FeatureExtractor
from affectstream.recordings.file_source import FileSource
from affectstream.settings.schema import Settings
from tests.scripted import CHANNELS, CLIPS, SFREQ, ScriptedSource, chunks_of, run_loop, signal, write_fif


def clips(*rows):
    return [
        Clip("clip", onset, end, label, number) for number, (onset, end, label) in enumerate(rows, start=1)
    ]


def part(path, spans):
    return Part(lambda: FileSource(path), FileSource(path).info, Take(spans))


def build(path, spans):
    return build_calibration([part(path, spans)], Settings())


def test_windows_start_on_the_second_nearest_their_clip_and_are_the_extractors(tmp_path):
    spans = [Clip("baseline", 0, 5), *clips((5.3, 14, "a"), (20.1, 24.2, "b"), (30, 33, "b"))]
    built = build(write_fif(tmp_path / "a_raw.fif"), spans)
    calibration = built.calibration
    np.testing.assert_allclose(calibration.windows.onsets, [0, 5, 9, 20])
    assert (calibration.y.tolist(), len(calibration.rest)) == (["a", "a", "b"], 1)
    expected = FeatureExtractor(SFREQ, len(CHANNELS)).push(signal(CLIPS)[5 * SFREQ : 14 * SFREQ])
    np.testing.assert_allclose(calibration.X[:2], expected, atol=1e-4)
    assert built.notes == ["Shorter than a 4 s window, so not used: clip 3. With --window 3 they would be."]


def test_no_window_spans_a_gap(tmp_path):
    session = run_loop(ScriptedSource(chunks_of(signal(CLIPS), gaps={1500: 2.0})), tmp_path)[1]
    built = build(session.recording, clips((0, 15, "a"), (15, 20, "b")))
    assert built.calibration.windows.onsets.tolist() == [0, 6, 10, 15]


def test_artefacts_are_counted_and_bad_channels_named(tmp_path):
    samples = signal(CLIPS)
    samples[:, 1] = 0
    samples[SFREQ : 2 * SFREQ] *= 100
    path = write_fif(tmp_path / "a_raw.fif", samples=samples)
    calibration = build(path, clips((0, 12, "a"), (12, 24, "b"))).calibration
    assert (calibration.rejected, calibration.bad_channels) == ({"a": 1}, {"F4": "flat"})
    assert np.isnan(calibration.X).sum(axis=1).tolist() == [5] * 5


def test_one_class_is_refused(tmp_path):
    with pytest.raises(UserError, match="only one class, a"):
        build(write_fif(tmp_path / "a_raw.fif"), clips((0, 12, "a"), (12, 24, "a")))


def test_recordings_are_joined_on_the_channels_they_share(tmp_path):
    first = part(write_fif(tmp_path / "a_raw.fif"), clips((0, 4, "a")))
    second = part(
        write_fif(tmp_path / "b_raw.fif", seed=1, channels=CHANNELS[5::-1]), [Clip("clip", 8, 12, "b", 2)]
    )
    built = build_calibration([first, second], Settings())
    assert built.calibration.channels == CHANNELS[:6]
    assert built.calibration.windows.onsets.tolist() == [0, 72 + 8]
    assert built.notes == ["Left out, as not in every recording: O1, O2."]
