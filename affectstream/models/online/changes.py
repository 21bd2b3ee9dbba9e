"""Find where one state ends and the next begins, when no marker says so."""

import numpy as np

from affectstream.models.online.tuning import Tuning


def find_change(points: np.ndarray, directions: np.ndarray, clip_length: float, tuning: Tuning) -> int | None:
    """The index at which the stretch `points` (n, n_features) should be cut in two, if any.

    `directions` (n_classes, n_features) tell the classes apart, and `clip_length` is usual, in windows.
    """
    n = len(points)
    shortest = max(
        tuning.windows(tuning.shortest_stretch_seconds), round(tuning.shortest_stretch * clip_length)
    )
    cuts = np.arange(shortest, n - tuning.windows(tuning.confirmation_seconds) + 1)
    if n < max(tuning.windows(tuning.noise_known_seconds), 4) or not len(cuts):
        return None
    # At unit length, one loud window is not a change.
    units = points / np.sqrt(np.einsum("ij,ij->i", points, points) + 1e-12)[:, None]
    clarity = np.maximum(
        _contrasts(units, cuts) / tuning.clear_overall,
        _contrasts(units @ directions.T, cuts) / tuning.clear_in_class,
    )
    return (
        int(cuts[clarity.argmax()])
        if clarity.max() > 1 or n >= tuning.longest_stretch * clip_length
        else None
    )


def split(points: np.ndarray, directions: np.ndarray, clip_length: float, tuning: Tuning) -> list[int]:
    """The cuts that `find_change` makes as the windows `points` (n, n_features) arrive one by one."""
    cuts = [0]
    for stop in range(1, len(points) + 1):
        if cut := find_change(points[cuts[-1] : stop], directions, clip_length, tuning):
            cuts.append(cuts[-1] + cut)
    return cuts[1:]


def _contrasts(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """(n_cuts,) Fisher's F between the rows of `values` (n, k) before and after each cut."""
    n = len(values)
    centred = values - values.mean(axis=0)
    sums = (np.arange(n) < cuts[:, None]).astype(values.dtype) @ centred
    between = np.einsum("ij,ij->i", sums, sums) * n / (cuts * (n - cuts))
    return between * (n - 2) / np.maximum(np.vdot(centred, centred) - between, 1e-12)
