"""Which features belong to one electrode. Most of the shift between days is each electrode's gain."""

from collections.abc import Sequence

import numpy as np

_BANDS = 5
_LEAST_EXPLAINED = 0.4  # of the variance of the features' levels, by their band


def gain_directions(levels: np.ndarray, feature_names: Sequence[str] | None) -> np.ndarray:
    """(n_features, n_features) projects on what changes of gain can do; all 0 if the layout is unknown.

    Without names, a table of five bands is recognised in either order by the features' usual `levels`
    (n_features,), since power falls from band to band.
    """
    groups = _named(feature_names, len(levels))
    groups = _recognised(levels) if groups is None else groups
    together = (groups[:, None] == groups) & (groups >= 0)
    sizes = together.sum(axis=1)
    return together * (sizes > 2) / np.maximum(sizes, 1)


def _named(names: Sequence[str] | None, n_features: int) -> np.ndarray | None:
    parts = [str(name).split("/", 2) for name in (() if names is None else names)]
    if len(parts) != n_features or any(len(part) != 3 for part in parts):
        return None
    sites = np.unique([f"{kind}/{site}" for kind, _, site in parts], return_inverse=True)[1]
    return np.where([kind == "de" for kind, _, _ in parts], sites, -1)


def _recognised(levels: np.ndarray) -> np.ndarray:
    index = np.arange(len(levels))
    if len(levels) % _BANDS == 0:
        n_channels, known = len(levels) // _BANDS, np.isfinite(levels)
        centred = np.where(known, levels - levels[known].mean(), 0)
        for bands, channels in (divmod(index, n_channels), divmod(index, _BANDS)[::-1]):
            if (np.bincount(bands, centred) ** 2).sum() / n_channels > _LEAST_EXPLAINED * (centred @ centred):
                return channels
    return np.full(len(levels), -1)
