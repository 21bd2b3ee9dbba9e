"""The formats that stamp every sample: muse-lsl CSV and XDF."""

import numpy as np
import pytest

from affectstream.errors import UserError
from affectstream.recordings.file_source import FileSource
from affectstream.recordings.source import Marker
from affectstream.recordings.timing import measure_timing
from affectstream.settings.files import FileSettings
from tests.recordings.writers import noise, read_all, write_muse, write_xdf

VALUES = noise(5000, 5) / 8
STAMPS = 100 + np.arange(5000) / 250


@pytest.fixture
def muse(tmp_path):
    return write_muse(tmp_path / "a.csv", VALUES)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: ("Anna, day 1\n\n" + text.upper() + ",,,,,\n").encode(),
        lambda text: text.replace("\n", ",remark\n").encode(),
    ],
)
def test_muse_csv_however_it_was_saved(muse, resave):
    muse.write_bytes(resave(muse.read_text("ascii")))
    source = FileSource(muse)
    np.testing.assert_allclose(read_all(source)[0], VALUES)
    assert (source.info.sfreq, source.info.kinds) == (256, ("eeg",) * 4 + ("misc",))


def test_muse_markers_and_dropouts(tmp_path):
    codes = np.where(np.arange(5000) == 4500, 2, 0)
    stamps = np.arange(5000) / 256 + 3 * (np.arange(5000) >= 1000)
    header = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
    source = FileSource(write_muse(tmp_path / "a.csv", np.column_stack([VALUES, codes]), stamps, header))
    samples, markers, gaps = read_all(source)
    assert (samples.shape, source.info.sfreq, markers) == ((5000, 5), 256, [Marker(4500, "2")])
    assert gaps == {1000: pytest.approx(3, abs=0.01)}


def test_a_cut_last_line_is_left_out(muse):
    muse.write_bytes(muse.read_bytes()[:-20])
    source = FileSource(muse)
    assert (source.n_samples, source.info.notes) == (4999, ("Line 5001 is incomplete, and was left out.",))


def test_an_empty_cell_is_missing_and_a_word_is_named(muse):
    lines = muse.read_text("ascii").splitlines()
    stamp = lines[9].split(",")[0]
    muse.write_text("\n".join([*lines[:9], f"{stamp},1,,3,4,5", *lines[10:]]), "ascii")
    assert np.argwhere(np.isnan(read_all(FileSource(muse))[0])).tolist() == [[8, 1]]
    muse.write_text("\n".join([*lines[:9], f"{stamp},1,#REF!,3,4,5", *lines[10:]]), "ascii")
    with pytest.raises(UserError, match="line 10: '#REF!' under 'AF7'"):
        FileSource(muse)


def test_stamps_that_a_spreadsheet_rounded_need_the_rate(tmp_path):
    path = write_muse(tmp_path / "a.csv", VALUES, STAMPS.round())
    with pytest.raises(UserError, match="sfreq"):
        FileSource(path)
    source = FileSource(path, FileSettings(sfreq=250))
    assert (source.info.sfreq, read_all(source)[2]) == (250, {})


def test_bursts_are_not_gaps_but_a_loss_among_them_is():
    bursts = 100 + np.arange(5000) // 50 * 0.2 + np.arange(5000) % 50 * 1e-5
    assert measure_timing(bursts).gaps == {}
    timing = measure_timing(bursts + 0.6 * (np.arange(5000) >= 2500))
    assert timing.gaps == {2500: pytest.approx(0.6, abs=0.05)}
    assert timing.rate == pytest.approx(250, rel=0.025)


def test_xdf_labels_units_markers_and_gaps(tmp_path):
    channels = "".join(
        f"<channel><label>{label}</label><unit>volts</unit></channel>"
        for label in ("Fz", "Cz", "Pz", "Oz", "VEOG")
    )
    stamps = STAMPS + 5 * (STAMPS >= 110)
    path = write_xdf(
        tmp_path / "a.xdf",
        ("cues", "Markers", 0, [50, 101, 116], ["early", "happy", "sad"], ""),
        ("motion", "Accel", 250, STAMPS, np.ones((5000, 9)), ""),
        ("cap", "EEG", 250, stamps, VALUES * 1e-6, f"<channels>{channels}</channels>"),
    )
    source = FileSource(path)
    samples, markers, gaps = read_all(source)
    np.testing.assert_allclose(samples, VALUES, rtol=1e-6)
    assert source.info.kinds[-2:] == ("eeg", "eog")
    assert markers == [Marker(250, "happy"), Marker(2750, "sad")]
    assert gaps == {2500: pytest.approx(5)}


def test_xdf_settings_choose_label_and_scale_a_stream(tmp_path):
    streams = [(name, "EEG", 250, STAMPS, VALUES[:, :n], "") for name, n in (("one", 5), ("two", 2))]
    path = write_xdf(tmp_path / "a.xdf", *streams)
    assert "'one' was read" in FileSource(path).info.notes[0]
    source = FileSource(path, FileSettings(stream="two", channels=("C3", "C4"), scale=2))
    np.testing.assert_allclose(read_all(source)[0], 2 * VALUES[:, :2])
    assert source.info.channels == ("C3", "C4")
    with pytest.raises(UserError, match="'one', 'two'"):
        FileSource(path, FileSettings(stream="three"))


def test_a_cut_xdf_keeps_its_whole_chunks_and_prints_nothing(tmp_path, caplog):
    path = write_xdf(tmp_path / "a.xdf", ("cap", "EEG", 250, STAMPS, VALUES, ""))
    path.write_bytes(path.read_bytes()[:-1000])
    source = FileSource(path)
    np.testing.assert_allclose(read_all(source)[0], VALUES[:4900])
    assert "cut off" in source.info.notes[0]
    assert not caplog.text
