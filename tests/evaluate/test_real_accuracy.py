"""Accuracy on real SEED-IV does not slip below what the project promises."""

import pytest

from affectstream.evaluate.evaluation import evaluate
from tests.evaluate.layouts import settings


# Subjects 1 and 5 together score a little under the mean of the ten on the results page.
@pytest.mark.parametrize(
    ("protocol", "model", "least"), [("live", "default", 0.57), ("offline", "jcsfe", 0.65)]
)
def test_another_day(data, tmp_path, protocol, model, least):
    chosen = settings(protocol=protocol, models=[model], subjects=["1", "5"], jobs=1)
    results, _ = evaluate(data / "seed-iv", chosen, tmp_path)
    assert results.methods[0].accuracy.mean >= least
