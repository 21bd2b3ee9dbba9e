import logging
import sys
import warnings
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from affectstream.errors import UserError
from affectstream.features.channels import SEED_CHANNELS, eeg_channels
from affectstream.recordings.file_source import FileSource
from affectstream.recordings.reader import open_recording
from affectstream.recordings.recording import RepairWarning
from affectstream.recordings.source import Marker
from affectstream.settings.files import FileSettings
from affectstream.stream import read_recording
from tests.recordings.writers import CAP, GAIN, cnt_header, cnt_table, noise, read_all, write_cnt

N = 2000
TIME = np.arange(N)[:, None] / 1000
EVENTS = [(500, 7), (1501, 109)]


def signal(name, n_channels, bits):
    channel, top = np.arange(n_channels), 2 ** (bits - 1)
    white = noise(N, n_channels)
    return {
        "quiet": white // 40,
        "noisy": white * (top // 400),
        "one offset": white + top // 8,
        "own offsets": white + (channel * 7919 % 13 - 6) * (top // 16),
        "smooth": (top / 64 * np.sin(2 * np.pi * 10 * TIME + channel)).round(),
        "identical": (300 * np.sin(2 * np.pi * 3 * TIME + 0 * channel)).round(),
        "drifting": white.cumsum(axis=0) // 4,
        "counter": np.arange(N)[:, None] + 100 * channel,
        "late start": white * (TIME > 1.2),
        "dead channels": white * (channel % 3 != 1),
        "saturating": np.where((TIME > 0.5) & (TIME < 0.9), top - 1, white),
    }[name].astype(np.int64)


SIGNALS = (
    "quiet,noisy,one offset,own offsets,smooth,identical,drifting,counter,late start,dead channels,saturating"
)


def opened(path, **settings):
    return open_recording(path, FileSettings(**settings))


def assert_holds(recording, counts):
    assert recording.n_samples == len(counts)
    np.testing.assert_allclose(recording.samples.read(0, len(counts), float), counts * GAIN, rtol=1e-6)


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("n_channels", [5, 66])
@pytest.mark.parametrize("name", SIGNALS.split(","))
def test_width_and_length_survive_any_header_count(tmp_path, name, n_channels, bits):
    counts = signal(name, n_channels, bits)
    for count in (N, -732, 0, 700, N // 2, 2 * N, 2**31 - 1):
        recording = opened(write_cnt(tmp_path / "a.cnt", counts, bits, count=count, events=EVENTS))
        assert_holds(recording, counts)
        assert recording.markers == (Marker(500, "7"), Marker(1501, "109"))
        assert any(f"counts {count} samples" in note for note in recording.notes) == (count != N)


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("count, pointer", [(N, None), (0, 0), (700, 0), (-732, 5850), (100, 5850 + 26400)])
def test_a_file_cut_off_by_a_crash_keeps_every_whole_sample(tmp_path, bits, count, pointer):
    path = write_cnt(tmp_path / "a.cnt", noise(), bits, count=count, pointer=pointer, events=EVENTS)
    path.write_bytes(path.read_bytes()[: 5850 + 1234 * 66 * bits // 8 + 77])
    recording = opened(path)
    assert_holds(recording, noise()[:1234])
    assert "cut off" in " ".join(recording.notes)
    assert "no events" in " ".join(recording.notes)


@pytest.mark.filterwarnings("ignore:invalid value")  # MNE, about the missing positions
def test_a_sound_file_matches_mne_and_needs_no_repair(tmp_path):
    path = write_cnt(tmp_path / "a.cnt", noise(), date=b"04/25/18", baseline=12)
    with warnings.catch_warnings(action="error"):
        raw = read_recording(path)
    assert not raw.preload
    np.testing.assert_allclose(raw.get_data(), mne.io.read_raw_cnt(path, verbose="error").get_data(), 1e-6)


def test_the_raw_can_be_copied_picked_cropped_and_projected(tmp_path):
    raw = read_recording(write_cnt(tmp_path / "a.cnt", noise()))
    volts = noise().T * GAIN * 1e-6
    part = raw.copy().pick(["CZ", "FP1"]).crop(0.5, 0.999)
    np.testing.assert_allclose(part.get_data(), volts[[CAP.index("CZ"), 0], 500:1000], rtol=1e-6)
    raw.set_eeg_reference(projection=True, verbose="error").apply_proj(verbose="error")
    np.testing.assert_allclose(raw.get_data("FP1")[0], volts[0] - volts[:64].mean(axis=0), atol=1e-10)


def test_repairs_are_announced(tmp_path):
    with pytest.warns(RepairWarning, match="counts -732 samples, but the file holds 2000 of 32 bits"):
        read_recording(write_cnt(tmp_path / "a.cnt", noise(), count=-732))


@pytest.mark.parametrize("counts", [np.zeros((N, 4)), noise(N, 4, 2**40) % 2**32], ids=["flat", "random"])
def test_a_width_that_nothing_shows_is_asked_for(tmp_path, counts):
    path = write_cnt(tmp_path / "a.cnt", counts, count=0)
    with pytest.raises(UserError, match=r"16-bit or 32-bit.*\n.*cnt_bits"):
        opened(path)
    assert opened(path, cnt_bits=32).n_samples == N
    assert opened(path, cnt_bits=16).n_samples == 2 * N
    assert opened(write_cnt(path, counts)).n_samples == N  # a header that adds up settles it


def test_an_event_between_wide_frames_settles_a_flat_file(tmp_path):
    assert opened(write_cnt(tmp_path / "a.cnt", np.zeros((N, 4)), 16, count=0, events=EVENTS)).n_samples == N


def test_one_live_channel_does_not_outweigh_a_sound_header(tmp_path):
    counts = noise(N, 8) * (np.arange(8) == 0)
    for bits in (16, 32):
        assert_holds(opened(write_cnt(tmp_path / "a.cnt", counts, bits)), counts)


def test_a_forced_width_that_looks_wrong_is_reported(tmp_path):
    assert "look otherwise" in " ".join(opened(write_cnt(tmp_path / "a.cnt", noise()), cnt_bits=16).notes)


@pytest.mark.parametrize("bits", [16, 32])
def test_bytes_after_a_right_count_are_not_taken_for_eeg(tmp_path, bits):
    counts = np.vstack([noise(), noise(500, 66, 2**40)])
    recording = opened(write_cnt(tmp_path / "a.cnt", counts, bits, count=N))
    assert_holds(recording, noise())
    assert "not EEG" in recording.notes[0]


@pytest.mark.skipif(sys.platform == "win32", reason="NTFS would write out every gigabyte")
@pytest.mark.parametrize("count", ["right", -732])
@pytest.mark.parametrize("gigabytes, table", [(2.3, 2), (4.5, 2), (4.5, 3)])
def test_files_over_2_gb(tmp_path, gigabytes, table, count):
    n_samples, start, ends = int(gigabytes * 1e9) // 264, 5850, noise(300).astype("<i4")
    path = tmp_path / "long.cnt"
    with path.open("wb") as file:  # sparse: only the two ends are written
        file.write(cnt_header(CAP, n_samples if count == "right" else count, start + n_samples * 264))
        file.write(ends.tobytes())
        file.seek(start + (n_samples - 300) * 264)
        file.write(ends.tobytes() + cnt_table([(500, 1), (n_samples - 9, 2)], table, start, 264))
    recording = opened(path)
    assert recording.n_samples == n_samples
    np.testing.assert_allclose(recording.samples.read(n_samples - 300, n_samples, float), ends * GAIN, 1e-6)
    assert recording.markers == (Marker(500, "1"), Marker(n_samples - 9, "2"))
    path.unlink()


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("table", [1, 2, 3])
@pytest.mark.parametrize("count, pointer", [(N, None), (N, 0), (0, 0), (700, 2**31 - 1)])
def test_every_type_of_event_table_is_found_and_exact(tmp_path, bits, table, count, pointer):
    path = write_cnt(
        tmp_path / "a.cnt", noise(), bits, count=count, pointer=pointer, events=EVENTS, table=table
    )
    recording = opened(path)
    assert_holds(recording, noise())
    assert recording.markers == (Marker(500, "7"), Marker(1501, "109"))


def test_a_table_that_is_cut_short_or_of_no_known_type_costs_no_samples(tmp_path):
    path = write_cnt(tmp_path / "a.cnt", noise(N, 4), count=0, events=EVENTS)
    path.write_bytes(path.read_bytes()[:-5])
    assert (opened(path).n_samples, opened(path).markers) == (N, (Marker(500, "7"),))
    write_cnt(path, noise(N, 4), count=0, events=EVENTS, table=9)
    assert (opened(path).n_samples, opened(path).markers) == (N, ())


def test_rejects_responses_pauses_and_events_past_the_end(tmp_path):
    events = [(100, 0, 0xC0), (300, 0, 0xD0), (400, 0, 0x02), (900, 0, 0xE0), (1500, 0, 0xC0), (9000, 5)]
    recording = opened(write_cnt(tmp_path / "a.cnt", noise(), events=events))
    assert recording.markers == (
        Marker(100, "BAD_rejected", 0.2),
        Marker(400, "response 2"),
        Marker(1500, "BAD_rejected", 0.5),
    )
    assert recording.gaps == {900: 0.0}
    assert recording.notes == ("Events outside the samples were left out: 1.",)


def test_samples_stored_in_runs(tmp_path):
    runs = noise(N, 4).reshape(-1, 40, 4).transpose(0, 2, 1).reshape(N, 4)
    source = FileSource(write_cnt(tmp_path / "a.cnt", runs, 16, run_bytes=80), block=0.333)
    np.testing.assert_allclose(read_all(source)[0], noise(N, 4) * GAIN, rtol=1e-6)


@pytest.mark.parametrize("name", ["张伟".encode("gbk"), b"Jane Roe"])
def test_the_participant_stays_nameless(tmp_path, cli, caplog, name):
    caplog.set_level(logging.DEBUG)
    path = write_cnt(tmp_path / "a.cnt", noise(), name=name)
    raw = read_recording(path)
    code, out, err = cli("info", path)
    assert code == 0
    assert not raw.info["subject_info"]
    for word in name.decode("gbk").split():
        assert word not in out + err + caplog.text + repr(dict(raw.info))


@pytest.mark.parametrize(
    "date, file_name, day",
    [
        (b"04/25/18", "a.cnt", (2018, 4, 25)),
        (b"23/09/07", "a.cnt", (2007, 9, 23)),
        (b"23.09.2007", "a.cnt", (2007, 9, 23)),
        (b"04/05/2018", "7_1_20180504.cnt", (2018, 5, 4)),
        (b"04/05/18", "7_1_20180405.cnt", (2018, 4, 5)),
        (b"04/05/18", "a.cnt", None),
        (b"\xff\xfe", "a.cnt", None),
    ],
)
def test_a_date_is_right_or_absent(tmp_path, date, file_name, day):
    raw = read_recording(write_cnt(tmp_path / file_name, noise(100), date=date))
    assert raw.info["meas_date"] == (day and datetime(*day, 14, 35, 20, tzinfo=UTC))


def test_channels_are_typed_and_the_cap_gives_62(tmp_path):
    path = write_cnt(tmp_path / "a.cnt", noise())
    info = FileSource(path).info
    assert tuple(eeg_channels(info.channels, info.kinds)) == SEED_CHANNELS
    assert info.kinds[62:] == ("misc", "misc", "eog", "eog")
    assert read_recording(path).get_channel_types(["CB1", "M1", "VEO", "HEO"]) == ["eeg", "eeg", "eog", "eog"]


def test_a_file_without_fc4_and_m1_gives_the_other_channels_by_name(tmp_path):
    labels = [label for label in CAP if label not in ("FC4", "M1")]
    info = FileSource(write_cnt(tmp_path / "7_1_repaired.cnt", noise(N, 64), labels=labels)).info
    columns = eeg_channels(info.channels, info.kinds)
    assert set(SEED_CHANNELS) - set(columns) == {"FC4"}
    assert columns["FC6"] == labels.index("FC6")


def test_repeated_blank_and_chinese_labels(tmp_path):
    labels = ["CZ", "CZ", "", "心电".encode("gbk"), "EKG"]
    raw = read_recording(write_cnt(tmp_path / "a.cnt", noise(N, 5), labels=labels))
    assert raw.ch_names == ["CZ", "CZ-2", "Ch3", "心电", "EKG"]
    assert raw.get_channel_types()[-1] == "ecg"


@pytest.mark.parametrize(
    "content", [b"", b"hello", bytes(5000), np.random.default_rng(0).bytes(300_000)], ids=len
)
def test_another_kind_of_file_is_refused_without_a_false_diagnosis(tmp_path, content):
    (tmp_path / "a.cnt").write_bytes(content)
    with pytest.raises(UserError, match=r"a\.cnt cannot be read") as caught:
        read_recording(tmp_path / "a.cnt")
    assert "read_raw_ant" not in str(caught.value)


def test_a_broken_ant_file_is_not_read_as_neuroscan(tmp_path):
    (tmp_path / "a.cnt").write_bytes(b"RIFF" + write_cnt(tmp_path / "b.cnt", noise()).read_bytes()[4:])
    with pytest.raises(UserError, match="ANT Neuro"):
        opened(tmp_path / "a.cnt")


def test_a_header_beyond_the_limits_is_refused(tmp_path):
    (tmp_path / "a.cnt").write_bytes(cnt_header(["X"] * 3000, 1, 0) + bytes(12_000))
    with pytest.raises(UserError, match="3000 channels"):
        opened(tmp_path / "a.cnt")
