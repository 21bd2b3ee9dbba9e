"""The sampling rate and the breaks of a recording that stamps every sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048, 5000])
_MIN_GAP = 0.1  # seconds; wireless headsets deliver this late without losing anything
_SURE_GAP = 1.0
_SMALL_STEP = 0.4
_EDGE = 0.5  # seconds
_MAX_JUMPS = 20_000
_CATCH_UP = 2.0  # seconds within which late samples make up their delay


@dataclass(frozen=True)
class Timing:
    rate: float  # Hz, as measured; 0 if the stamps do not advance
    gaps: dict[int, float]


def measure_timing(stamps: NDArray[np.float64]) -> Timing:
    """`stamps` is (n_samples,) in seconds. They may come in bursts."""
    steps = np.diff(stamps)
    if not len(steps):
        return Timing(0.0, {})
    usual = np.abs(steps) < max(_SURE_GAP, 5 * np.median(steps))
    if not (rough := _rate(steps[usual])):
        return Timing(0.0, {})
    gaps = _gaps(stamps, rough)
    usual[[sample - 1 for sample in gaps]] = False
    return Timing(_rate(steps[usual]) or rough, gaps)


def without_spikes(stamps: NDArray[np.float64]) -> tuple[NDArray[np.float64], list[int]]:
    """Mend stamps that are missing, or that jump away and come back. Also return the first sample of each."""
    wrong = ~(np.abs(stamps) < 1e15)
    if wrong.all() or len(stamps) < 3:
        return np.where(wrong, 0.0, stamps), []
    stamps = _bridged(stamps, wrong)
    steps = np.diff(stamps)
    least = least_step(steps)
    if (steps < -least).any() and (rate := _rate(steps[np.abs(steps) < least])):
        lag = stamps - np.arange(len(stamps)) / rate
        jumps = np.flatnonzero(np.abs(steps - 1 / rate) > least)[:_MAX_JUMPS] + 1
        falls = np.cumsum(steps[jumps - 1] < 0)
        done = 0
        for index, first in enumerate(jumps.tolist()):
            later = slice(index + 1, index + 1000)
            is_back = np.abs(lag[jumps[later]] - lag[first - 1]) < least / 2
            is_back &= falls[later] > (falls[index - 1] if index else 0)
            if first > done and is_back.any():
                done = int(jumps[later][is_back.argmax()])
                wrong[first:done] = True
        if jumps[0] < _EDGE * rate and steps[jumps[0] - 1] < 0:  # it began in a spike
            wrong[: jumps[0]] = True
        if not wrong.all():
            stamps = _bridged(lag, wrong) + np.arange(len(stamps)) / rate
    return stamps, np.flatnonzero(np.diff(wrong.astype(np.int8), prepend=0) > 0).tolist()


def least_step(steps: NDArray[np.float64]) -> float:
    """The smallest step back that is a fault. Some senders date each burst back, and so step back often."""
    return _SURE_GAP if np.count_nonzero(steps < -_SMALL_STEP) > 10 else _SMALL_STEP


def _bridged(values: NDArray[np.float64], wrong: NDArray[np.bool_]) -> NDArray[np.float64]:
    if not wrong.any():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(~wrong), values[~wrong])


def nominal_rate(measured: float) -> float:
    """The usual rate within 1% of the measured one, if there is one."""
    nearest = _USUAL_RATES[np.abs(_USUAL_RATES - measured).argmin()]
    return float(nearest) if abs(nearest - measured) < 0.01 * nearest else float(f"{measured:.5g}")


def _rate(steps: NDArray[np.float64]) -> float:
    return len(steps) / float(steps.sum()) if steps.sum() > 1e-9 else 0.0


def _gaps(stamps: NDArray[np.float64], rate: float) -> dict[int, float]:
    """A jump is a gap if the samples after it stay behind the clock; a burst catches up."""
    steps = np.diff(stamps)
    lag = stamps - np.arange(len(stamps)) / rate
    reach = max(2, round(_CATCH_UP * rate))
    least = max(_MIN_GAP, 1.5 / rate, min(_SURE_GAP, 3 * _wander(lag, reach)))
    gaps: dict[int, float] = {}
    last = 0
    for sample in (np.flatnonzero((steps > least) | (steps < -_SURE_GAP)) + 1).tolist():
        lost = float(lag[sample : sample + reach].min() - lag[max(last, sample - reach) : sample].min())
        if steps[sample - 1] < 0:  # the clock was set back
            gaps[last := sample] = 0.0
        elif lost > least:
            gaps[last := sample] = lost
    return gaps


def _wander(lag: NDArray[np.float64], reach: int) -> float:
    """How far the stamps stray with nothing lost. A loss only adds lag, so every fall in it is straying."""
    floors = np.minimum.reduceat(lag, np.arange(0, len(lag), reach))
    falls = -np.diff(floors)
    return float(falls[falls < _SURE_GAP].max(initial=0.0))
