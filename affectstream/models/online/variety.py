"""How much a session's clips differ in class. Centring a session of one class would take that class away."""

from collections.abc import Sequence

import numpy as np

from affectstream.models.online.means import ClipMeans, clip_mean, scatter
from affectstream.models.online.tuning import Tuning


def class_axes(directions: np.ndarray, clips: ClipMeans) -> np.ndarray:
    """(n_features, n_classes) `directions`, scaled so that the class means of `clips` have variance 1."""
    means = np.array([clips.means[clips.labels == code].mean(axis=0) for code in range(len(directions))])
    return directions.T / np.sqrt((means @ directions.T).var(axis=0).sum() + 1e-12)


def variety(parts: Sequence[np.ndarray], axes: np.ndarray, usual_scatter: float, tuning: Tuning) -> float:
    """The variance along `axes` of the clips whose scores (n_windows, n_features) are `parts`."""
    if len(parts) < 2:
        return 0.0
    positions = np.array([clip_mean(part, tuning) for part in parts]) @ axes
    # A session of one class has a small spread, so its own scale blows its noise up.
    inflation = max(scatter(parts) / usual_scatter, 1) if usual_scatter else 1
    return float(positions.var(axis=0, ddof=1).sum() / inflation)


def distrust(found: float, n_clips: int, anchored: bool, tuning: Tuning) -> float:
    """How far, from 0 to 1, to set aside what clips of this variety say about the day's offset."""
    if n_clips < 2 and not anchored:
        return 0.0
    return float(
        np.interp(
            found, tuning.anchored_variety if anchored else (tuning.no_variety, tuning.little_variety), (1, 0)
        )
    )
