import numpy as np
import pytest

from affectstream.evaluate import problem
from affectstream.evaluate.conditions import CONDITIONS
from affectstream.evaluate.splits import make_tasks
from affectstream.settings.evaluate import EvaluateSettings
from affectstream.settings.features import FeatureSettings
from tests.evaluate.layouts import small_dataset

DATASET = small_dataset(subjects=3, sessions=3, n_channels=62)
TASK = make_tasks(DATASET, "cross-session", EvaluateSettings())[0][0]


def pose(condition, **features):
    return problem.pose(TASK, CONDITIONS[condition], DATASET, FeatureSettings(**features))


def rows(session):
    return session.entropy.reshape(len(session.labels), -1)


def test_kinds_and_bands_come_from_the_feature_settings():
    posed = pose("standard", kinds=("de", "dasm"), bands=("gamma",))
    assert posed.feature_names[61:63] == ("de/gamma/CB2", "dasm/gamma/FP1-FP2")
    gamma = TASK.test.entropy[:, 4].astype(float)
    np.testing.assert_allclose(posed.runs[0].X[:, 61:63], np.c_[gamma[:, 61], gamma[:, 0] - gamma[:, 2]])


@pytest.mark.parametrize("condition", ["dead-channels", "wild-channels", "flagged-channels"])
def test_five_channels_are_damaged_from_the_middle_on(condition):
    changed = (rows(TASK.test) != pose(condition).runs[0].X).reshape(96, 5, 62)
    assert not changed[:48].any()
    assert changed[48:].all(axis=(0, 1)).sum() == changed.any(axis=(0, 1)).sum() == 5


def test_more_sessions_adds_neither_the_test_session_nor_anyone_else():
    calibration = pose("more-sessions").calibration
    first, _, third = DATASET.by_subject["1"]
    np.testing.assert_array_equal(calibration.X, np.vstack([rows(third), rows(first)]))
    assert len(set(calibration.clips)) == 24


def test_the_prior_is_the_others_sessions_of_the_calibrations_day():
    for given, subject in zip(pose("prior").prior, ("2", "3"), strict=True):
        np.testing.assert_array_equal(given.X, rows(DATASET.by_subject[subject][0]))


def test_each_emotion_becomes_a_session_and_the_stand_in_for_rest_is_not_scored():
    runs = problem.tested_runs(TASK, CONDITIONS["one-emotion-rest"])
    assert [(*set(run.labels), len(run.labels)) for run in runs] == [
        ("fear", 32),
        ("neutral", 24),
        ("sad", 32),
    ]
    np.testing.assert_array_equal(runs[0].rest, TASK.test.entropy[TASK.test.labels == "neutral"][:8])
