"""The user's settings and the repair of units, in every format."""

import subprocess
import sys

import mne
import numpy as np
import pytest

from affectstream.errors import UserError
from affectstream.recordings.file_source import FileSource
from affectstream.recordings.recording import BinarySamples, RepairWarning
from affectstream.recordings.source import Marker
from affectstream.settings.files import FileSettings, file_settings
from affectstream.settings.schema import Settings
from affectstream.stream import read_recording
from tests.recordings.writers import describe_channels, noise, read_all, write_cnt, write_edf, write_xdf

LABELS = ["F3", "F4", "O1", "O2"]
VALUES = noise(1000, 4) / 2
CODES = np.where(np.arange(1000) // 10 == 30, 11, 0)


def raw_of(values, **options):
    return mne.io.RawArray(values.T, mne.create_info(LABELS, 100, "eeg"), verbose="error", **options)


def edf(path, values=VALUES, unit="uV", *more):
    return write_edf(path, [*zip(LABELS, [unit] * 4, values.T, strict=True), *more])


def written(path, values):
    """In each format, the file holds the numbers `values`."""
    stamps = np.arange(len(values)) / 100
    if path.suffix == ".cnt":
        write_cnt(path, values * 2, labels=LABELS, sfreq=100)
    elif path.suffix == ".xdf":
        write_xdf(path, ("amp", "EEG", 100, stamps, values, describe_channels(LABELS)))
    elif path.suffix == ".csv":
        np.savetxt(path, np.column_stack([stamps, values]), delimiter=",", header="time," + ",".join(LABELS))
    elif path.suffix == ".fif":
        raw_of(values).save(path, verbose="error")
    elif path.suffix in (".edf", ".bdf"):
        edf(path, values)
    else:
        raw_of(values * 1e-6).export(path, verbose="error")
    return path


@pytest.mark.filterwarnings("ignore::affectstream.recordings.recording.RepairWarning")
@pytest.mark.parametrize("suffix", [".cnt", ".xdf", ".csv", ".fif", ".edf", ".bdf", ".set", ".vhdr"])
def test_the_settings_hold_for_every_format(tmp_path, suffix):
    path = written(tmp_path / f"a{suffix}", VALUES * 1000)
    if suffix != ".fif":  # in volts, that is a million times off
        with pytest.raises(UserError, match=r"implausible.*\n.*--scale"):
            FileSource(path)
    names = ["C3", "C4", "Pz", "VEO"]
    for unit in ({"unit": "nV"}, {"scale": 0.001}):
        source = FileSource(path, FileSettings(channels=names, sfreq=200, **unit))
        np.testing.assert_allclose(read_all(source)[0], VALUES, atol=0.01)
        assert (list(source.info.channels), source.info.kinds[-1], source.info.sfreq) == (names, "eog", 200)
    raw = read_recording(path, unit="nV", channels=names, sfreq=200)
    np.testing.assert_allclose(raw.get_data().T * 1e6, VALUES, atol=0.01)
    assert (raw.ch_names, raw.info["sfreq"]) == (names, 200)
    with pytest.raises(UserError, match="3 labels, but the source has 4"):
        read_recording(path, channels=names[:3])


@pytest.mark.parametrize(
    ("unit", "size", "is_noted"),
    [
        *((unit, 1, False) for unit in (b"uv", b"UV", "µV".encode(), b"\xb5V", b"microV", b"uVolt")),
        *((unit, 1, True) for unit in (b"", b"?V", b"\xe6V", "µV".encode().decode("latin-1").encode(), b"V")),
        (b"", 1e-6, True),
        (b"mv", 1e-3, False),
    ],
)
def test_a_unit_is_repaired_where_the_size_leaves_no_doubt(tmp_path, unit, size, is_noted):
    path = edf(tmp_path / "a.edf", VALUES * size, "UNITUNIT")
    path.write_bytes(path.read_bytes().replace(b"UNITUNIT", unit.ljust(8)))
    source = FileSource(path)
    np.testing.assert_allclose(read_all(source)[0], VALUES, atol=0.01)
    assert bool(source.info.notes) == is_noted


@pytest.mark.parametrize("size", [1, 0.05])
def test_a_doubtful_unit_is_named_with_its_flag(tmp_path, size):
    path = edf(tmp_path / "a.edf", VALUES * size, "mV")
    with pytest.raises(UserError, match=r"declares the unit mV.*\n.*--unit uV"):
        FileSource(path)
    with pytest.warns(RepairWarning, match="--unit uV"):
        read_recording(path)


def test_settings_for_the_live_amplifier_do_not_spoil_a_sound_file(tmp_path):
    lab = {"stream": "scan://lab", "scale": 0.03, "channels": "seed", "sfreq": 1000, "markers": "cues"}
    source = FileSource(written(tmp_path / "a.cnt", VALUES), file_settings(Settings(source=lab)))
    np.testing.assert_allclose(read_all(source)[0], VALUES)
    assert (source.info.sfreq, len(source.info.notes)) == (100, 3)
    doubtful = edf(tmp_path / "a.edf", unit="mV")
    for settings in (Settings(source={"unit": "uV"}), Settings(source={"scale": 9}, files={"unit": "uV"})):
        np.testing.assert_allclose(
            read_all(FileSource(doubtful, file_settings(settings)))[0], VALUES, atol=0.01
        )


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        ("a.bdf", ("", "Boolean", CODES + 0x1C0000)),
        ("a.bdf", ("Status", "Boolean", CODES + 0xFC00)),
        ("a.edf", ("", "", CODES)),
        ("a.edf", ("Ch5", "uV", CODES)),
        ("a.edf", ("Trigger", "", np.append(CODES[:-1], 0.3) + np.append(np.zeros(999), -0.6))),
    ],
)
def test_a_line_of_codes_is_found_whatever_it_is_called(tmp_path, name, signal):
    source = FileSource(edf(tmp_path / name, VALUES, "uV", signal))
    assert (source.info.kinds, source.all_markers) == (("eeg",) * 4 + ("stim",), (Marker(300, "11"),))


def test_markers_chooses_the_trigger_channel_and_can_be_moved(tmp_path):
    path = edf(tmp_path / "a.edf", VALUES, "uV", ("Trigger", "", CODES), ("AUX1", "", np.roll(CODES, 100)))
    assert FileSource(path, FileSettings(markers="aux1", marker_offset=0.5)).all_markers == (
        Marker(450, "11"),
    )
    assert FileSource(path, FileSettings(markers="none")).all_markers == ()
    with pytest.raises(UserError, match="Trigger, AUX1"):
        FileSource(path, FileSettings(markers="cues"))


def test_a_raw_is_read_as_it_is_and_left_as_it_was():
    raw = raw_of(VALUES * 1e-6, first_samp=250)
    raw.info["bads"] = ["F4"]
    raw.set_annotations(mne.Annotations([1, 2, 3], [0, 1.5, 0], ["Stimulus/S 11", "BAD_blink", "12.0"]))
    before = raw.copy()
    source = FileSource(raw, FileSettings(channels=["C3", "C4", "P3", "P4"]))
    samples, markers, _ = read_all(source)
    np.testing.assert_allclose(samples, VALUES)
    assert markers == [Marker(100, "S 11"), Marker(200, "BAD_blink", 1.5), Marker(300, "12")]
    assert (source.path, source.info.bads) == (None, ("C4",))
    np.testing.assert_array_equal(raw.get_data(), before.get_data())
    assert (raw.ch_names, raw.annotations) == (LABELS, before.annotations)


def test_opening_a_cnt_reads_little_of_it_and_imports_no_reader(tmp_path, monkeypatch):
    path, counts, read = write_cnt(tmp_path / "a.cnt", noise(200_000, 4)), [], BinarySamples.read
    monkeypatch.setattr(BinarySamples, "read", lambda *args: counts.append(args[2] - args[1]) or read(*args))
    FileSource(path)
    assert sum(counts) < 20_000
    code = (
        "import sys; from affectstream.recordings.file_source import FileSource; FileSource(sys.argv[1]); "
        "sys.exit(str({'mne', 'scipy', 'pyxdf', 'openpyxl', 'antio', 'h5py'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code, path], capture_output=True).stderr.strip() == b"set()"
