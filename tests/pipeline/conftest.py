import pytest

from affectstream.pipeline import calibrate
from tests.scripted import raw_of

EIGHT_EACH = ["calm", "tense", "tense", "calm", "tense", "calm", "calm", "tense"] * 2


@pytest.fixture(scope="session")
def calibration(tmp_path_factory):
    """It has enough clips to pass its verdict."""
    return calibrate(raw_of(EIGHT_EACH, seconds=8), out=tmp_path_factory.mktemp("pipeline") / "day1")
