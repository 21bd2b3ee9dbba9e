"""Samples in, one row of features for each window out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from affectstream.errors import UserError
from affectstream.features.bands import BANDS
from affectstream.features.channels import SEED_CHANNELS
from affectstream.features.kinds import FeatureLayout
from affectstream.features.quality import are_artefacts, find_faults, spoiled
from affectstream.features.reference import Reference
from affectstream.features.resample import RATE, as_samples
from affectstream.features.spectrum import BandPower, Spectrum, entropy
from affectstream.features.windowing import WindowBatch, WindowCutter


@dataclass(frozen=True)
class Window:
    """One window of EEG, measured.

    Attributes
    ----------
    start, stop : int
        Its place, in samples pushed since the last reset.
    features : ndarray, shape (n_features,)
        NaN where a channel had missing samples.
    band_entropy : ndarray, shape (5, n_channels)
        Differential entropy in every band, in nats, whatever the features are.
    faults : ndarray of uint8, shape (n_channels,)
        The `Fault` flags of each channel.
    artefact : bool
        More than a quarter of the channels are spoiled, or all of the reference is.
    bad_references : tuple of str
        The named reference channels that were left out of this window's reference.
    """

    start: int
    stop: int
    features: NDArray[np.float64]
    band_entropy: NDArray[np.float64]
    faults: NDArray[np.uint8]
    artefact: bool
    bad_references: tuple[str, ...] = ()


class FeatureExtractor:
    """Turn a stream of EEG samples into one row of features for each window.

    The signal is resampled to 200 Hz. A window depends on its own samples alone, and not on how they were
    split into chunks.

    Parameters
    ----------
    sfreq : float
        The sampling rate, from 120 to 100,000 Hz.
    n_channels : int
        How many channels are measured.
    channels : sequence of str, optional
        Their names. Without them, 62 channels are taken to be in the order of the SEED cap.
    kinds : sequence of str
        Some of "de", "psd", "dasm", "rasm" and "dcau". The default is differential entropy,
        ln(2πe·variance) / 2.
    bands : sequence of str
        Some of "delta", "theta", "alpha", "beta" and "gamma". The default is all five.
    window : float
        The length of a window, from 1 to 600 s.
    step : float, optional
        Seconds from one window's start to the next. By default, windows do not overlap.
    reference : str or sequence of str, optional
        "average", or the channels whose mean is subtracted, such as ("M1", "M2"). Those that are not in
        `channels` follow them in each chunk, as further columns. A spoiled channel is left out of the
        reference for that window. By default the signal stays as it was recorded.

    Attributes
    ----------
    feature_names : tuple of str
        The name of each feature, such as "de/alpha/FP1".
    inputs : tuple of str
        The columns of a chunk: `channels`, then any further reference channels.
    delay : float
        Seconds by which the resampling filter delays the signal.

    Examples
    --------
    >>> import numpy as np
    >>> from affectstream.features import FeatureExtractor
    >>> eeg = np.random.default_rng(0).normal(scale=10, size=(10_000, 62))  # 10 s, in µV
    >>> extractor = FeatureExtractor(1000, 62, reference="average")
    >>> extractor.push(eeg).shape  # two whole windows; the last 2 s wait for more
    (2, 310)
    >>> extractor.feature_names[0]
    'de/delta/FP1'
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
        reference: str | Sequence[str] | None = None,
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
        self._reference = Reference(self.channels, reference)
        self.inputs = self._reference.inputs
        self._cutter = WindowCutter(self.sfreq, len(self.inputs), window, self.step)
        self.delay = self._cutter.resampler.delay
        self._layout = FeatureLayout(self.channels, kinds, bands)
        self.feature_names = self._layout.names
        # Outputs for which the filter reached back past the window's start are left out.
        usable = math.floor((window * self.sfreq - 1 - self._cutter.resampler.taps) * RATE / self.sfreq)
        self._band_power = BandPower(usable, len(self.inputs), window, RATE)
        self._no_rows = np.empty((0, len(self.feature_names)))

    def reset(self) -> None:
        """Start again, as after a gap, so that no window spans it."""
        self._cutter.reset()

    def push(self, chunk: ArrayLike) -> NDArray[np.float64]:
        """Take the next samples, and return the features of the windows that they complete.

        Parameters
        ----------
        chunk : array_like, shape (n_samples, n_inputs)
            In µV. It may have any length, and is not changed.

        Returns
        -------
        features : ndarray, shape (n_windows, n_features)
            Often no rows. A feature is NaN if its channel had missing samples.
        """
        samples = as_samples(chunk, len(self.inputs))
        if self._cutter.hold(samples):
            return self._no_rows
        return np.concatenate([self._no_rows, *map(self._rows, self._cutter.cut(samples))])

    def push_windows(self, chunk: ArrayLike) -> list[Window]:
        """Like `push`, with the place and signal quality of each window.

        Parameters
        ----------
        chunk : array_like, shape (n_samples, n_inputs)
            In µV.

        Returns
        -------
        windows : list of Window
            Those that the chunk completes, oldest first.
        """
        samples = as_samples(chunk, len(self.inputs))
        if self._cutter.hold(samples):
            return []
        return [window for batch in self._cutter.cut(samples) for window in self._describe(batch)]

    def masked(self, window: Window) -> NDArray[np.float64]:
        """Return a window's (n_features,) features, with NaN for those that draw on a spoiled channel."""
        return self._layout.features(np.where(spoiled(window.faults), np.nan, window.band_entropy))

    def _spectrum(self, batch: WindowBatch) -> Spectrum:
        return self._band_power.transform(*batch.resampled())

    def _power(self, spectrum: Spectrum, batch: WindowBatch) -> NDArray[np.float64]:
        power, missing = self._band_power.power(spectrum), batch.missing()
        return power if missing is None else np.where(missing[:, None], np.nan, power)

    def _rows(self, batch: WindowBatch) -> NDArray[np.float64]:
        if self._reference.names:  # it depends on the faults
            return np.array([window.features for window in self._describe(batch)])
        return self._layout.features(entropy(self._power(self._spectrum(batch), batch)[:, : len(BANDS)]))

    def _describe(self, batch: WindowBatch) -> list[Window]:
        spectrum, n_channels = self._spectrum(batch), len(self.channels)
        power = self._power(spectrum, batch)
        faults = find_faults(power, batch.extremes(self.sfreq), self.window, n_channels)
        artefacts = are_artefacts(faults[:, :n_channels])
        left_out: list[tuple[str, ...]] = [()] * len(power)
        if self._reference.names:
            weights = self._reference.weights(faults)
            left_out = [self._reference.left_out(row) for row in weights]
            power = self._power(spectrum.minus(weights), batch)
            lost = ~weights.any(axis=1)  # features against another reference would look right, and be wrong
            power[lost], artefacts[lost] = np.nan, True
        band_entropy = entropy(power[:, : len(BANDS), :n_channels])
        features = self._layout.features(band_entropy)
        columns = (features, band_entropy, faults[:, :n_channels], artefacts.tolist(), left_out)
        return [Window(*edges, *rest) for edges, *rest in zip(batch.edges, *columns, strict=True)]


def _name_channels(n_channels: int, channels: Sequence[str] | None) -> tuple[str, ...]:
    if n_channels < 1:
        raise UserError(f"n_channels must be at least 1, not {n_channels}.")
    if channels is None:
        return SEED_CHANNELS if n_channels == 62 else tuple(str(n + 1) for n in range(n_channels))
    if len(channels) != n_channels:
        raise UserError(f"There are {len(channels)} names for {n_channels} channels. Give one name for each.")
    return tuple(channels)
