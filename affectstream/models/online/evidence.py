"""How the windows of a stretch add up."""

from functools import lru_cache

import numpy as np

from affectstream.models.online.means import onset_weights
from affectstream.models.online.tuning import Tuning


def fading_seconds(since_marker: float, tuning: Tuning) -> float:
    """The longer ago the clip began, the likelier that a change has gone unnoticed. No marker is infinity."""
    (soon, late), (slow, fast) = tuning.steady_seconds, tuning.fading_seconds
    return slow + (fast - slow) * min(max((since_marker - soon) / (late - soon), 0), 1)


@lru_cache(maxsize=64)
def weights(n_windows: int, fading: float, tuning: Tuning) -> tuple[np.ndarray, np.ndarray]:
    """(2, n_windows) weights of a mean, oldest first, and (2,) how many windows each mean is worth.

    The first mean is of the emotion now, in which old windows fade. The second is of the whole stretch.
    """
    ages = tuning.window * np.arange(n_windows - 1, -1, -1)
    both = onset_weights(n_windows, tuning) * np.exp(-ages / np.array([[fading], [np.inf]]))
    both /= both.sum(axis=1, keepdims=True)
    return both.astype(np.float32), 1 / np.vecdot(both, both)
