"""Whether an accuracy is better than chance. Calibrations, sessions and evaluations all ask here."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Outcome = Literal["usable", "chance", "few clips", "drift", "unchecked"]

_MOST_CLIPS = 12  # of each class; an accuracy that needs more to prove itself is too near chance to be of use


def weigh(accuracy: float, truths: NDArray[np.int64]) -> Outcome:
    """Judge a mean accuracy over classes. `truths` (n_clips,) has each clip's class, in recorded order."""
    runs = count_runs(truths)
    chance = 1 / len(runs)
    if interval(accuracy, np.bincount(truths))[0] <= chance:
        return "few clips" if clips_to_show(accuracy, len(runs)) else "chance"
    if np.bincount(truths).min() < 2 and not in_blocks(truths):
        return "few clips"
    if runs.min() < 2 or (in_blocks(truths) and interval(accuracy, runs)[0] <= chance):
        return "drift"
    return "usable"


def clips_to_show(accuracy: float, n_classes: int) -> int | None:
    """The fewest clips of each class at which this accuracy is clearly above chance; None if too many."""
    counts = range(2, _MOST_CLIPS + 1)
    return next((n for n in counts if interval(accuracy, np.full(n_classes, n))[0] > 1 / n_classes), None)


def in_blocks(truths: NDArray[np.int64]) -> bool:
    """Whether clips of one class mostly follow each other, so that slow drift tells the classes apart."""
    return bool(len(truths) >= 2 * run_starts(truths).sum())


def count_runs(truths: NDArray[np.int64]) -> NDArray[np.int64]:
    """(n_classes,) how many separate times each class was shown."""
    return np.bincount(truths[run_starts(truths)])


def interval(accuracy: float, units: NDArray[np.int64]) -> tuple[float, float]:
    """The 95% Clopper-Pearson interval of a mean over classes, each measured on `units` independent tries.

    A clip's windows are so alike that the clip counts as one try. One try is taken off, because folds share
    their training clips: with very few clips they are all right or all wrong together.
    """
    from scipy.special import betaincinv

    tries = len(units) ** 2 / np.sum(1 / units) - 1
    right, wrong = accuracy * tries, (1 - accuracy) * tries
    low = betaincinv(right, wrong + 1, 0.025) if right > 0 else 0.0
    high = betaincinv(right + 1, wrong, 0.975) if wrong > 0 else 1.0
    return float(low), float(high)


def run_starts(truths: NDArray[np.int64]) -> NDArray[np.bool_]:
    return np.diff(truths, prepend=-1) != 0
