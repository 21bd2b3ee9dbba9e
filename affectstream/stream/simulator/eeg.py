"""Synthesis of 62-channel EEG, half a second at a time."""

import numpy as np
from numpy.typing import NDArray

from affectstream.features.bands import BANDS
from affectstream.features.channels import SEED_CHANNELS
from affectstream.stream.simulator.patterns import Pattern, around, blur, random_pattern

BLOCK = 0.5  # seconds
LOWEST_RATE = 250  # Hz

_N_CHANNELS = len(SEED_CHANNELS)
_BRAIN_BINS = 120  # above this many Hz only muscle and the amplifier are left
_MAINS = 50.02  # Hz
_BLINKS_PER_SECOND = 0.2
_WANDER = 0.06  # nats: band power drifts within a clip too


class Synthesiser:
    """Overlapping one-second frames of noise, each shaped in frequency and over the scalp."""

    def __init__(self, person: int, rng: np.random.Generator, sfreq: int) -> None:
        self._rng, self._sfreq = rng, sfreq
        self.block = sfreq // 2  # samples
        self._fade = np.sin(np.pi * (np.arange(sfreq) + 0.5) / sfreq).astype(np.float32)[:, None]
        all_hz = np.arange(self.block + 1.0)[:, None]
        hz = all_hz[:_BRAIN_BINS]
        alpha_hz = np.random.default_rng(person).uniform(9.5, 10.8)
        # Spectral densities in µV²/Hz, (n_bins, n_channels) after broadcasting.
        background = 30 * (hz > 0) / (0.5 + hz**1.4) * (0.7 + 0.5 * around("FZ CZ PZ", 0.5))
        background *= np.cos(np.pi / 2 * (hz / _BRAIN_BINS) ** 2) ** 2
        theta = 2.5 * _peak(hz, 6, 1.0) * around("FZ", 0.35)
        beta = 0.4 * _peak(hz, 20, 3.0) * around("C3 C4", 0.35)
        alpha = 45 * _peak(hz, alpha_hz, 0.7) * (0.06 + around("PO3 PO4", 0.35))
        muscle = 0.12 * _peak(np.log(all_hz + 1), np.log(65), 0.7) * around("T7 T8", 0.25)
        self._background = _amplitude(background + theta + beta, sfreq)
        self._alpha = _amplitude(alpha, sfreq)
        self._local = _amplitude((muscle + 0.008) / (1 + (all_hz / 200) ** 4), sfreq)
        self._spread = blur(0.17).astype(np.float32)
        self._band_shares = _band_shares()

        self._hum = rng.lognormal(0.5, 0.5, _N_CHANNELS) * np.exp(0.4j * rng.standard_normal(_N_CHANNELS))
        self._eyes = around("FP1 FP2", 0.2) * 0.8 + around("FPZ", 0.6) * 0.2
        self._wander = random_pattern(rng)
        self._drift = rng.standard_normal(_N_CHANNELS)
        self._tail: NDArray[np.float32] | None = None
        self._blocks = 0

    def next_block(self, pattern: Pattern) -> NDArray[np.float32]:
        """(block, 62) in µV. The band powers move to `pattern` in the course of the block."""
        tail = self._frame(pattern)[self.block :] if self._tail is None else self._tail
        frame = self._frame(pattern)
        self._tail = frame[self.block :]
        block = tail + frame[: self.block] + self._mains_and_drift()
        self._blocks += 1
        return block

    def _frame(self, pattern: Pattern) -> NDArray[np.float32]:
        rng = self._rng
        self._wander = 0.95 * self._wander + np.sqrt(1 - 0.95**2) * random_pattern(rng)
        noise = rng.standard_normal((2, len(self._local) + _BRAIN_BINS, _N_CHANNELS), np.float32)
        parts = noise[:, : len(self._local)] * self._local
        spindle = np.float32(rng.lognormal(-0.06, 0.25))  # alpha waxes and wanes
        brain = np.hypot(self._background, spindle * self._alpha)
        parts[:, :_BRAIN_BINS] += noise[:, len(self._local) :] @ self._spread * brain
        parts[:, :_BRAIN_BINS] *= np.exp(self._band_shares @ (pattern + _WANDER * self._wander))
        frame = np.fft.irfft(parts[0] + 1j * parts[1], axis=0).astype(np.float32, copy=False)
        frame *= self._fade
        if rng.random() < _BLINKS_PER_SECOND * BLOCK:
            start = rng.integers(self.block)
            frame[start : start + self.block] += np.outer(_blink(rng, self._sfreq), self._eyes)
        return frame

    def _mains_and_drift(self) -> NDArray[np.float32]:
        ramp = np.arange(self.block) / self.block
        phase = 2 * np.pi * _MAINS * (self._blocks + ramp) * BLOCK
        before = self._drift
        self._drift = 0.9 * before + np.sqrt(1 - 0.9**2) * self._rng.standard_normal(_N_CHANNELS)
        courses = np.column_stack([np.cos(phase), np.sin(phase), 1 - ramp, ramp])
        sizes = np.array([self._hum.real, self._hum.imag, 5 * before, 5 * self._drift])
        return (courses @ sizes).astype(np.float32)


def _peak(x: NDArray[np.floating], centre: float, width: float) -> NDArray[np.floating]:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def _amplitude(density: NDArray[np.floating], sfreq: int) -> NDArray[np.float32]:
    """The spread of the real or imaginary part of a frame's spectrum that gives this density."""
    return np.sqrt(density * sfreq**2 / 4).astype(np.float32)


def _band_shares() -> NDArray[np.float64]:
    """(n_bins, 5): each band's say in a bin's gain, blended so that the spectrum shows no steps."""
    centres = [np.sqrt(low * high) for low, high in BANDS.values()]
    knots = [*centres, 60, _BRAIN_BINS]
    rows = np.vstack([np.eye(len(BANDS)), np.eye(len(BANDS))[-1], np.zeros(len(BANDS))])
    return np.column_stack([np.interp(np.arange(_BRAIN_BINS), knots, column) for column in rows.T])


def _blink(rng: np.random.Generator, sfreq: int) -> NDArray[np.float64]:
    """One block, in µV: the lid closes faster than it opens."""
    time = np.arange(sfreq // 2) / sfreq / rng.uniform(0.08, 0.11)
    return rng.uniform(90, 170) * (time * np.exp(1 - time)) ** 4
