import numpy as np
import pytest

from affectstream.calibrate.store import load_calibration
from affectstream.cli.main import main
from tests.evaluate import layouts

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
