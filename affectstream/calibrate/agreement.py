"""Say whether today's warm-up agrees with the calibration.

Each day has its own offset, so only the differences between classes can be compared. The match is the cosine
between those differences on the two days. A clip counts as one observation, however long it is.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Outcome = Literal["agrees", "unclear", "differs"]

_SHUFFLES = 2000
_DRAWS = 200
_LUCK = 0.025  # how rarely shuffled labels may match as well
_LUCK_IF_CONSISTENT = 0.1  # the same, if the match is also as good as the calibration's own
_OPPOSITE = 0.05  # how rarely shuffled labels may match as badly
_SHORTFALL = 0.6  # of the match that the calibration's own clips reach nine times in ten
_CONSISTENT = 0.3
_WILD = 4.0  # spreads
_SHRINKAGE = 1.0

_AGREES = "Today's warm-up agrees with the calibration: the classes differ in the same way on both days."
_UNCLEAR = (
    "The warm-up is too short to tell whether today agrees with the calibration, which is common. "
    "Go on; the decoder learns from it all the same."
)
_DIFFERS = (
    "Today's warm-up does not look like the calibration. Check the cap, the participant and the warm-up's "
    "labels; if they are right, calibrate again today, or treat the readouts with caution."
)
_ONE_CLASS = (
    "The warm-up has fewer than two of the calibration's classes, so it cannot be compared with it. "
    "Give it one clip of each class."
)


@dataclass(frozen=True)
class Agreement:
    outcome: Outcome
    message: str  # what it means and what to do, for the operator


def check_warm_up(
    X: ArrayLike,
    y: ArrayLike,
    trials: ArrayLike,
    X_today: ArrayLike,
    y_today: ArrayLike,
    trials_today: ArrayLike,
) -> Agreement:
    """Compare the calibration's windows with those of today's warm-up.

    Each `X` is (n_windows, n_features), with NaN for a bad channel. Each `y` and `trials` is (n_windows,).
    """
    then, now = _Day.of(X, y, trials), _Day.of(X_today, y_today, trials_today)
    classes = sorted(set(then.labels.tolist()) & set(now.labels.tolist()))
    if len(classes) < 2:
        return Agreement("unclear", _ONE_CLASS)
    points = _whitened(then, now)
    earlier, today = np.isin(then.labels, classes), np.isin(now.labels, classes)
    points = points[np.concatenate([earlier, today])]
    gram = points @ points.T
    codes = np.concatenate(
        [np.searchsorted(classes, day.labels[np.isin(day.labels, classes)]) for day in (then, now)]
    )
    is_today = np.arange(len(codes)) >= earlier.sum()

    match = _match(gram, codes[None], is_today[None])[0]
    random = np.random.default_rng(0)
    own = _own_match(gram[~is_today][:, ~is_today], codes[~is_today], random)
    if own and match < _SHORTFALL * own:
        return Agreement("differs", _DIFFERS)
    shuffled = np.hstack(
        [random.permuted(np.tile(codes[day], (_SHUFFLES, 1)), axis=1) for day in (~is_today, is_today)]
    )
    by_luck = _match(gram, shuffled, is_today[None])
    if np.mean(by_luck >= match - 1e-9) <= (_LUCK_IF_CONSISTENT if own else _LUCK):
        return Agreement("agrees", _AGREES)
    if np.mean(by_luck <= match + 1e-9) <= _OPPOSITE:
        return Agreement("differs", _DIFFERS)
    return Agreement("unclear", _UNCLEAR)


@dataclass(frozen=True)
class _Day:
    clips: list[NDArray[np.float64]]  # each (n_windows, n_features)
    labels: NDArray[np.str_]  # (n_clips,)

    @classmethod
    def of(cls, X: ArrayLike, y: ArrayLike, trials: ArrayLike) -> "_Day":
        rows, labels, numbers = np.asarray(X, dtype=float), np.asarray(y).astype(str), np.asarray(trials)
        sound = np.isfinite(rows).any(axis=-1) if len(rows) else np.zeros(0, bool)
        keys = list(dict.fromkeys(zip(numbers[sound].tolist(), labels[sound].tolist(), strict=True)))
        clips = [rows[sound & (numbers == number) & (labels == label)] for number, label in keys]
        return cls(clips, np.array([label for _, label in keys], dtype=str))

    def centred(self) -> NDArray[np.float64]:
        """All windows less the day's mean, with NaN where a value is missing."""
        rows = np.vstack(self.clips)
        present = np.isfinite(rows)
        mean = np.where(present, rows, 0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        return np.where(present, rows - mean, np.nan)


def _whitened(then: _Day, now: _Day) -> NDArray[np.float64]:
    """(n_clips of both days, n_features) the clips' means, where the noise within clips is about even."""
    scores = []
    for day in (then, now):
        rows = np.nan_to_num(day.centred())
        scores.append(np.clip(rows / np.maximum(rows.std(axis=0), 1e-9), -_WILD, _WILD))
    lengths = [len(clip) for clip in (*then.clips, *now.clips)]
    rows = np.vstack(scores)
    means = np.add.reduceat(rows, np.cumsum([0, *lengths[:-1]])) / np.array(lengths)[:, None]
    residuals = rows - np.repeat(means, lengths, axis=0)
    covariance = residuals.T @ residuals / len(rows) + _SHRINKAGE * np.eye(rows.shape[1])
    return np.linalg.solve(np.linalg.cholesky(covariance), means.T).T


def _match(
    gram: NDArray[np.float64], codes: NDArray[np.intp], second: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """(n_tries,) the cosine between the class differences of two groups of clips.

    `gram` has the clips' inner products. `codes` and `second` are (n_tries or 1, n_clips).
    """
    members = codes[:, None, :] == np.arange(codes.max() + 1)[:, None]
    contrasts = []
    for group in (~second, second):
        weights = (members & group[:, None, :]).astype(float)
        weights /= weights.sum(axis=2, keepdims=True)
        contrasts.append(weights - weights.mean(axis=1, keepdims=True))
    a, b = contrasts
    a_gram, b_gram = (np.reshape(one.reshape(-1, len(gram)) @ gram, one.shape) for one in contrasts)
    sizes = (a_gram * a).sum(axis=(1, 2)) * (b_gram * b).sum(axis=(1, 2))
    return (a_gram * b).sum(axis=(1, 2)) / np.sqrt(np.maximum(sizes, 1e-24))


def _own_match(
    gram: NDArray[np.float64], codes: NDArray[np.intp], random: np.random.Generator
) -> float | None:
    """What a warm-up drawn from the calibration itself nearly always reaches; None if that is no match."""
    if np.bincount(codes).min() < 2:
        return None
    drawn = np.zeros((_DRAWS, len(codes)), dtype=bool)
    for code in range(codes.max() + 1):
        drawn[np.arange(_DRAWS), random.choice(np.flatnonzero(codes == code), _DRAWS)] = True
    least = float(np.quantile(_match(gram, codes[None], drawn), 0.1))
    return least if least > _CONSISTENT else None
