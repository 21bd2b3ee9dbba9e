import json

import pytest

from affectstream.calibrate import load_calibration
from affectstream.errors import UserError
from tests.scripted import make_calibration


@pytest.fixture
def folder(tmp_path):
    make_calibration(tmp_path / "calibration")
    return tmp_path / "calibration"


def test_it_opens_by_its_folder_or_its_file(folder):
    for path in (folder, str(folder / "calibration.json")):
        calibration = load_calibration(path)
        assert (calibration.classes, calibration.X.shape) == (("calm", "tense"), (18, 40))


def test_an_unfinished_capture_says_how_to_go_on(tmp_path):
    (tmp_path / "eeg.vhdr").touch()
    with pytest.raises(UserError, match=r"a recording, but no calibration.\n.*resume.*--out NEW"):
        load_calibration(tmp_path)


@pytest.mark.parametrize("name", ["calibration.json", "calibration.npz"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_is_named_as_such(folder, name, kept):
    content = (folder / name).read_bytes()
    (folder / name).write_bytes(content[: int(len(content) * kept)])
    with pytest.raises(UserError, match="damaged"):
        load_calibration(folder)


def test_a_newer_format_asks_for_an_upgrade(folder):
    (folder / "calibration.json").write_text(json.dumps({"format_version": 99}), encoding="utf-8")
    with pytest.raises(UserError, match="Upgrade affectstream"):
        load_calibration(folder)
