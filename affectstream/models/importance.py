"""Importance by band and by channel, from importance by feature.

Feature names are `kind/band/channel`, as `FeatureExtractor.feature_names` gives them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from affectstream.errors import UserError

_PAIRED_KINDS = ("dasm", "rasm", "dcau")


def shares(weights: np.ndarray) -> np.ndarray:
    """Non-negative weights (..., n), scaled to sum to 1 along the last axis. All zero counts as all equal."""
    total = weights.sum(axis=-1, keepdims=True)
    return np.divide(weights, total, out=np.full(weights.shape, 1 / weights.shape[-1]), where=total > 0)


def by_band(importance: ArrayLike, feature_names: Sequence[str]) -> dict[str, float]:
    """Sum the importance over each band.

    Parameters
    ----------
    importance : array, shape (n_features,)
        Such as a model's `feature_importances_`.
    feature_names : sequence of str
        Each as "kind/band/channel".

    Returns
    -------
    dict of str to float

    Examples
    --------
    >>> by_band([0.5, 0.25, 0.25], ["de/alpha/O1", "de/alpha/O2", "de/beta/O1"])
    {'alpha': 0.75, 'beta': 0.25}
    """
    totals: dict[str, float] = {}
    for value, (_, band, _) in _named(importance, feature_names):
        totals[band] = totals.get(band, 0.0) + value
    return totals


def by_channel(importance: ArrayLike, feature_names: Sequence[str]) -> dict[str, float]:
    """Sum the importance over each channel. The two channels of a pair get half each.

    Parameters
    ----------
    importance : array, shape (n_features,)
        Such as a model's `feature_importances_`.
    feature_names : sequence of str
        Each as "kind/band/channel".

    Returns
    -------
    dict of str to float

    Examples
    --------
    >>> by_channel([0.5, 0.25, 0.25], ["de/alpha/O1", "de/alpha/O2", "de/beta/O1"])
    {'O1': 0.75, 'O2': 0.25}
    """
    totals: dict[str, float] = {}
    for value, (kind, _, site) in _named(importance, feature_names):
        channels = site_channels(kind, site)
        for channel in channels:
            totals[channel] = totals.get(channel, 0.0) + value / len(channels)
    return totals


def rank_features(importance: ArrayLike) -> np.ndarray:
    """Order the features, the most important first.

    Parameters
    ----------
    importance : array, shape (n_features,)
        Such as a model's `feature_importances_`.

    Returns
    -------
    ndarray, shape (n_features,)
        Column indices.

    Examples
    --------
    >>> rank_features([0.2, 0.7, 0.1])
    array([1, 0, 2])
    """
    return np.argsort(-np.asarray(importance), kind="stable")


def split_name(name: str) -> list[str]:
    """A feature's kind, band and site (a channel, or a pair of them)."""
    parts = name.split("/", 2)
    if len(parts) != 3:
        raise UserError(f"The feature name {name!r} is not kind/band/channel, as in 'de/alpha/FP1'.")
    return parts


def site_channels(kind: str, site: str) -> list[str]:
    """A single channel's own name may hold a hyphen, so only the kind says whether a site is a pair."""
    return site.split("-", 1) if kind in _PAIRED_KINDS else [site]


def _named(importance: ArrayLike, feature_names: Sequence[str]) -> list[tuple[float, list[str]]]:
    values = np.asarray(importance, dtype=float)
    if values.shape != (len(feature_names),):
        raise UserError(
            f"There are {len(feature_names)} feature names, but the importance has shape {values.shape}. "
            "Give one value for each name."
        )
    return [(float(value), split_name(name)) for value, name in zip(values, feature_names, strict=True)]
