"""Estimates and tests in which each participant gives one number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

ALPHA = 0.05  # the chance that a report on noise calls anything at all clear
FEWEST = 3  # participants, for a test
_FINEST = 1e-3  # of a standard error, as a probability; readouts that agree more closely are no more certain

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class GroupEstimate:
    """A mean over participants. `error` is its standard error, and is NaN if there are too few for one."""

    mean: float
    error: float
    df: float
    n: int

    @property
    def interval(self) -> tuple[float, float]:
        """95%."""
        reach = float(margin(self.error, self.df))
        return self.mean - reach, self.mean + reach

    @property
    def p(self) -> float:
        """Two-sided, against zero."""
        return float(two_sided(self.mean, self.error, self.df)) if self.n >= FEWEST else 1.0


@dataclass(frozen=True)
class Contrast:
    """How far one set of presentations lies above another, in the probability of one class."""

    difference: GroupEstimate
    design: Literal["within", "between"]
    follows_order: bool  # one set always came first, so drift or tiring would look the same
    p: float  # corrected, once `corrected` has been through

    @property
    def outcome(self) -> Literal["clear", "order", "chance", "too few"]:
        if self.difference.n < FEWEST or np.isnan(self.difference.error):
            return "too few"
        if self.p >= ALPHA:
            return "chance"
        return "order" if self.follows_order else "clear"


@dataclass(frozen=True)
class Shown:
    """Some of the presentations, by participant. Each array is (n_participants,), NaN if one saw none."""

    values: Floats  # the mean probability of one class
    places: Floats  # the mean place in that participant's order
    earliest: Floats  # the first such place


def margin(error: Floats | float, df: Floats | float) -> Floats:
    return np.asarray(error * special.stdtrit(np.maximum(df, 1), 0.975))


def two_sided(mean: Floats | float, error: Floats | float, df: Floats | float) -> Floats:
    return np.nan_to_num(
        2 * special.stdtr(np.maximum(df, 1), -np.abs(mean) / np.maximum(error, _FINEST)), nan=1.0
    )


def column_means(values: Floats) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """(n_participants, ...) -> the mean, its standard error and the count, each (...). NaN is left out."""
    known = np.isfinite(values)
    counts = known.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = np.where(known, values, 0.0).sum(axis=0) / counts
        squares = (np.where(known, values - means, 0.0) ** 2).sum(axis=0)
        return means, np.sqrt(squares / (counts - 1) / counts), counts


def estimate(values: Floats) -> GroupEstimate:
    mean, error, count = column_means(values)
    return GroupEstimate(float(mean), float(error), float(count - 1), int(count))


def compare(first: Shown, second: Shown) -> Contrast:
    """Within participants if most saw both sets, which cancels each one's bias; or else between them."""
    in_first, in_second = np.isfinite(first.values), np.isfinite(second.values)
    both, only_first, only_second = in_first & in_second, in_first & ~in_second, in_second & ~in_first
    if both.any() and both.sum() >= min(only_first.sum(), only_second.sum()):
        lead = (first.places - second.places)[both].round(6)
        return _within(
            (first.values - second.values)[both], lead, not np.ptp(first.earliest[both]) and not np.ptp(lead)
        )
    difference = _welch(first.values[only_first], second.values[only_second])
    later = _welch(first.places[only_first], second.places[only_second])
    return Contrast(difference, "between", abs(later.mean) > max(0.5, later.error), difference.p)


def corrected(contrasts: Sequence[Contrast], n_tests: int) -> list[Contrast]:
    """Bonferroni's correction."""
    return [replace(one, p=min(1.0, one.p * n_tests)) for one in contrasts]


def no_surer_than_the_rest(contrasts: Sequence[Contrast]) -> list[Contrast]:
    """Test each against the spread of them all too.

    Probabilities are skewed, so by luck a few participants can agree closely, and fool a t-test's far tail.
    """
    known = [one.difference for one in contrasts if one.outcome != "too few"]
    if not known:
        return list(contrasts)
    variance, df = np.mean([one.error**2 * one.n for one in known]), sum(one.df for one in known)
    pooled = (
        two_sided(one.difference.mean, np.sqrt(variance / max(one.difference.n, 1)), df) for one in contrasts
    )
    return [replace(one, p=max(one.p, float(p))) for one, p in zip(contrasts, pooled, strict=True)]


def _within(differences: Floats, lead: Floats, same_order: bool) -> Contrast:
    """A paired t-test. Where orders vary, the difference is taken at the point where neither came first.

    `lead` is how many places later each participant saw the first set.
    """
    count, balanced = len(differences), not lead.any()
    follows_order = same_order or not (balanced or lead.min() < 0 < lead.max())
    if follows_order or balanced or count < FEWEST:
        difference = estimate(differences)
    else:
        (_, level), covariance = np.polyfit(lead, differences, 1, cov=True)
        difference = GroupEstimate(float(level), float(np.sqrt(covariance[1, 1])), count - 2, count)
    return Contrast(difference, "within", follows_order, difference.p)


def _welch(first: Floats, second: Floats) -> GroupEstimate:
    one, other = estimate(first), estimate(second)
    error = max(float(np.hypot(one.error, other.error)), _FINEST) if min(one.n, other.n) > 1 else np.nan
    spread = (one.error**4 / one.df + other.error**4 / other.df) if min(one.n, other.n) > 1 else 0.0
    df = min(error**4 / spread, one.df + other.df) if spread else one.df + other.df
    return GroupEstimate(one.mean - other.mean, error, df, one.n + other.n)
