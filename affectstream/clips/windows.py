"""Measured windows, kept as DE so that any feature kind, band or channel subset can be had later."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from affectstream.features.bands import BANDS
from affectstream.features.kinds import FeatureLayout
from affectstream.features.quality import spoiled
from affectstream.settings.features import FeatureSettings

NO_CLIP = 0
REST = -1


@dataclass(frozen=True)
class WindowTable:
    """Windows that do not overlap, in recorded order."""

    channels: tuple[str, ...]
    onsets: NDArray[np.float64]  # (n_windows,) seconds
    clips: NDArray[np.int64]  # (n_windows,) clip number from 1, NO_CLIP or REST
    entropy: NDArray[np.float64]  # (n_windows, 5, n_channels)
    faults: NDArray[np.uint8]  # (n_windows, n_channels)
    artefacts: NDArray[np.bool_]  # (n_windows,)

    def __len__(self) -> int:
        return len(self.onsets)

    def where(self, chosen: NDArray[np.bool_]) -> "WindowTable":
        return replace(self, **{name: getattr(self, name)[chosen] for name in ARRAYS})

    @classmethod
    def stack(cls, channels: Sequence[str], rows: Sequence[tuple]) -> "WindowTable":
        """Each row is one window's onset, clip, entropy, faults and artefact flag."""
        onsets, clips, entropy, faults, artefacts = zip(*rows, strict=True) if rows else [()] * 5
        return cls(
            tuple(channels),
            np.array(onsets, dtype=np.float64),
            np.array(clips, dtype=np.int64),
            np.array(entropy, dtype=np.float64).reshape(-1, len(BANDS), len(channels)),
            np.array(faults, dtype=np.uint8).reshape(-1, len(channels)),
            np.array(artefacts, dtype=np.bool_),
        )


ARRAYS = tuple(field.name for field in fields(WindowTable))[1:]


class FeatureView:
    """The features that a decoder sees: chosen kinds and bands of chosen channels, NaN where one is bad."""

    def __init__(self, measured: Sequence[str], chosen: Sequence[str], settings: FeatureSettings) -> None:
        self._columns = np.array([measured.index(name) for name in chosen])
        self._layout = FeatureLayout(chosen, settings.kinds, settings.bands)
        self.names = self._layout.names

    def __call__(self, entropy: NDArray[np.float64], faults: NDArray[np.uint8]) -> NDArray[np.float64]:
        """(..., 5, n_measured) and (..., n_measured) -> (..., n_features)."""
        if np.count_nonzero(faults):
            entropy = np.where(spoiled(faults)[..., None, :], np.nan, entropy)
        return self._layout.features(entropy.take(self._columns, axis=-1))

    def rows(self, windows: WindowTable) -> NDArray[np.float64]:
        return self(windows.entropy, windows.faults)
