"""How the windows of a clip add up."""

import numpy as np

from affectstream.models.online.means import onset_weights
from affectstream.models.online.tuning import Tuning


def retention_for(marked: bool, clip_length: float, tuning: Tuning) -> float:
    """Lower without markers, because a change may have gone unnoticed; the more so if changes come often."""
    if marked:
        return float(np.exp(-tuning.window / tuning.fading_seconds))
    return max(1 - (tuning.window / tuning.unmarked_fading_seconds / clip_length) ** 0.5, 0.0)


def gather(values: np.ndarray, retention: float, tuning: Tuning) -> tuple[np.ndarray, float]:
    """The weighted mean of `values` (n_windows, k), oldest first, and how many windows that is worth."""
    n = len(values)
    weights = onset_weights(n, tuning) * retention ** np.arange(n - 1, -1, -1)
    weights /= weights.sum()
    return weights.astype(values.dtype) @ values, float(1 / (weights @ weights))
