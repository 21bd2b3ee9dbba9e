"""How much a session's clips differ in class. Centring a session of one class would take that class away."""

from collections.abc import Sequence

import numpy as np

from affectstream.models.online.clips import Clips, clip_mean, scatter

# Variety is 1 for the calibration's class means. Real sessions of all classes have about 0.55.
LITTLE = 0.35  # below this the user is warned
_NONE = 0.2  # below this the session is decoded as one class; stricter, because a mistake costs accuracy
_ALIKE_BY_CHANCE = 3  # clips


def class_axes(directions: np.ndarray, clips: Clips) -> np.ndarray:
    """(n_features, n_classes) `directions`, scaled so that the class means of `clips` have variance 1."""
    means = np.array([clips.means[clips.labels == code].mean(axis=0) for code in range(len(directions))])
    return directions.T / np.sqrt((means @ directions.T).var(axis=0).sum() + 1e-12)


def variety(parts: Sequence[np.ndarray], axes: np.ndarray, usual_scatter: float) -> float:
    """The variance along `axes` of the clips whose scores (n_windows, n_features) are `parts`."""
    if len(parts) < 2:
        return 0.0
    positions = np.array([clip_mean(part) for part in parts]) @ axes
    # A session of one class has a small spread, so its own scale blows its noise up.
    inflation = max(scatter(parts) / usual_scatter, 1) if usual_scatter else 1
    return float(positions.var(axis=0, ddof=1).sum() / inflation)


def is_one_class(found: float, n_clips: int) -> bool:
    return found < _NONE * (1 - _ALIKE_BY_CHANCE / n_clips)
