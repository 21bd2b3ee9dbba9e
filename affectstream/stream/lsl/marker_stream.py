"""Read one marker stream, through outages of the network."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from affectstream.recordings.marker_streams import MarkerReader
from affectstream.recordings.stream_header import channel_field
from affectstream.stream.lsl.clock import FIRST_CORRECTION, MarkerClock, now
from affectstream.stream.lsl.discovery import Stream
from affectstream.stream.lsl.inlet import Inlet
from affectstream.stream.lsl.redial import Redial

POLL = 0.2
_MOST_INLETS = 3
_REMEMBERED = 4096  # markers, to know one that comes over a second inlet


class Mark(NamedTuple):
    """A marker that has a time, but no sample yet."""

    text: str
    stamp: float
    duration: float = 0.0
    clock: MarkerClock | None = None  # None: the stamp is on our LSL clock
    arrival: float = 0.0


class MarkerFollower(threading.Thread):
    """Silence says nothing about a marker stream; its sign of life is that it answers the search.

    When it has not, another inlet is opened beside the old one, which may be dead or may yet bring the
    markers of the outage. What comes over both counts once.
    """

    def __init__(self, stream: Stream, deliver: Callable[[Mark], None], closed: threading.Event) -> None:
        super().__init__(name="markers", daemon=True)
        self.stream = stream
        self.in_reach: Sequence[Stream] = (stream,)  # the listener keeps it up to date
        self.subscribed = threading.Event()
        self._deliver, self._closed = deliver, closed
        self._clock = MarkerClock(stream.address, None)
        self._redial = Redial(stream)
        self._inlets: list[Inlet] = []
        self._readers: dict[Inlet, MarkerReader] = defaultdict(
            lambda: MarkerReader(stream.format, stream.type, stream.sfreq, self._labels)
        )
        self._brought_by: dict[tuple[object, ...], Inlet] = {}
        self._labels: Sequence[str] = ()
        self._held: list[Mark] = []  # while the clock's first correction is on its way

    @property
    def missed_for(self) -> float:
        """Seconds since it dropped out of the search."""
        since = self._redial.missing_since
        return 0.0 if since is None else time.monotonic() - since

    def run(self) -> None:
        self._inlets.append(first := Inlet(self.stream))
        try:
            with suppress(ConnectionError), closing(self._redial):
                self._labels = channel_field(first.description(), self.stream.n_channels, "label", "name")
                first.subscribe()
                self.subscribed.set()
                self._follow()
        finally:
            self.subscribed.set()
            self._release()
            for inlet in self._inlets:
                inlet.close()

    def _follow(self) -> None:
        patient_until = time.monotonic() + FIRST_CORRECTION
        while self._inlets and not (self._closed.is_set() or self._is_replaced()):
            if (correction := self._inlets[-1].correction()) is not None:
                self._clock.correction = correction
            for inlet in list(self._inlets):
                try:
                    self._drain(inlet, POLL if inlet is self._inlets[-1] else 0.0)
                except ConnectionError:
                    self._drop(inlet)
            if self._clock.correction is not None or time.monotonic() > patient_until:
                self._release()
            if fresh := self._redial.poll(self.in_reach):
                self._inlets.append(fresh)
                if len(self._inlets) > _MOST_INLETS:
                    self._drop(self._inlets[0])

    def _is_replaced(self) -> bool:
        """A program that was restarted during an outage never closed its old stream's connection."""
        ours = self.stream
        namesakes = [one for one in self.in_reach if (one.name, one.host) == (ours.name, ours.host)]
        return self.missed_for > 0 and bool(namesakes) and ours not in self.in_reach

    def _drain(self, inlet: Inlet, timeout: float) -> None:
        for _ in range(max(1, inlet.waiting)):
            if (sample := inlet.pull_texts(timeout)) is None:
                return
            values, stamp = sample
            events = self._readers[inlet].read(values, stamp)
            if events and not self._came_already(inlet, values, stamp):
                self._held += [Mark(text, stamp, duration, self._clock, now()) for text, duration in events]

    def _came_already(self, inlet: Inlet, values: list[str], stamp: float) -> bool:
        if len(self._brought_by) > _REMEMBERED:
            del self._brought_by[next(iter(self._brought_by))]
        return self._brought_by.setdefault((stamp, *values), inlet) is not inlet

    def _release(self) -> None:
        for mark in self._held:
            self._deliver(mark)
        self._held.clear()

    def _drop(self, inlet: Inlet) -> None:
        self._inlets.remove(inlet)
        self._readers.pop(inlet, None)
        inlet.close()
