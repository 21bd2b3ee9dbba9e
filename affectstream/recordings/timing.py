"""The sampling rate and the breaks of a recording that stamps every sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048, 5000])
_MIN_GAP = 0.1  # seconds; wireless headsets deliver this late without losing anything
_SURE_GAP = 1.0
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
