"""Where electrodes sit, from the geometry of the 10-10 system, and maps of the scalp between them."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from affectstream.features.channels import canonical_names, is_numbered_cap

# Rows from the back of the head to the front, each 5% of the inion-nasion arc from the next.
_ROWS = "O POO PO PPO P CPP/TPP CP/TP CCP/TTP C/T FCC/FTT FC/FT FFC/FFT F AFF AF AFP FP"
_ROW = {name: (index - 8) / 8 for index, names in enumerate(_ROWS.split()) for name in names.split("/")}
_NAME = re.compile(r"([A-Z]+?)(Z|10|[1-9])(H?)")
_RING = 0.8  # radius of the ring through FPZ, T7 and OZ; the nasion and the inion are at 1
_LOW = {  # below that ring: degrees clockwise from the nose, and radius
    "NZ": (0, 1.0),
    "IZ": (180, 1.0),
    "I1": (-162, 1.0),
    "I2": (162, 1.0),
    "CB1": (-155, 0.95),
    "CB2": (155, 0.95),
}
_MIN_MAPPED = 3


def positions(names: Sequence[str]) -> NDArray[np.float64]:
    """Return (n_channels, 2): x to the right, y to the nose, head radius 1. NaN for an unknown name."""
    names = canonical_names(names)
    if is_numbered_cap(names):
        return np.full((len(names), 2), np.nan)
    return np.array([_position(name) for name in names]).reshape(-1, 2)


def scalp_weights(names: Sequence[str], size: int) -> NDArray[np.float64] | None:
    """Return W (size * size, n_channels) such that `(W @ values).reshape(size, size)` is a scalp map.

    The map covers [-1, 1]², row 0 is the back of the head, and it is NaN outside the head. Channels
    without a position get no weight. None if too few have one.
    """
    places = positions(names)
    known = np.isfinite(places[:, 0])
    count = int(known.sum())
    if count < _MIN_MAPPED:
        return None
    axis = np.linspace(-1, 1, size)
    pixels = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    # Multiquadric interpolation: smooth, exact at the electrodes, and level beyond the outermost ones.
    system = np.vstack([_basis(places[known], places[known]), np.append(np.ones(count), 0)])
    weights = np.zeros((size * size, len(names)))
    weights[:, known] = _basis(pixels, places[known]) @ np.linalg.pinv(system)[:, :count]
    weights[np.hypot(*pixels.T) > 1] = np.nan
    return weights


def _basis(points: NDArray[np.float64], electrodes: NDArray[np.float64]) -> NDArray[np.float64]:
    dx, dy = points[:, :1] - electrodes[:, 0], points[:, 1:] - electrodes[:, 1]
    return np.column_stack([np.sqrt(dx * dx + dy * dy + 0.15**2), np.ones(len(points))])


def _position(name: str) -> tuple[float, float]:
    if name in _LOW:
        return _polar(*_LOW[name])
    match = _NAME.fullmatch(name)
    if not match or match[1] not in _ROW:
        return math.nan, math.nan
    front = _ROW[match[1]]
    if match[2] == "Z":
        return 0.0, _RING * front
    number = int(match[2])
    azimuth = (90 - 72 * front) * (-1 if number % 2 else 1)
    steps = math.ceil(number / 2) - (0.5 if match[3] else 0)  # from the midline; the ring is 4 away
    if steps > 4:
        return _polar(azimuth, _RING + (1 - _RING) * (steps - 4))
    across = min(steps, 1) if abs(front) == 1 else steps / 4  # FP1 and O1 are on the ring already
    x, y = _polar(azimuth, _RING)
    return x * across, _RING * front + (y - _RING * front) * across**2


def _polar(azimuth: float, radius: float) -> tuple[float, float]:
    return radius * math.sin(math.radians(azimuth)), radius * math.cos(math.radians(azimuth))
