"""A stimulus second by second, over participants, and the moment at which an emotion is highest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from affectstream.report.group.inference import ALPHA, FEWEST, Floats, column_means, margin, two_sided
from affectstream.report.group.sample import Chosen, Sample

_WELL_COVERED = 0.75  # of the participants; a second that fewer reached depends on who they were
_SETTLING = 3  # readouts at the start of a clip, which are low only for want of evidence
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
    lowest: float  # the mean at its lowest second
    span: tuple[float, float]  # the seconds about the peak that lie above halfway from the lowest to it
    p: float  # corrected

    @property
    def clear(self) -> bool:
        return self.p < ALPHA


def course(sample: Sample, stimulus: int, emotion: str) -> Course:
    return _course(sample, sample.stimulus == stimulus, emotion)[0]


def moment(sample: Sample, stimulus: int, emotion: str, n_tests: int) -> Moment | None:
    """A narrow peak is tested against its stimulus' mean, and a broad one against its lowest second.

    Either must also exceed what the other stimuli do at the same seconds. That keeps the decoder's settling,
    which every clip shares, from passing for a moment.
    """
    chosen = sample.stimulus == stimulus
    found, curves = _course(sample, chosen, emotion)
    if found.peak is None:
        return None
    covered = _well_covered(np.isfinite(curves).sum(axis=0))
    others = _curves(sample, ~chosen, emotion, curves.shape[1])[:, covered]
    curves, means, seconds = curves[:, covered], found.means[covered], found.seconds[covered]
    count, peak = len(means), int(means.argmax())
    settled = _SETTLING if count > 3 * _SETTLING else 0
    trough = settled + int(means[settled:].argmin())

    def p_above(base: slice) -> float:
        own, usual = (values - column_means(values[:, base].T)[0][:, None] for values in (curves, others))
        return max(_p_above(own, peak), _p_above(own - np.nan_to_num(usual), peak))

    p = 2 * min(count * p_above(slice(settled, None)), count**2 * p_above(slice(trough, trough + 1)))
    if not all(one.visit.follows_change for _, one in sample.members(chosen)):
        p = 1.0  # a running mean climbs towards its end whatever happened when
    low = np.flatnonzero(means < (means[peak] + means[trough]) / 2)
    first, last = low[low < peak].max(initial=-1) + 1, low[low > peak].min(initial=count) - 1
    span = float(seconds[first]), float(seconds[last])
    return Moment(float(seconds[peak]), float(means[peak]), float(means[trough]), span, min(1.0, p * n_tests))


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


def _p_above(values: Floats, column: int) -> float:
    """One-sided, against that second's own spread and against the spread of all seconds."""
    means, errors, counts = column_means(values)
    if counts[column] < FEWEST or not means[column] > 0:
        return 1.0
    pooled = np.sqrt(np.nanmean(errors**2 * counts) / counts[column])
    dfs = (counts[column] - 1.0) * np.array([1, max(1, len(means) // _ALIKE_SECONDS)])
    return float(two_sided(means[column], np.array([errors[column], pooled]), dfs).max()) / 2
