"""How emotion, clip and day change the simulated EEG.

A pattern is (5, n_channels): the log of the gain in each band and channel, so it adds to the DE in nats.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

from affectstream.features.bands import BANDS
from affectstream.features.channels import SEED_CHANNELS
from affectstream.features.montage import positions

Pattern = NDArray[np.float64]

# Loosely after the literature: band, the electrodes at the centre, and the change there.
_TYPICAL = {
    "neutral": [("alpha", "POZ", 0.3), ("gamma", "T7 T8", -0.15)],
    "sad": [("alpha", "F3", 0.3), ("theta", "FZ", 0.2), ("beta", "T7 T8", -0.15)],
    "fear": [("alpha", "POZ", -0.25), ("beta", "F4 FZ", 0.2), ("gamma", "O1 O2", 0.2)],
    "happy": [("gamma", "T7 T8", 0.3), ("beta", "T7 T8", 0.2), ("alpha", "F3", -0.2)],
}
EMOTIONS = tuple(_TYPICAL)

_PERSONAL = 0.08
_CLIP = 0.13
_DAY = 0.25
_ELECTRODE = 0.08  # a cap never sits the same way twice
_DAY_AS_EMOTION = 3.0

_PLACES = positions(SEED_CHANNELS)
_DISTANCES = np.linalg.norm(_PLACES[:, None] - _PLACES, axis=-1)


def around(electrodes: str, width: float) -> NDArray[np.float64]:
    """(n_channels,): 1 at the named electrodes, falling off over `width` head radii."""
    nearest = _DISTANCES[[SEED_CHANNELS.index(name) for name in electrodes.split()]].min(axis=0)
    return np.exp(-0.5 * (nearest / width) ** 2)


def blur(width: float) -> NDArray[np.float64]:
    """(n_channels, n_channels): `noise @ blur` is correlated between neighbours, and keeps its variance."""
    weights = np.exp(-_DISTANCES / width)
    return weights / np.linalg.norm(weights, axis=0)


_SMOOTH = blur(0.3)


def random_pattern(rng: np.random.Generator) -> Pattern:
    """Smooth over the scalp, with unit variance."""
    return rng.standard_normal((len(BANDS), len(SEED_CHANNELS))) @ _SMOOTH


def emotion_pattern(label: str, person: int) -> Pattern:
    """The same on every day. A label that has no typical pattern gets one from its spelling."""
    label = label.strip().casefold()
    pattern = random_pattern(np.random.default_rng([person, zlib.crc32(label.encode(errors="replace"))]))
    pattern *= _PERSONAL if label in _TYPICAL else 1.5 * _PERSONAL
    for band, electrodes, change in _TYPICAL.get(label, []):
        pattern[list(BANDS).index(band)] += change * around(electrodes, 0.35)
    return pattern


def clip_pattern(label: str | None, person: int, rng: np.random.Generator, strength: float = 1.0) -> Pattern:
    """One clip: the emotion, felt more or less strongly, and whatever else the clip does. None is rest."""
    if label is None:
        return _CLIP / 2 * random_pattern(rng)
    return strength * rng.uniform(0.7, 1.3) * emotion_pattern(label, person) + _CLIP * random_pattern(rng)


def day_pattern(person: int, day: int, rng: np.random.Generator) -> Pattern:
    """Part of a day's shift looks like an emotion, which is what defeats a frozen model."""
    mood = emotion_pattern(EMOTIONS[day % len(EMOTIONS)], person)
    contact = rng.standard_normal(len(SEED_CHANNELS))
    return _DAY * random_pattern(rng) + _ELECTRODE * contact + _DAY_AS_EMOTION * mood
