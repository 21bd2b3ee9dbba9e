"""Find where one state ends and the next begins, when no marker says so."""

import numpy as np

# A change is clear when the contrast between two parts is this many times the noise within them. Chance
# reaches further along the few directions that tell the classes apart than over all features.
CLEAR_OVERALL = 4.0
CLEAR_IN_CLASS = 20.0
LONGEST = 1.4  # calibration clips; a stretch is cut at its best place by then, clear or not
_SHORTEST = 1 / 6  # of a calibration clip, before a cut
CONFIRMED = 2  # windows after it
_FEWEST = 6  # windows that give some idea of the noise


def find_change(points: np.ndarray, directions: np.ndarray, clip_length: float) -> int | None:
    """The index at which the stretch `points` (n, n_features) should be cut in two, if any.

    `directions` (n_classes, n_features) tell the classes apart, and `clip_length` is usual, in windows.
    """
    n = len(points)
    cuts = np.arange(max(3, round(_SHORTEST * clip_length)), n - CONFIRMED + 1)
    if n < _FEWEST or not len(cuts):
        return None
    # At unit length, one loud window is not a change.
    units = points / np.sqrt(np.einsum("ij,ij->i", points, points) + 1e-12)[:, None]
    clarity = np.maximum(
        _contrasts(units, cuts) / CLEAR_OVERALL, _contrasts(units @ directions.T, cuts) / CLEAR_IN_CLASS
    )
    return int(cuts[clarity.argmax()]) if clarity.max() > 1 or n >= LONGEST * clip_length else None


def split(points: np.ndarray, directions: np.ndarray, clip_length: float) -> list[int]:
    """The cuts that `find_change` makes as the windows `points` (n, n_features) arrive one by one."""
    cuts = [0]
    for stop in range(1, len(points) + 1):
        if cut := find_change(points[cuts[-1] : stop], directions, clip_length):
            cuts.append(cuts[-1] + cut)
    return cuts[1:]


def _contrasts(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """(n_cuts,) Fisher's F between the rows of `values` (n, k) before and after each cut."""
    n = len(values)
    centred = values - values.mean(axis=0)
    sums = (np.arange(n) < cuts[:, None]).astype(values.dtype) @ centred
    between = np.einsum("ij,ij->i", sums, sums) * n / (cuts * (n - cuts))
    return between * (n - 2) / np.maximum(np.vdot(centred, centred) - between, 1e-12)
