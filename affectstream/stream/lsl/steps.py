"""Undo timestamps that step back while the samples run on, as when a sender's wall clock is set.

The lag of a sample is its timestamp less the time that its count implies. A step takes it below a level that
was steady. The end of a late burst only brings it back to that level, and a sender in a hurry has none.
"""

from collections import deque
from statistics import median

import numpy as np

_STEP = 0.2  # seconds; the least that is told from jitter
_STRAY = 5.0  # seconds within which a step that is taken back was only a few stray timestamps
_STEADY_PULLS = 3


class StepMender:
    """`undone` holds what has been added to the timestamps, in seconds: at first 0, then after each step."""

    def __init__(self, sfreq: float) -> None:
        self.undone: tuple[float, ...] = (0.0,)
        self._period = 1 / sfreq
        self._count = 0
        self._stepped_at: list[int] = []  # the sample of each step
        self._last = 0.0
        self._lags: deque[float] = deque(maxlen=25)

    def recent_step(self, seconds: float) -> float | None:
        """The size of the latest step, if it lies in the last `seconds` of samples."""
        is_recent = self._stepped_at and (self._count - self._stepped_at[-1]) * self._period < seconds
        return self.undone[-1] - self.undone[-2] if is_recent else None

    def mend(self, stamps: np.ndarray) -> np.ndarray:
        if not len(stamps):
            return stamps
        if self.undone[-1]:
            stamps = stamps + self.undone[-1]
        if self._lags and abs(stamps.item(-1) - self._last - len(stamps) * self._period) > _STEP:
            stamps = self._without_steps(stamps.copy())
        self._count += len(stamps)
        self._last = stamps.item(-1)
        self._lags.append(self._last - self._count * self._period)
        return stamps

    def _without_steps(self, stamps: np.ndarray) -> np.ndarray:
        level = median(self._lags)
        steady = len(self._lags) >= _STEADY_PULLS and abs(self._lags[-1] - level) < _STEP
        steps = np.diff(stamps, prepend=self._last) - self._period
        for at in np.flatnonzero(np.abs(steps) > _STEP):
            step, sample, before = float(steps[at]), self._count + int(at), self.undone[-1]
            stray = self.recent_step(_STRAY)
            if stray is not None and abs(step - stray) < _STEP:
                self.undone = self.undone[:-1]
                self._stepped_at.pop()
            elif steady and step < 0 and stamps[at] - (sample + 1) * self._period < level - _STEP:
                self.undone += (before - step,)
                self._stepped_at.append(sample)
            stamps[at:] += self.undone[-1] - before
        return stamps
