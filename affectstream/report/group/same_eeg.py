"""Tell which sessions hold the same EEG: a copied folder, or a recording that was labelled again."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from affectstream.features.bands import BANDS
from affectstream.session import cells, recorder, tables
from affectstream.session.manifest import Manifest

_WINDOWS_TRIED = 50
_FEWEST_FEATURES = 5
_CLOSE = 0.01  # nats; two windows of one person differ by ten times this, and a file's rounding by a tenth


def first_window(folder: Path) -> dict[str, float]:
    """The features of the sound channels, in the first window that has any."""
    rows = cells.rows(folder / tables.WINDOWS)
    names = next(rows, [])[4:]
    for _, _, _, faults, *values in islice(rows, _WINDOWS_TRIED):
        faulty = {int(entry.split("=")[0]) - 1 for entry in faults.split("|") if entry}
        sound = {
            name: float(value)
            for column, (name, value) in enumerate(zip(names, values, strict=True))
            if column % (len(names) // len(BANDS)) not in faulty
        }
        if np.isfinite(list(sound.values())).any():
            return sound
    return {}


def eeg_owners(
    folders: Sequence[Path], manifests: Sequence[Manifest], windows: Sequence[dict[str, float]]
) -> list[int]:
    """For each session, the index of the first one that holds the same EEG, which may be its own."""
    columns = {name: index for index, name in enumerate({name for window in windows for name in window})}
    features = np.full((len(windows), len(columns)), np.nan)
    for row, window in zip(features, windows, strict=True):
        row[[columns[name] for name in window]] = list(window.values())
    origins = [_origin(folder, manifest) for folder, manifest in zip(folders, manifests, strict=True)]
    owners: list[int] = []
    for index, row in enumerate(features):
        alike = _alike(features[:index] - row)
        for earlier in range(index):
            # Other settings give other features. A path alone is no proof, as a file may have been replaced.
            one, other = manifests[index], manifests[earlier]
            alike[earlier] |= (
                origins[index] == origins[earlier]
                and abs(one.seconds - other.seconds) < 1
                and _measuring(one) != _measuring(other)
            )
        owners.append(owners[int(alike.argmax())] if alike.any() else index)
    return owners


def _alike(differences: np.ndarray) -> np.ndarray:
    """(n_sessions, n_features) -> (n_sessions,). Another unit shifts every feature alike."""
    known = np.ma.masked_invalid(differences)
    if not known.size:
        return np.zeros(len(known), dtype=bool)
    return np.ma.filled(known.std(axis=1) < _CLOSE, False) & (known.count(axis=1) >= _FEWEST_FEATURES)


def _measuring(manifest: Manifest) -> list[object]:
    return [manifest.settings["features"].get(key) or None for key in ("window", "reference", "exclude")]


def _origin(folder: Path, manifest: Manifest) -> Path:
    """Where the samples lie. A session's own recording goes by its folder."""
    path = Path(manifest.recordings[0]) if manifest.recordings else folder
    return (path.parent if path.name == recorder.HEADER else path).resolve()
