import pytest

from tests.scripted import make_calibration


@pytest.fixture(scope="session")
def calibration(tmp_path_factory):
    return make_calibration(tmp_path_factory.mktemp("live") / "calibration")
