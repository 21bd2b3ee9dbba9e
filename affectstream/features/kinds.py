"""The kinds of feature, all derived from differential entropy (DE) by band and channel."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from affectstream.errors import UserError
from affectstream.features.bands import BANDS
from affectstream.features.channels import canonical_name
from affectstream.features.montage import positions

KINDS = ("de", "psd", "dasm", "rasm", "dcau")

_ELECTRODE = re.compile(r"([A-Z]+?)(Z|\d+)(H?)")
_ROW_BEHIND = {"FP": "O", "AF": "PO", "F": "P", "FC": "CP", "FT": "TP"}
_SEED_BEHIND = {"AF3": "CB1", "AF4": "CB2"}
_SMALLEST_DIVISOR = 0.1  # DE passes through zero at 0.24 µV RMS


class FeatureLayout:
    """The columns of a feature row: by kind, then band, then channel or pair."""

    def __init__(self, channels: Sequence[str], kinds: Sequence[str], bands: Sequence[str]) -> None:
        _check_choice("feature kind", kinds, KINDS)
        _check_choice("band", bands, tuple(BANDS))
        names: list[str] = []
        self._bands = np.array([list(BANDS).index(band) for band in bands])
        self._widths = np.array([[BANDS[band][1] - BANDS[band][0]] for band in bands])
        self._pairs = {kind: _pairs_of(kind, channels) for kind in kinds}
        for kind, pairs in self._pairs.items():
            places = [channels[a] if a == b else f"{channels[a]}-{channels[b]}" for a, b in pairs.T]
            names += [f"{kind}/{band}/{place}" for band in bands for place in places]
        if not names:
            raise UserError(
                f"These channels hold no electrode pairs for {' or '.join(kinds)}, which need 10-20 names "
                "such as F3, F4 and P3.\nUse the kind de or psd, or name the channels."
            )
        self.names = tuple(names)

    def features(self, entropy: NDArray[np.float64]) -> NDArray[np.float64]:
        """(..., 5, n_channels) DE in all five bands -> (..., n_features)."""
        chosen = entropy.take(self._bands, axis=-2)
        parts = [self._derive(kind, chosen) for kind in self._pairs]
        return np.concatenate([p.reshape(*p.shape[:-2], p.shape[-2] * p.shape[-1]) for p in parts], axis=-1)

    def _derive(self, kind: str, entropy: NDArray[np.float64]) -> NDArray[np.float64]:
        if kind == "de":
            return entropy
        if kind == "psd":
            return np.exp(2 * entropy) / (2 * np.pi * np.e * self._widths)
        first, second = (entropy[..., columns] for columns in self._pairs[kind])
        if kind == "rasm":
            return first / np.copysign(np.maximum(np.abs(second), _SMALLEST_DIVISOR), second)
        return first - second


def feature_names(channels: Sequence[str], kinds: Sequence[str], bands: Sequence[str]) -> tuple[str, ...]:
    """Names such as `de/alpha/FP1` and `dasm/alpha/FP1-FP2`, in the order of the columns."""
    return FeatureLayout(channels, kinds, bands).names


def features_from_entropy(
    de: ArrayLike, channels: Sequence[str], kinds: Sequence[str], bands: Sequence[str]
) -> NDArray[np.float64]:
    """(..., 5, n_channels) DE in all five bands -> (..., n_features)."""
    return FeatureLayout(channels, kinds, bands).features(np.asarray(de, dtype=np.float64))


def _pairs_of(kind: str, channels: Sequence[str]) -> NDArray[np.intp]:
    """(2, n_pairs) columns. A kind that needs one channel pairs it with itself."""
    if kind in ("de", "psd"):
        return np.tile(np.arange(len(channels)), (2, 1))
    known = np.flatnonzero(np.isfinite(positions(channels)[:, 0])).tolist()
    columns = {canonical_name(channels[column]): column for column in known}
    pairs = []
    for name, column in columns.items():
        partners = [columns[other] for other in _partners(kind, name) if other in columns]
        if partners:
            pairs.append((column, partners[0]))
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T


def _partners(kind: str, name: str) -> list[str]:
    """The mirror image of a left or frontal electrode, best choice first."""
    row, number, half = _ELECTRODE.findall(name)[0]
    if kind == "dcau":
        return [_SEED_BEHIND.get(name, ""), _ROW_BEHIND[row] + number + half] if row in _ROW_BEHIND else []
    return [f"{row}{int(number) + 1}{half}"] if number != "Z" and int(number) % 2 else []


def _check_choice(what: str, chosen: Sequence[str], offered: Sequence[str]) -> None:
    if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= set(offered):
        raise UserError(
            f"Cannot use {chosen!r} as the {what}s. List some of {', '.join(offered)}, each once."
        )
