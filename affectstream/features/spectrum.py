"""Power in each band of one window."""

import numpy as np
from numpy.typing import NDArray

from affectstream.features.bands import BANDS

MAINS = (50.0, 60.0)  # Hz
_SMALLEST_POWER = 1e-8  # µV², so that a flat channel has a finite entropy


class BandPower:
    """A Hann-tapered periodogram of the detrended window, summed over each band and around the mains."""

    def __init__(self, n_samples: int, seconds: float, rate: float) -> None:
        self.n_samples = n_samples
        self._n_fft = round(seconds * rate)
        time = (np.arange(n_samples) + 0.5) / n_samples - 0.5
        taper = np.cos(np.pi * time) ** 2
        trend = np.column_stack([np.ones(n_samples), time])
        self._trend = trend.astype(np.float32)
        self._fit_trend = (np.linalg.pinv(trend * taper[:, None]) * taper).astype(np.float32)
        self._taper = taper.astype(np.float32)[:, None]

        # The taper widens 50 Hz mains into the top of gamma, so that part counts as mains.
        guard = max(1.5, 3 / seconds)
        hz = np.arange(0, MAINS[-1] + guard, rate / self._n_fft).round(9)
        hum = np.any([(hz >= mains - guard) & (hz < mains + guard) for mains in MAINS], axis=0)
        bands = [(hz >= low) & (hz < high) & ~hum for low, high in BANDS.values()]
        self._sums = (np.array([*bands, hum]) * 2 / (self._n_fft * (taper**2).sum())).astype(np.float32)

    def __call__(self, samples: NDArray[np.float32]) -> NDArray[np.float64]:
        """(n_samples, n_channels) in µV -> (6, n_channels) variance in µV²: the five bands, then mains."""
        tapered = self._trend @ (self._fit_trend @ samples)
        np.subtract(samples, tapered, out=tapered)
        tapered *= self._taper
        spectrum = np.fft.rfft(tapered, self._n_fft, axis=0)[: self._sums.shape[1]]
        return (self._sums @ (spectrum.real**2 + spectrum.imag**2)).astype(np.float64)


def entropy(power: NDArray[np.float64]) -> NDArray[np.float64]:
    """Differential entropy, in nats, of a Gaussian signal with this variance."""
    return 0.5 * np.log(2 * np.pi * np.e * np.maximum(power, _SMALLEST_POWER))
