"""Samples in, one row of features for each window out."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from affectstream.errors import UserError
from affectstream.features.bands import BANDS
from affectstream.features.channels import SEED_CHANNELS
from affectstream.features.kinds import FeatureLayout
from affectstream.features.quality import Extremes, find_extremes, find_faults, is_artefact, spoiled
from affectstream.features.resample import RATE, Resampler, as_samples
from affectstream.features.spectrum import BandPower, entropy

_LARGEST_SAMPLE = 1e12  # µV; beyond it a value is no measurement, and its square overflows float32

T = TypeVar("T")


@dataclass(frozen=True)
class Window:
    start: int  # input samples since the last reset
    stop: int
    features: NDArray[np.float64]  # (n_features,); NaN where a channel had missing samples
    band_entropy: NDArray[np.float64]  # (5, n_channels) DE in every band, whatever the features are
    faults: NDArray[np.uint8]  # (n_channels,) Fault flags
    artefact: bool


@dataclass
class _Stretch:
    """The samples between two neighbouring window edges. Every window is a run of whole stretches."""

    start: int
    samples: NDArray[np.float32]
    resampled: NDArray[np.float32]
    missing: NDArray[np.intp]  # channels
    extremes: Extremes | None = None  # found when first needed


class FeatureExtractor:
    """Resamples EEG to 200 Hz and measures it in windows of `window` s, one every `step` s.

    By default the features are differential entropy, ln(2πe·variance) / 2, in five bands, and windows do
    not overlap. A window depends on its own samples alone, and not on how they were split into chunks.
    Without `channels`, 62 channels are taken to be in the order of the SEED cap.
    """

    def __init__(
        self,
        sfreq: float,
        n_channels: int,
        *,
        channels: Sequence[str] | None = None,
        kinds: Sequence[str] = ("de",),
        bands: Sequence[str] = tuple(BANDS),
        window: float = 4.0,
        step: float | None = None,
    ) -> None:
        self.sfreq = float(sfreq)
        self.channels = _name_channels(n_channels, channels)
        self.window = window
        self.step = window if step is None else step
        if not (1 <= window <= 600 and 0.01 <= self.step < math.inf):
            raise UserError(
                f"Cannot cut a window of {window:g} s every {self.step:g} s. "
                "A window lasts 1 to 600 s, and a step at least 0.01 s."
            )
        self._resampler = Resampler(self.sfreq, n_channels)
        self.delay = self._resampler.delay
        self._layout = FeatureLayout(self.channels, kinds, bands)
        self.feature_names = self._layout.names
        # Outputs for which the filter reached back past the window's start are left out.
        usable = math.floor((window * self.sfreq - 1 - self._resampler.taps) * RATE / self.sfreq)
        self._band_power = BandPower(usable, n_channels, window, RATE)
        self._no_rows = np.empty((0, len(self.feature_names)))
        self.reset()

    def reset(self) -> None:
        """Start again, as after a gap, so that no window spans it."""
        self._resampler.reset()
        self._stretches: deque[_Stretch] = deque()
        self._begun = self._finished = 0  # windows
        self._filled = 0  # samples of the open stretch
        self._open_stretch(0)

    def push(self, chunk: ArrayLike) -> NDArray[np.float64]:
        """(n_samples, n_channels) in µV -> (n_windows, n_features) for the windows that it completes."""
        rows = self._feed(chunk, self._row)
        return np.array(rows) if rows else self._no_rows

    def push_windows(self, chunk: ArrayLike) -> list[Window]:
        """Like `push`, with the place and signal quality of each window."""
        return self._feed(chunk, self._describe)

    def masked(self, window: Window) -> NDArray[np.float64]:
        """The window's features, with NaN for those that draw on a spoiled channel."""
        return self._layout.features(np.where(spoiled(window.faults), np.nan, window.band_entropy))

    def _feed(self, chunk: ArrayLike, measure: Callable[[], T]) -> list[T]:
        """Samples only pile up until a window's edge, so the work is the same for any chunk size."""
        samples = as_samples(chunk, len(self.channels))
        results = []
        while len(samples) >= (room := len(self._pending) - self._filled):
            self._pending[self._filled :] = samples[:room]
            samples, self._filled = samples[room:], 0
            edge = self._close_stretch()
            if edge == self._stop(self._finished):
                results.append(measure())
                self._finished += 1
            self._open_stretch(edge)
        filled = self._filled + len(samples)
        self._pending[self._filled : filled] = samples
        self._filled = filled
        return results

    def _start(self, index: int) -> int:
        return round(index * self.step * self.sfreq)

    def _stop(self, index: int) -> int:
        return round((index * self.step + self.window) * self.sfreq)

    def _open_stretch(self, start: int) -> None:
        while self._stretches and self._stretches[0].start < self._start(self._finished):
            self._stretches.popleft()
        while self._start(self._begun) <= start:
            self._begun += 1
        stop = min(self._start(self._begun), self._stop(self._finished))
        self._pending = np.empty((stop - start, len(self.channels)), np.float32)
        self._pending_start = start

    def _close_stretch(self) -> int:
        samples = self._pending
        missing = _blank_missing(samples)
        self._stretches.append(_Stretch(self._pending_start, samples, self._resampler.push(samples), missing))
        return self._pending_start + len(samples)

    def _power(self) -> NDArray[np.float64]:
        resampled = np.concatenate([stretch.resampled for stretch in self._stretches])
        power = self._band_power(resampled[-self._band_power.n_samples :])
        for stretch in self._stretches:
            if len(stretch.missing):
                power[:, stretch.missing] = np.nan
        return power

    def _row(self) -> NDArray[np.float64]:
        return self._layout.features(entropy(self._power()[: len(BANDS)]))

    def _describe(self) -> Window:
        power = self._power()
        parts = []
        for stretch in self._stretches:
            stretch.extremes = stretch.extremes or find_extremes(stretch.samples, self.sfreq)
            parts.append(stretch.extremes)
        faults = find_faults(power, parts, self.window)
        band_entropy = entropy(power[: len(BANDS)])
        features = self._layout.features(band_entropy)
        start, stop = self._start(self._finished), self._stop(self._finished)
        return Window(start, stop, features, band_entropy, faults, is_artefact(faults))


def _name_channels(n_channels: int, channels: Sequence[str] | None) -> tuple[str, ...]:
    if n_channels < 1:
        raise UserError(f"n_channels must be at least 1, not {n_channels}.")
    if channels is None:
        return SEED_CHANNELS if n_channels == 62 else tuple(str(n + 1) for n in range(n_channels))
    if len(channels) != n_channels:
        raise UserError(f"There are {len(channels)} names for {n_channels} channels. Give one name for each.")
    return tuple(channels)


def _blank_missing(samples: NDArray[np.float32]) -> NDArray[np.intp]:
    """Zero what is not a number, in place, before the filter can spread it. Return the channels hit."""
    with np.errstate(invalid="ignore", over="ignore"):
        if np.vdot(samples, samples) < _LARGEST_SAMPLE**2:
            return np.empty(0, np.intp)
    missing = ~(np.abs(samples) < _LARGEST_SAMPLE)
    samples[missing] = 0
    return np.flatnonzero(missing.any(axis=0))
