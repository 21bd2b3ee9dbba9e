"""Feature columns as signals on a graph of electrodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from affectstream.errors import UserError
from affectstream.features.bands import BANDS
from affectstream.features.channels import SEED_CHANNELS
from affectstream.features.montage import positions
from affectstream.models.importance import site_channels, split_name


class Layout(NamedTuple):
    nodes: tuple[str, ...]
    places: np.ndarray  # (n_nodes, 2), NaN where unknown
    node: np.ndarray  # (n_features,) the node of each column
    slot: np.ndarray  # (n_features,) which of that node's signals it is

    def signals(self, X: np.ndarray) -> np.ndarray:
        """(n, n_nodes, n_slots) from X (n, n_features). A signal that a node lacks is zero."""
        signals = np.zeros((len(X), len(self.nodes), self.slot.max() + 1))
        signals[:, self.node, self.slot] = X
        return signals


def find_layout(n_features: int, feature_names: Sequence[str] | None) -> Layout:
    """A node for each channel or pair of channels, with a signal for each kind and band."""
    names = _assumed_names(n_features) if feature_names is None else feature_names
    if not len(names) == len(set(names)) == n_features:
        raise UserError(
            f"feature_names has {len(set(names))} different names for {n_features} columns. Name each once."
        )
    nodes: dict[str, int] = {}
    slots: dict[tuple[str, str], int] = {}
    places, cells = {}, []
    for kind, band, site in map(split_name, names):
        if site not in nodes:
            places[site] = positions(site_channels(kind, site))[
                0
            ]  # a pair's midpoint would be on the midline
        cells.append((nodes.setdefault(site, len(nodes)), slots.setdefault((kind, band), len(slots))))
    node, slot = np.array(cells).T
    return Layout(tuple(nodes), np.array(list(places.values())), node, slot)


def distance_adjacency(places: np.ndarray) -> np.ndarray:
    """(n, n) equation 1 of the DGCNN paper: θ is the usual gap between neighbours, and τ is 2θ.

    A node whose place is unknown has no edges.
    """
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    distances[~(distances > 0)] = np.inf
    gaps = distances.min(axis=1)
    theta = np.median(gaps[np.isfinite(gaps)]) if np.isfinite(gaps).any() else 1.0
    return np.where(distances <= 2 * theta, np.exp(-(distances**2) / (2 * theta**2)), 0)


def _assumed_names(n_features: int) -> list[str]:
    """Five bands, band-major, if the columns allow it; and SEED's cap if that makes 62 channels."""
    bands = list(BANDS) if n_features % len(BANDS) == 0 else ["all"]
    n_channels = n_features // len(bands)
    channels = SEED_CHANNELS if n_channels == len(SEED_CHANNELS) else [f"#{i}" for i in range(n_channels)]
    return [f"de/{band}/{channel}" for band in bands for channel in channels]
