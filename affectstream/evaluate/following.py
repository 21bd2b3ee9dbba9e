"""How a readout behaves in time: how soon it follows a change of emotion, and how still it holds."""

import numpy as np
from numpy.typing import NDArray

_HOLD = 12.0  # seconds for which the new label must stay


def delays(
    right: NDArray[np.bool_], clips: NDArray[np.int_], changes: NDArray[np.bool_], window: float
) -> list[float]:
    """For each change, the seconds until the readout is right and stays so; inf if the clip ends first.

    The arrays are (n_windows,). `changes` marks the first window after a change, which ends `window`
    seconds after it.
    """
    hold, found = max(round(_HOLD / window), 1), []
    for first in np.flatnonzero(changes):
        own = right[first:][np.cumsum(clips[first:] != clips[first]) == 0]
        held = (at for at in range(max(len(own) - hold, 0) + 1) if own[at : at + hold].all())
        found.append((next(held, np.inf) + 1) * window)
    return found


def changes_a_minute(said: NDArray[np.int_], clips: NDArray[np.int_], window: float) -> float:
    """How often the label changes from one window to the next within a clip, whose emotion is steady."""
    within = np.diff(clips) == 0
    return float(np.mean(np.diff(said)[within] != 0) * 60 / window) if within.any() else np.nan
