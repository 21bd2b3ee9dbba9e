import struct

import numpy as np
import pytest

from affectstream.recordings.file_source import FileSource
from affectstream.stream import read_recording
from tests.recordings.writers import read_all

pytestmark = pytest.mark.filterwarnings("ignore::affectstream.recordings.recording.RepairWarning")
CLIPPED = "cnt/test_CNT_events_mne_JWoess_clipped.cnt"


@pytest.mark.parametrize(
    "name, n_channels, sfreq, n_samples, first",
    [
        ("cnt/scan41_short.cnt", 128, 400, 3070, 74.188),
        (CLIPPED, 2, 1000, 90_000, -1.375),
        ("cnt/test_CA_208.cnt", 88, 1000, 4025, -3688.969),
        ("curry/test_bdf_stim_channel Curry 8.cdt", 3, 500, 5000, 9081.948),
        ("edf/test_bdf_stim_channel.bdf", 4, 500, 5000, 9081.948),
        ("edf/S001R01.edf", 64, 160, 9600, -16),
        ("edf/Subject00_2.edf", 21, 500, 31_000, 4.476),
        ("muse/subjecta-relaxed-1.csv", 5, 256, 15_204, 30.762),
        ("muse/subjecta-concentrating-2.csv", 5, 256, 13_392, -6.348),
        ("xdf/clock_resets.xdf", 8, 100, 27_815, 0.142),
        ("xdf/empty_streams.xdf", 1, 1, 10, 0),
        ("xdf/muse_sample.xdf", 8, 256, 7584, 724.956),
        ("xdf/no_notch_test_muse.xdf", 8, 256, 7684, 718.495),
        ("xdf/sub-thai_ses-S001_task-Default_run-001_eeg.xdf", 8, 250, 50_730, 64477.43),
    ],
)
def test_the_raw_and_the_source_give_the_same_right_samples(data, name, n_channels, sfreq, n_samples, first):
    raw = read_recording(data / name)
    assert (len(raw.ch_names), raw.info["sfreq"], raw.n_times) == (n_channels, sfreq, n_samples)
    assert not raw.info["subject_info"]
    microvolts = raw.get_data([0])[0] * 1e6
    assert microvolts[0] == pytest.approx(first, abs=1e-3)
    np.testing.assert_allclose(
        read_all(FileSource(data / name, strict=False))[0][:, 0], microvolts, rtol=1e-6
    )


def test_neuroscan_events(data):
    events = read_recording(data / "cnt/scan41_short.cnt").annotations
    assert list(events.description) == ["7", "7", "109", "7", "109"]
    assert events.onset[0] == pytest.approx(0.835)


@pytest.mark.parametrize("count", [0, -732, 700, 180_000])
def test_a_clipped_file_ends_in_the_right_place_whatever_its_count(data, tmp_path, count):
    content = bytearray((data / CLIPPED).read_bytes())
    struct.pack_into("<i", content, 864, count)
    (tmp_path / "a.cnt").write_bytes(content)
    source = FileSource(tmp_path / "a.cnt")
    assert (source.n_samples, source.all_markers) == (90_000, FileSource(data / CLIPPED).all_markers)


def test_a_trigger_channel_gives_the_events_that_curry_lists(data):
    bdf = read_recording(data / "edf/test_bdf_stim_channel.bdf")
    curry = read_recording(data / "curry/test_bdf_stim_channel Curry 8.cdt.dpa")
    listed = curry.annotations[curry.annotations.description != "50000"]
    assert bdf.get_channel_types()[-1] == "stim"
    assert list(bdf.annotations.description) == list(listed.description)
    np.testing.assert_allclose(bdf.annotations.onset, listed.onset, atol=1e-6)


def test_ecg_is_typed(data):
    assert read_recording(data / "edf/Subject00_1.edf").get_channel_types(["ECG ECG"]) == ["ecg"]


def test_a_clock_reset_is_a_gap_and_bursts_are_not(data):
    assert read_all(FileSource(data / "xdf/clock_resets.xdf", strict=False))[2] == {
        12876: pytest.approx(273.6, abs=0.1)
    }
    assert read_all(FileSource(next((data / "xdf").glob("sub-thai*"))))[2] == {}
