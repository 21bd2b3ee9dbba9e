"""How much a session's clips differ in class. Centring a session of one class would take that class away."""

from collections.abc import Sequence

import numpy as np

from affectstream.models.online.clips import Clips, clip_mean, scatter

# Variety is 1 for the calibration's class means. Real sessions of all classes have about 0.55.
LITTLE = 0.35  # below this the user is warned, and centring is trusted less
_NONE = 0.15  # and below this not at all
# With a rest baseline there is a better alternative to centring, so it is turned to sooner.
_ANCHORED = (0.3, 0.6)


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


def distrust(found: float, n_clips: int, anchored: bool) -> float:
    """How far, from 0 to 1, to set aside what clips of this variety say about the day's offset."""
    if n_clips < 2 and not anchored:
        return 0.0
    return float(np.interp(found, _ANCHORED if anchored else (_NONE, LITTLE), (1, 0)))
