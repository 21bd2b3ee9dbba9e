"""Causal resampling of a stream, between any two rates."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

from affectstream.errors import UserError

RATE = 200.0  # Hz, at which features are computed
LOWEST_RATE = 120.0  # the gamma band and the filter's slope must fit under half of it
HIGHEST_RATE = 100_000.0

_ATTENUATION = 96.0  # dB
_LONGEST_FILTER = 0.19  # s, which keeps the delay under 100 ms
_LARGE_OFFSET = 1000.0  # µV; from here on, sums in float32 would lose the faintest EEG


class Resampler:
    """A linear-phase low-pass filter, evaluated only at the output times.

    At 200 Hz the output is flat to 50 Hz, and whatever would alias to below 50 Hz is 85 dB down. Output j
    is made from the `taps` inputs up to input floor(j * sfreq / rate), and lags the signal by `delay` s.
    """

    def __init__(self, sfreq: float, n_channels: int, rate: float = RATE) -> None:
        if not LOWEST_RATE <= sfreq <= HIGHEST_RATE:
            raise UserError(
                f"A sampling rate of {sfreq:g} Hz cannot be used: it must be {LOWEST_RATE:g} to "
                f"{HIGHEST_RATE:g} Hz.\nRecord at such a rate, or correct the rate that the source declares."
            )
        self._n_channels = n_channels
        self._kernel = _design_kernel(sfreq, rate)
        self.taps = math.ceil(self._kernel[0][-1]) + 1
        self.delay = float(self._kernel[0][-1]) / 2 / sfreq
        ratio = (Fraction(float(sfreq)) / Fraction(float(rate))).limit_denominator(10**7)
        self._down, self._up = ratio.as_integer_ratio()
        # Outputs come in blocks, each one matrix product. At the usual rates all blocks share one matrix.
        self._periodic = self._up <= 50
        self._block = self._up * math.ceil(8 / self._up) if self._periodic else 20
        self._span = self.taps + math.ceil((self._block - 1) * ratio) + (not self._periodic)
        self._matrix = lru_cache(maxsize=128)(self._build_matrix)
        self._scratch = np.empty((0, n_channels), np.float32)
        self.reset()

    def reset(self) -> None:
        """Forget the past, as after a gap."""
        self._history: NDArray[np.float32] | None = None  # the inputs from the start of the open block on
        self._received = 0

    def push(self, chunk: ArrayLike) -> NDArray[np.float32]:
        """(n_samples, n_channels) -> (n_resampled, n_channels): every output that these samples complete."""
        samples = as_samples(chunk, self._n_channels)
        if not len(samples):
            return np.empty((0, self._n_channels), np.float32)
        if self._history is None:  # as if the first sample had always been there, so an offset cannot ring
            self._history = np.repeat(samples[:1].astype(np.float32), self.taps - 1, axis=0)
        begin = self.outputs_after(self._received)
        self._received += len(samples)
        end = self.outputs_after(self._received)
        first, skipped = divmod(begin, self._block)
        inputs = self._join(self._history, samples)
        self._history = inputs[self._start(end // self._block) - self._start(first) : -self._span].copy()

        offset = _large_offsets(samples[0].astype(np.float32))
        shifted = offset.any()
        with np.errstate(invalid="ignore", over="ignore"):
            if shifted:
                inputs -= offset
            outputs = self._filter(inputs, first, -(-end // self._block) - first)
            outputs = outputs[skipped : skipped + end - begin]
            return outputs + offset if shifted else outputs

    def push_each(self, chunks: NDArray[np.float32]) -> NDArray[np.float32]:
        """(n_chunks, n_samples, n_channels) -> to the bit what pushing them in turn gives, joined."""
        if len(chunks) > 1 and _large_offsets(chunks[:, 0]).any():  # each chunk has its own taken off
            return np.concatenate([self.push(chunk) for chunk in chunks])
        return self.push(chunks.reshape(-1, self._n_channels))

    def outputs_after(self, n_inputs: int) -> int:
        return -(-n_inputs * self._up // self._down)

    def _start(self, block: int) -> int:
        """The newest input that the first output of a block needs."""
        return block * self._block * self._down // self._up

    def _join(self, history: NDArray[np.float32], samples: NDArray[np.floating]) -> NDArray[np.float32]:
        """History, samples, and zeros for the inputs that the last block still lacks."""
        known = len(history) + len(samples)
        if len(self._scratch) < known + self._span:
            self._scratch = np.empty((known + self._span, self._n_channels), np.float32)
        inputs = self._scratch[: known + self._span]
        inputs[: len(history)] = history
        inputs[len(history) : known] = samples
        inputs[known:] = 0
        return inputs

    def _filter(self, inputs: NDArray[np.float32], first: int, n_blocks: int) -> NDArray[np.float32]:
        outputs = np.empty((n_blocks, self._block, self._n_channels), np.float32)
        if self._periodic:
            strides = (self._start(1) * inputs.strides[0], *inputs.strides)
            spans = as_strided(inputs, (n_blocks, self._span, self._n_channels), strides)
            np.matmul(self._matrix(0), spans, out=outputs)
        else:
            for block, out in enumerate(outputs, first):
                start = self._start(block) - self._start(first)
                matrix = self._matrix(block * self._block * self._down % self._up)
                np.matmul(matrix, inputs[start : start + self._span], out=out)
        return outputs.reshape(-1, self._n_channels)

    def _build_matrix(self, phase: int) -> NDArray[np.float32]:
        """(block, span) weights, for a block whose first output falls phase / up after an input."""
        times = (phase + np.arange(self._block) * self._down) / self._up + self.taps - 1
        weights = np.interp(times[:, None] - np.arange(self._span), *self._kernel, left=0, right=0)
        return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def as_samples(chunk: ArrayLike, n_channels: int) -> NDArray[np.floating]:
    """Check that a chunk is (n_samples, n_channels) of real numbers, without copying it."""
    samples = np.asarray(chunk)
    if samples.shape[1:] == (n_channels,) and samples.dtype.kind in "fiu":
        return samples
    if samples.shape == (0,):
        return np.empty((0, n_channels))
    hint = " Transpose it." if samples.ndim == 2 and len(samples) == n_channels != samples.shape[1] else ""
    raise UserError(
        f"A chunk must be real numbers of shape (n_samples, {n_channels}), "
        f"not {samples.dtype} of shape {samples.shape}.{hint}"
    )


def _large_offsets(levels: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.where(np.isfinite(levels) & (np.abs(levels) > _LARGE_OFFSET), levels, 0)


def _design_kernel(sfreq: float, rate: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A Kaiser-windowed sinc, finely sampled: lags in input samples, and the weight at each."""
    cutoff = min(sfreq, rate) / 2
    transition = 2 * (cutoff - min(rate / 4, 0.85 * cutoff))
    seconds = min((_ATTENUATION - 7.95) / (2.285 * 2 * np.pi * transition), _LONGEST_FILTER)
    times = np.linspace(0, seconds, 8193)
    taper = np.kaiser(len(times), 0.1102 * (_ATTENUATION - 8.7))
    # Ending at zero keeps the response the same wherever an output falls between two inputs.
    return times * sfreq, np.sinc(2 * cutoff * (times - seconds / 2)) * (taper - taper[0])
