"""How the windows of a clip add up."""

import numpy as np

from affectstream.models.online.clips import onset_weights

IN_A_CLIP = 0.96  # what a window counts for, against the one after it
_FORGETTING = 1.0


def retention_for(marked: bool, clip_length: float) -> float:
    """Lower without markers, because a change may have gone unnoticed; the more so if changes come often."""
    return IN_A_CLIP if marked else 1 - _FORGETTING / clip_length**0.5


def gather(values: np.ndarray, retention: float) -> tuple[np.ndarray, float]:
    """The weighted mean of `values` (n_windows, k), oldest first, and how many windows that is worth."""
    n = len(values)
    weights = onset_weights(n) * retention ** np.arange(n - 1, -1, -1)
    weights /= weights.sum()
    return weights.astype(values.dtype) @ values, float(1 / (weights @ weights))
