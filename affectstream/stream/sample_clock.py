"""Which sample was being taken at a given time."""

from collections import deque

import numpy as np

_REMEMBERED = 20_000  # chunks: over a minute and a half at the fastest pace of reading
_FIT_SECONDS = 10.0
_NEAR_SECONDS = 0.5


class SampleClock:
    """Knows the time of the last sample of each chunk. A gap starts a new stretch."""

    def __init__(self, sfreq: float) -> None:
        self.count = 0
        self.latest: float | None = None
        self._sfreq = sfreq
        self._stretch_start = 0
        self._anchors: deque[tuple[float, int, int]] = deque(maxlen=_REMEMBERED)

    def add(self, n_samples: int, timestamp: float, after_gap: bool) -> None:
        if after_gap:
            self._stretch_start = self.count
        self.count += n_samples
        self.latest = timestamp
        self._anchors.append((timestamp, self.count - 1, self._stretch_start))

    def sample_at(self, time: float) -> int:
        """`time` is at most `latest`. A time inside a gap gives the first sample after it."""
        recent = []
        for anchor in reversed(self._anchors):
            recent.append(anchor)
            if anchor[0] < time - _FIT_SECONDS:
                break
        times, samples, starts = np.array(recent[::-1]).T
        start = starts[np.argmax(times >= time)]
        near = (starts == start) & (times <= max(time + _FIT_SECONDS, times[starts == start][0]))
        estimate = self._estimate(times[near] - time, samples[near])
        return int(np.clip(round(estimate), start, self.count - 1))

    def _estimate(self, times: np.ndarray, samples: np.ndarray) -> float:
        """The sample at time 0."""
        rate = self._rate(times, samples)
        if abs(rate / self._sfreq - 1) > 0.05 and times[0] <= 0:  # not sent in real time
            return float(np.interp(0.0, np.maximum.accumulate(times), samples))
        # A chunk that is stamped on arrival is stamped late, never early: trust the promptest one nearby.
        near = np.abs(times) <= np.abs(times).min() + _NEAR_SECONDS
        return float(np.max(samples[near] - times[near] * rate))

    def _rate(self, times: np.ndarray, samples: np.ndarray) -> float:
        """The nominal rate, unless the timestamps clearly show another."""
        if len(times) < 3 or np.ptp(times) <= 0:
            return self._sfreq
        x, y = samples - samples.mean(), times - times.mean()
        period = x @ y / (x @ x)
        error = np.sqrt(np.sum((y - period * x) ** 2) / (len(x) - 2) / (x @ x))
        return float(1 / period) if period > 0 and abs(period - 1 / self._sfreq) > 4 * error else self._sfreq
