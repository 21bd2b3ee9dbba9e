"""What can be wrong with a channel in a window. Each window is judged alone, on its own samples."""

from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Fault(IntFlag):
    """What is wrong with one channel in one window, judged on the signal as it was recorded.

    `Window.faults` holds these as integers, one for each channel, and 0 means none. Every fault but
    `MAINS` makes the channel's features useless.

    Attributes
    ----------
    FLAT
        No signal: under a twentieth of the median channel, with the limit kept within 0.1 to 1 µV RMS.
    SATURATED
        The signal rests at its highest or lowest value for more than 2% of the window.
    NOISY
        Far larger than EEG: from 150 µV RMS over all bands, or from 20 µV RMS over beta and gamma.
    MAINS
        More than 20 µV RMS of hum at 50 or 60 Hz. It is filtered out, but points to poor contact.
    MISSING
        Some samples are not numbers.

    Examples
    --------
    >>> import numpy as np
    >>> from affectstream.features import Fault, FeatureExtractor
    >>> eeg = np.random.default_rng(0).normal(scale=10, size=(1000, 8))  # 4 s at 250 Hz, in µV
    >>> eeg[:, 2] = 0
    >>> (window,) = FeatureExtractor(250, 8).push_windows(eeg)
    >>> Fault(int(window.faults[2])).name
    'FLAT'
    """

    FLAT = 1
    SATURATED = 2
    NOISY = 4
    MAINS = 8
    MISSING = 16


# Mains is filtered out, so alone it warns of poor contact but leaves the features usable.
SPOILING = Fault.FLAT | Fault.SATURATED | Fault.NOISY | Fault.MISSING

ADVICE: dict[Fault, str] = {
    Fault.FLAT: "No signal. Check that the lead is plugged in, and that no gel joins it to the reference.",
    Fault.SATURATED: "The amplifier is at its limit. Reseat the electrode, or correct the DC offset.",
    Fault.NOISY: "Far larger than EEG. Add gel, fix the cable, and ask the participant to relax.",
    Fault.MAINS: "Strong mains hum. Add gel, check the ground electrode, and move power cables away.",
    Fault.MISSING: "Samples are missing or not numbers. Check the amplifier's connection and its software.",
}


class _Limit(NamedTuple):
    """In µV RMS: `ratio` times the median channel, kept between `least` and `most`."""

    ratio: float
    least: float
    most: float

    def variance(self, median_variance: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.fmin(self.most**2, np.fmax(self.least**2, self.ratio**2 * median_variance))


_FLAT = _Limit(1 / 20, 0.1, 1.0)  # over all bands
_WILD = _Limit(8, 150.0, 250.0)  # over all bands: blinks stay below it
_FAST = _Limit(5, 20.0, 50.0)  # over beta and gamma, where muscle and poor contact show
_CROWD = 8  # with fewer channels, one that stands out is not noisy for that alone
_HUM = 20.0  # µV RMS
_RAIL = 1000.0  # µV; a constant level beyond this is an amplifier's limit, not an unplugged lead
_CLIPPED = 0.02  # share of the window spent resting at its highest or lowest value
_ARTEFACT = 0.25  # with more than this share of channels spoiled, so is the window


class Extremes(NamedTuple):
    """For stretches or windows, (n, 2, n_channels) each: row 0 is the top, and row 1 the bottom, negated."""

    level: NDArray[np.float32]
    held: NDArray[np.float64]  # seconds spent resting at that level


def find_extremes(samples: NDArray[np.float32], sfreq: float) -> Extremes:
    """Look at (n, n_samples, n_channels) about every 5 ms. A peak is passed through; a rail is rested on."""
    stride = max(1, int(sfreq / 200))
    probes = np.ascontiguousarray(samples[:, ::stride])
    level = np.stack([probes.max(axis=1), probes.min(axis=1)], axis=1)
    ahead = samples[:, 2::stride]
    held = np.zeros(level.shape)
    repeats = np.flatnonzero(probes[:, : ahead.shape[1]] == ahead)  # few, unless a channel is stuck
    stretch, probe, channel = np.unravel_index(repeats, ahead.shape)
    value = probes[stretch, probe, channel]
    resting = value == samples[stretch, probe * stride + 1, channel]
    hit, side = np.nonzero(resting[:, None] & (value[:, None] == level[stretch, :, channel]))
    np.add.at(held, (stretch[hit], side, channel[hit]), 1)
    level[:, 1] *= -1
    return Extremes(level, held * stride / sfreq)


def find_faults(
    power: NDArray[np.float64], extremes: Extremes, seconds: float, n_peers: int
) -> NDArray[np.uint8]:
    """Return (n_windows, n_channels) Fault flags. The first `n_peers` channels set the norm.

    `power` is (n_windows, 6, n_channels): the five bands and mains, NaN for a channel with missing samples.
    """
    total, fast = power[:, :5].sum(axis=1), power[:, 3] + power[:, 4]
    missing = np.isnan(total)
    middle = (n_peers - 1 - missing[:, :n_peers].sum(axis=1)) // 2  # NaN sorts last
    ranked = np.sort([total[:, :n_peers], fast[:, :n_peers]])
    median_total, median_fast = ranked[:, np.arange(len(power)), middle, None]
    flat = total < _FLAT.variance(median_total)
    at_limit = ~flat | (extremes.level.max(axis=1) > _RAIL)
    saturated = (extremes.held.sum(axis=1) > _CLIPPED * seconds) & at_limit
    if n_peers < _CROWD:
        median_total = median_fast = np.array(np.inf)
    noisy = (total > _WILD.variance(median_total)) | (fast > _FAST.variance(median_fast))

    faults = np.zeros(total.shape, np.uint8)
    faults[noisy] = Fault.NOISY.value
    faults[flat] = Fault.FLAT.value
    faults[power[:, 5] > np.maximum(_HUM**2, fast)] |= Fault.MAINS.value  # a peak, not broad noise
    faults[saturated] = Fault.SATURATED.value
    faults[missing] = Fault.MISSING.value
    return faults


def spoiled(faults: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Which channels have a fault that makes their features useless."""
    return faults & SPOILING.value != 0


def are_artefacts(faults: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """(n_windows, n_channels) -> (n_windows,). A few bad channels can be left out; so many are not EEG."""
    return spoiled(faults).sum(axis=1) > _ARTEFACT * faults.shape[1]
