from collections import Counter

import numpy as np
import pytest

from affectstream.calibrate.agreement import check_warm_up
from benchmarks.verdict import made_up

PATTERNS = dict(zip("abcd", np.random.default_rng(0).normal(size=(4, 40)), strict=True))


def day(labels, seed, shown=None):
    """Clips of `labels`, in which the participant is in the states `shown`."""
    rng = np.random.default_rng(seed)
    trials = np.repeat(np.arange(len(labels)), 8)
    states = np.array([PATTERNS[state] for state in shown or labels]) + rng.normal(0, 0.4, (len(labels), 40))
    X = states[trials] + rng.normal(size=(len(trials), 40)) + rng.normal(0, 3, 40)
    return X, np.array(list(labels))[trials], trials


@pytest.mark.parametrize(
    ("calibration", "warm_up"), [("abcd" * 3, "dcba"), ("abcd" * 3, "ca"), ("ababab", "ab")]
)
def test_the_same_differences_agree_whatever_the_days_offset(calibration, warm_up):
    assert check_warm_up(*day(calibration, 1), *day(warm_up, 2)).outcome == "agrees"


@pytest.mark.parametrize("shown", ["bcda", "bacd", "aaaa"])
def test_other_differences_do_not(shown):
    agreement = check_warm_up(*day("abcd" * 3, 1), *day("abcd", 2, shown))
    assert agreement.outcome == "differs"
    assert "Check the cap" in agreement.message


def test_bad_channels_are_passed_over():
    X, y, trials = day("abcd" * 3, 1)
    today = day("abcd", 2)
    X[:, :5] = X[3] = today[0][:, 3:9] = today[0][:4, 20] = np.nan
    assert check_warm_up(X, y, trials, *today).outcome == "agrees"


def test_one_class_or_none_cannot_be_compared():
    for today in (day("aa", 2), (np.empty((0, 40)), [], []), (np.full((2, 40), np.nan), ["a", "b"], [1, 2])):
        agreement = check_warm_up(*day("abab", 1), *today)
        assert agreement.outcome == "unclear"
        assert "one clip of each class" in agreement.message


@pytest.mark.parametrize("noise", ["by clip", "drift"])
def test_noise_rarely_agrees(noise):
    days = ((made_up("abcdbadccdab", noise, seed), made_up("abcd", noise, 100 + seed)) for seed in range(40))
    found = Counter(check_warm_up(a.X, a.y, a.trials, b.X, b.y, b.trials).outcome for a, b in days)
    assert found["agrees"] <= 3
