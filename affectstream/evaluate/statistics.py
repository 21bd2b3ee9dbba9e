"""Statistics over subjects. A subject's tasks share sessions, so they count as one observation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

LEVEL = 0.95


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float  # NaN with a single subject
    high: float


@dataclass(frozen=True)
class Ranking:
    """The Friedman test of several methods, and Nemenyi's test of each pair."""

    ranks: NDArray[np.float64]  # (n_methods,) mean rank; 1 is best
    statistic: float
    p: float
    critical_difference: float  # of mean ranks
    pairwise_p: NDArray[np.float64]  # (n_methods, n_methods)


def estimate(values: NDArray) -> Estimate:
    """The mean of `values` (n_subjects,), with Student's interval."""
    count, mean = len(values), float(np.mean(values))
    reach = stats.t.ppf((1 + LEVEL) / 2, count - 1) * stats.sem(values) if count > 1 else np.nan
    return Estimate(mean, float(mean - reach), float(mean + reach))


def rank_methods(scores: NDArray) -> Ranking | None:
    """`scores` is (n_subjects, n_methods). None unless there are two of each."""
    n_subjects, n_methods = scores.shape
    if min(scores.shape) < 2:
        return None
    ranks = stats.rankdata(-scores.round(12), axis=1)
    means, centred = ranks.mean(axis=0), ranks - (n_methods + 1) / 2
    # This form allows for ties. SciPy's gives the same, but refuses two methods.
    statistic = float((n_methods - 1) * np.sum(centred.sum(axis=0) ** 2) / (np.sum(centred**2) or 1.0))
    unit = np.sqrt(n_methods * (n_methods + 1) / (12 * n_subjects))
    ranges = stats.studentized_range(n_methods, np.inf)
    return Ranking(
        ranks=means,
        statistic=statistic,
        p=float(stats.chi2.sf(statistic, n_methods - 1)),
        critical_difference=float(ranges.ppf(LEVEL) * unit),
        pairwise_p=ranges.sf(np.abs(means[:, None] - means) / unit),
    )
