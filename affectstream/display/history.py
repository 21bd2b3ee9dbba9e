"""The last seconds of EEG, thinned and filtered for the eye. The decoder never sees these samples."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

PASSBAND = (1.0, 40.0)  # Hz
_RATE = 200.0  # Hz, roughly
_MEDIAN_TO_DEVIATION = 1.48  # for a normal distribution
_FLAT = 1e-3  # µV


class History:
    def __init__(self, sfreq: float, n_channels: int, seconds: float) -> None:
        self._block = max(1, round(sfreq / _RATE))
        self.rate = sfreq / self._block
        self.count = 0  # thinned samples so far
        self._ring = np.full((int(seconds * self.rate), n_channels), np.nan, np.float32)
        self._rest = np.empty((0, n_channels), np.float32)
        band = (PASSBAND[0], min(PASSBAND[1], 0.45 * self.rate))
        self._filter = butter(3, band, "bandpass", fs=self.rate, output="sos")
        self._state = np.zeros((len(self._filter), 2, n_channels))
        self._offset = np.full(n_channels, np.nan)

    def push(self, samples: NDArray[np.float32]) -> None:
        """Add raw samples, (n_samples, n_channels)."""
        samples = np.concatenate([self._rest, samples])
        whole = len(samples) // self._block * self._block
        self._rest = samples[whole:]
        if whole:
            with np.errstate(invalid="ignore", over="ignore"):
                thinned = samples[:whole].reshape(-1, self._block, samples.shape[1]).mean(axis=1)
            kept = self._band_pass(thinned)[-len(self._ring) :]
            self.count += len(thinned)
            self._ring[np.arange(self.count - len(kept), self.count) % len(self._ring)] = kept

    def span(self, start: int, stop: int) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """The numbers of the samples in [start, stop) that are still held, and the samples."""
        numbers = np.arange(max(start, 0, self.count - len(self._ring)), min(stop, self.count))
        return numbers, self._ring[numbers % len(self._ring)]

    def spread(self, seconds: float) -> float | None:
        """The typical channel's standard deviation of late, which blinks and bad channels do not sway.

        None until there is half a second, and while every channel is flat or missing.
        """
        samples = self.span(self.count - int(seconds * self.rate), self.count)[1]
        if len(samples) < self.rate / 2:
            return None
        sizes = np.median(np.abs(np.nan_to_num(samples[::3])), axis=0) * _MEDIAN_TO_DEVIATION
        alive = sizes[sizes > _FLAT]
        return float(np.median(alive)) if len(alive) else None

    def _band_pass(self, samples: NDArray[np.float32]) -> NDArray[np.float64]:
        """Each channel starts from its first value, so that a DC offset does not ring. NaN stays NaN."""
        finite = np.isfinite(samples)
        fresh = ~np.isfinite(self._offset)
        self._offset[fresh] = samples[finite.argmax(axis=0), np.arange(len(fresh))][fresh]
        centred = np.subtract(samples, self._offset, out=np.zeros(samples.shape), where=finite)
        filtered, self._state = sosfilt(self._filter, centred, axis=0, zi=self._state)
        filtered[~finite] = np.nan
        self._offset[~finite[-1]] = np.nan
        self._state[..., ~finite[-1]] = 0
        return filtered
