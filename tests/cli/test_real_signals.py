"""Real recordings, replayed over LSL and labelled from the command line (`live` protocol)."""

import numpy as np
import pytest

from affectstream.live import read_session

STATES = ("relaxed", "neutral", "concentrating")


@pytest.fixture
def labels_of(cli, launch, stream_name, tmp_path):
    """Calibrate on `rows`, then return the labels of each file's readouts from `start` seconds on."""

    def run(rows, files, start):
        table = tmp_path / "events.csv"
        lines = [f"{path.name},0,{seconds},{label}\n" for path, seconds, label in rows]
        table.write_text("file,onset,duration,label\n" + "".join(lines), encoding="utf-8")
        calibration = tmp_path / "calibration"
        code, out, err = cli("calibrate", *(row[0] for row in rows), "--events", table, "--out", calibration)
        assert code == 0, err
        assert "cannot check itself" in out
        for path in files:
            name, folder = f"{stream_name}-{path.stem}", tmp_path / path.stem
            launch("replay", path, "--name", name, "--speed", 60, "--wait")
            options = ["--stream", name, "--timeout", 90, "--same-sitting", "--headless"]
            code, _, err = cli("live", calibration, *options, "--out", folder)
            assert code == 0, err
            yield np.array([one.label for one in read_session(folder).readouts if one.onset >= start])

    return run


def test_three_mental_states_on_a_muse(data, labels_of):
    rows = [(data / "muse" / f"subjecta-{state}-1.csv", 59, state) for state in STATES]
    labels = labels_of(rows, [data / "muse" / f"subjecta-{state}-2.csv" for state in STATES], start=0)
    right = np.concatenate([found == state for found, state in zip(labels, STATES, strict=True)])
    assert len(right) > 140
    assert right.mean() >= 0.8


def test_eyes_open_against_closed_after_the_calibrated_stretch(data, labels_of):
    rows = [(data / "edf" / "S001R01.edf", 32, "open"), (data / "edf" / "S001R02.edf", 32, "closed")]
    labels = labels_of(rows, [row[0] for row in rows], start=32)
    right = np.concatenate([found == row[2] for found, row in zip(labels, rows, strict=True)])
    assert len(right) > 45
    assert right.mean() >= 0.9


def test_a_files_own_markers_are_its_events(data, cli, tmp_path):
    assert cli("calibrate", data / "edf" / "S001R03.edf", "--out", tmp_path / "calibration")[0] == 0
    calibration = read_session(tmp_path / "calibration").calibration
    assert calibration.classes == ("t0", "t1", "t2")
    assert len(calibration.windows) == 30
