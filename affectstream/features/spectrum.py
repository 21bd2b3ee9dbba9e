"""Power in each band of one window."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from affectstream.features.bands import BANDS

_MAINS = (50.0, 60.0)  # Hz
_MAINS_DRIFT = 0.5  # Hz either way
_SMALLEST_POWER = 1e-8  # µV², so that a flat channel has a finite entropy


class Spectrum(NamedTuple):
    """Linear in the samples, so subtracting a reference here equals subtracting it from them."""

    bins: NDArray[np.complexfloating]  # (n_frequencies, n_channels)
    hum: NDArray[np.float32]  # (n_components, n_channels) the mains that was fitted and taken out

    def minus(self, weights: NDArray[np.float32]) -> "Spectrum":
        """Every channel less the sum of all channels, weighted by (n_channels,) `weights`."""
        return Spectrum(*(part - (part @ weights)[:, None] for part in self))


class BandPower:
    """A Hann-tapered periodogram, summed over each band and around the mains frequencies.

    Offset, drift and 50 Hz mains can be far larger than the EEG beside them, and would leak through the
    taper. So they are first fitted by least squares and subtracted.
    """

    def __init__(self, n_samples: int, n_channels: int, seconds: float, rate: float) -> None:
        self.n_samples = n_samples
        n_fft = round(seconds * rate)
        taper = np.hanning(n_samples + 2)[1:-1, None]
        self._taper = np.repeat(taper / np.linalg.norm(taper), n_channels, axis=1).astype(np.float32)
        self._nuisance = _nuisance_basis(taper, rate).astype(np.float32)
        self._padded = np.zeros((n_fft, n_channels), np.float32)

        guard = max(1.5, 3 / seconds)  # what lies this near the mains cannot be told from it
        hz = np.arange(0, _MAINS[-1] + guard, rate / n_fft).round(9)
        hum = np.any([(hz >= mains - guard) & (hz < mains + guard) for mains in _MAINS], axis=0)
        bands = [(hz >= low) & (hz < high) & ~hum for low, high in BANDS.values()]
        self._sums = (2 * n_fft * np.array([*bands, hum])).astype(np.float32)

    def transform(self, samples: NDArray[np.float32]) -> Spectrum:
        """(n_samples, n_channels) in µV -> their spectrum."""
        tapered = self._padded[: self.n_samples]
        np.subtract(samples, samples[self.n_samples // 2], out=tapered)  # exact, however large the offset
        tapered *= self._taper
        fitted = self._nuisance @ tapered
        tapered -= self._nuisance.T @ fitted
        # Under its default norm NumPy computes in float64, at twice the cost.
        return Spectrum(np.fft.rfft(self._padded, axis=0, norm="forward")[: self._sums.shape[1]], fitted[2:])

    def power(self, spectrum: Spectrum) -> NDArray[np.float64]:
        """(6, n_channels) variance in µV²: the five bands, then mains."""
        power = self._sums @ (spectrum.bins.real**2 + spectrum.bins.imag**2)
        power[-1] += (spectrum.hum**2).sum(axis=0)
        return power.astype(np.float64)


def entropy(power: NDArray[np.float64]) -> NDArray[np.float64]:
    """Differential entropy, in nats, of a Gaussian signal with this variance."""
    return 0.5 * np.log(2 * np.pi * np.e * np.maximum(power, _SMALLEST_POWER))


def _nuisance_basis(taper: NDArray[np.float64], rate: float) -> NDArray[np.float64]:
    """(n_components, n_samples) orthonormal rows: tapered offset and drift, then mains near 50 Hz."""
    time = np.arange(len(taper))[:, None] / rate
    phases = 2 * np.pi * time * (_MAINS[0] + np.linspace(-_MAINS_DRIFT, _MAINS_DRIFT, 21))
    hum, strength, _ = np.linalg.svd(taper * np.hstack([np.cos(phases), np.sin(phases)]), full_matrices=False)
    columns = np.hstack([taper, taper * time, hum[:, strength > 0.02 * strength[0]]])
    return np.ascontiguousarray(np.linalg.qr(columns).Q.T)
