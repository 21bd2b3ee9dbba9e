"""A stimulus second by second, over participants, and the moment at which an emotion is highest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from affectstream.report.group.inference import ALPHA, FEWEST, Floats, column_means, margin, two_sided
from affectstream.report.group.sample import Chosen, Sample

_WELL_COVERED = 0.75  # of the participants; a second that fewer reached depends on who they were
_RESAMPLES = 400
_ALIKE_SECONDS = 8  # readouts closer than this share most of their evidence


@dataclass(frozen=True)
class Course:
    """The probability of one class. The arrays are (n_seconds,), NaN where unknown."""

    seconds: Floats  # into the stimulus' file
    means: Floats
    margins: Floats  # half of the 95% interval
    peak: int | None  # the index of the highest mean


@dataclass(frozen=True)
class Moment:
    second: float  # into the stimulus' file
    mean: float
    span: tuple[float, float]  # where the peak fell in 95% of resamples of the participants
    p: float  # corrected

    @property
    def clear(self) -> bool:
        return self.p < ALPHA


def course(sample: Sample, stimulus: int, emotion: str) -> Course:
    return _course(sample, sample.stimulus == stimulus, emotion)[0]


def moment(sample: Sample, stimulus: int, emotion: str, n_tests: int) -> Moment | None:
    """The peak is clear if it stands above the rest of its stimulus, by more than others do at that second.

    The second test keeps the decoder's settling, which every clip shares, from passing for a moment.
    """
    chosen = sample.stimulus == stimulus
    found, curves = _course(sample, chosen, emotion)
    if found.peak is None:
        return None
    covered = _well_covered(np.isfinite(curves).sum(axis=0))
    own = _centred(curves)
    others = _centred(_curves(sample, ~chosen, emotion, curves.shape[1]))
    p = max(
        _p_above(values[:, covered], int(covered[: found.peak].sum()))
        for values in (own, own - np.nan_to_num(others))
    )
    if not all(one.visit.follows_change for _, one in sample.members(chosen)):
        p = 1.0  # a running mean climbs towards its end whatever happened when
    span = _resampled_peaks(curves[:, covered], found.seconds[covered])
    second, mean = float(found.seconds[found.peak]), float(found.means[found.peak])
    return Moment(
        second, mean, (min(span[0], second), max(span[1], second)), min(1.0, p * covered.sum() * n_tests)
    )


def _course(sample: Sample, chosen: Chosen, emotion: str) -> tuple[Course, Floats]:
    members = [one for _, one in sample.members(chosen)]
    curves = _curves(sample, chosen, emotion, 1 + max(int(one.seconds.max()) for one in members))
    curves = curves[:, : 1 + max(np.flatnonzero(np.isfinite(curves).any(axis=0)), default=0)]
    means, errors, counts = column_means(curves)
    peak = int(np.where(_well_covered(counts), means, -np.inf).argmax()) if counts.any() else None
    seconds = (members[0].stimulus.start or 0.0) + np.arange(curves.shape[1], dtype=float)
    return Course(seconds, means, margin(errors, counts.astype(float) - 1), peak), curves


def _curves(sample: Sample, chosen: Chosen, emotion: str, length: int) -> Floats:
    """(n_participants, length): each one's mean over their chosen presentations."""
    sums, counts = np.zeros((2, len(sample.participants), length))
    for who, one in sample.members(chosen):
        if emotion in (classes := one.visit.manifest.classes):
            values = one.probabilities[:, classes.index(emotion)]
            kept = np.isfinite(values) & (one.seconds >= 0) & (one.seconds < length)
            sums[who] += np.bincount(one.seconds[kept], values[kept], length)
            counts[who] += np.bincount(one.seconds[kept], minlength=length)
    return sums / np.where(counts, counts, np.nan)


def _well_covered(counts: NDArray[np.int64]) -> NDArray[np.bool_]:
    return counts >= _WELL_COVERED * counts.max()


def _centred(curves: Floats) -> Floats:
    """Less each one's own level. The first seconds still hold the clip before, and are no part of that."""
    settled = curves[:, _ALIKE_SECONDS:] if curves.shape[1] >= 2 * _ALIKE_SECONDS else curves
    return curves - column_means(settled.T)[0][:, None]


def _p_above(values: Floats, column: int) -> float:
    """One-sided, against that second's own spread and against the spread of all seconds."""
    means, errors, counts = column_means(values)
    if counts[column] < FEWEST or not means[column] > 0:
        return 1.0
    pooled = np.sqrt(np.nanmean(errors**2 * counts) / counts[column])
    dfs = (counts[column] - 1.0) * np.array([1, max(1, len(means) // _ALIKE_SECONDS)])
    return float(two_sided(means[column], np.array([errors[column], pooled]), dfs).max()) / 2


def _resampled_peaks(curves: Floats, seconds: Floats) -> tuple[float, float]:
    curves = curves[np.isfinite(curves).any(axis=1)]
    size = len(curves)
    weights = np.random.default_rng(0).multinomial(size, np.full(size, 1 / size), _RESAMPLES)
    means = (weights @ np.nan_to_num(curves)) / np.maximum(weights @ np.isfinite(curves).astype(float), 1)
    low, high = np.quantile(seconds[means.argmax(axis=1)], [0.025, 0.975], method="nearest")
    return float(low), float(high)
