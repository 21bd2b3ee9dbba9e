"""Give a sample to markers that come with a time."""

import time
from collections import deque

from affectstream.recordings.source import Marker
from affectstream.stream.lsl.marker_stream import Mark
from affectstream.stream.sample_clock import SampleClock

_SAME_EVENT = 0.05  # seconds


class MarkPlacer:
    """Any thread may append to `marks`; one thread calls the methods."""

    def __init__(self, marks: deque[Mark], sample_clock: SampleClock, sfreq: float) -> None:
        self._marks, self._sample_clock, self._sfreq = marks, sample_clock, sfreq
        self._waiting: list[Mark] = []  # on our clock, but ahead of the samples
        self._began: float | None = None
        self._recent_own: deque[Marker] = deque(maxlen=64)
        self._recent_placed: deque[Marker] = deque(maxlen=64)

    def merge(self, own: tuple[Marker, ...], clock_shift: float) -> tuple[Marker, ...]:
        """Add the marks that are due to the markers that came with the samples.

        An event that takes both ways, as a trigger code and on a marker stream, counts once.
        """
        if self._sample_clock.latest is None:
            return own
        self._began = self._began or time.monotonic()
        if not (own or self._marks or self._waiting):
            return ()
        self._take_new(clock_shift, self._sample_clock.count / self._sfreq - (time.monotonic() - self._began))
        own = self._without_twins(own, self._recent_placed)
        self._recent_own += own
        placed = self._without_twins(self._place_due(self._sample_clock.latest), self._recent_own)
        self._recent_placed += placed
        return own + placed

    def leftovers(self) -> tuple[Marker, ...]:
        """The marks after the end of the samples, put on the last one."""
        last = max(self._sample_clock.count - 1, 0)
        return tuple(Marker(last, mark.text, mark.duration) for mark in (*self._waiting, *self._marks.copy()))

    def _take_new(self, clock_shift: float, lead: float) -> None:
        while self._marks:
            mark = self._marks.popleft()
            if mark.clock:
                mark = mark._replace(stamp=mark.clock.to_local(mark.stamp, mark.arrival, clock_shift, lead))
            self._waiting.append(mark)

    def _place_due(self, latest: float) -> tuple[Marker, ...]:
        due = sorted((mark for mark in self._waiting if mark.stamp <= latest), key=lambda mark: mark.stamp)
        self._waiting = [mark for mark in self._waiting if mark.stamp > latest]
        return tuple(
            Marker(self._sample_clock.sample_at(mark.stamp), mark.text, mark.duration) for mark in due
        )

    def _without_twins(self, markers: tuple[Marker, ...], earlier: deque[Marker]) -> tuple[Marker, ...]:
        reach = _SAME_EVENT * self._sfreq
        return tuple(
            marker
            for marker in markers
            if not any(
                one.text == marker.text and abs(one.sample - marker.sample) <= reach for one in earlier
            )
        )
