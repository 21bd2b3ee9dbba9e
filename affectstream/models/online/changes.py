"""Find where one state ends and the next begins, when no marker says so.

Each test is Fisher's F between the windows before a cut and those after it.
"""

import numpy as np

from affectstream.models.online.tuning import Tuning


def sudden_change(scores: np.ndarray, noise: float, tuning: Tuning, overlaps: bool = False) -> int | None:
    """Where the last few windows have clearly left the class of those before them, if they have.

    `scores` (n, n_classes) are linear class scores, of which a window's usual deviation is `noise`.
    """
    n, n_classes = scores.shape
    fewest = max(tuning.windows(tuning.confirmation_seconds), 2)
    if n < 2 * fewest:
        return None
    old, new = np.add.reduce(scores[:-fewest]) / (n - fewest), np.add.reduce(scores[-fewest:]) / fewest
    left, entered = old.argmax(), new.argmax()
    if left == entered:
        return None
    # Both halves of the new state must be well on their way, so that one odd window is no change.
    leads, half = (scores[-fewest:, left] - scores[-fewest:, entered]).tolist(), fewest // 2
    most = 0 if overlaps else (old[left] - old[entered]) / 2
    if max(sum(leads[:half]) / half, sum(leads[half:]) / (fewest - half)) > most:
        return None
    cuts = np.arange(max(n - tuning.windows(tuning.sudden_seconds), fewest), n - fewest + 1)
    clarity = _contrasts(scores, cuts, n_classes * noise**2, tuning)
    least = tuning.clear_and_sudden * (tuning.overlap_clarity if overlaps else 1)
    return int(cuts[clarity.argmax()]) if clarity.max() > least else None


def gradual_change(points: np.ndarray, scores: np.ndarray, noise: float, tuning: Tuning) -> int | None:
    """Where to cut the stretch `points` (n, n_features) in two, if it is long or clearly has two parts."""
    n, every = len(points), tuning.windows(tuning.confirmation_seconds)
    if n % every:
        return None
    first, after = tuning.windows(tuning.shortest_seconds), tuning.windows(tuning.sudden_seconds)
    cuts = np.arange(first, n - after + 1, max(every // 2, 1))
    if not len(cuts):
        return None
    clarity = clarities(points, scores, cuts, noise, tuning)
    overdue = n >= tuning.windows(tuning.longest_seconds)
    return int(cuts[clarity.argmax()]) if overdue or clarity.max() > 1 else None


def clarities(
    points: np.ndarray, scores: np.ndarray, cuts: np.ndarray, noise: float, tuning: Tuning
) -> np.ndarray:
    """(n_cuts,) above 1 where a change is clear, over all features or along the class directions."""
    # At unit length, one loud window is not a change.
    units = points / np.sqrt(np.vecdot(points, points) + 1e-12)[:, None]
    return np.maximum(
        _contrasts(units, cuts, None, tuning) / tuning.clear_overall,
        _contrasts(scores, cuts, scores.shape[1] * noise**2, tuning) / tuning.clear_in_class,
    )


def _contrasts(values: np.ndarray, cuts: np.ndarray, usual: float | None, tuning: Tuning) -> np.ndarray:
    """(n_cuts,) F for the rows of `values` (n, k). `usual` is a row's expected sum of squares, if known."""
    n, weight = len(values), 0 if usual is None else tuning.noise_prior_seconds / tuning.window
    centred = values - np.add.reduce(values) / n
    sums = (np.arange(n) < cuts[:, None]).astype(values.dtype) @ centred
    between = np.vecdot(sums, sums) * n / (cuts * (n - cuts))
    within = np.vdot(centred, centred) + weight * (usual or 0) - between
    return between * (n - 2 + weight) / np.maximum(within, 1e-12)
