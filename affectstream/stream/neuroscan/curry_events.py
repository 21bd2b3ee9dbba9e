"""Place CURRY's events, which carry the server's sample numbers, among the samples that we received."""

import struct
from collections import deque

from affectstream.recordings.source import Marker

RECORD = struct.Struct("<4i520s")  # type, latency, start, end, annotation
_WRAP = 1 << 32
_REMEMBERED = 1024  # breaks, waiting events and recent markers
_SHORTEST_SPAN = 1.0  # seconds; anything shorter is the width of a pulse, not the length of a clip
_SAME_EVENT = 0.005  # seconds


def utf16(field: bytes) -> str:
    return field.decode("utf-16-le", errors="replace").split("\0")[0].strip()


def distance(start: int, stop: int) -> int:
    """Return `stop - start` for 32-bit sample numbers, which wrap around."""
    return (stop - start + _WRAP // 2) % _WRAP - _WRAP // 2


class EventPlacer:
    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._received = 0
        self._runs: deque[tuple[int, int]] = deque(
            maxlen=_REMEMBERED
        )  # server's number and ours, at each start
        self._waiting: deque[Marker] = deque(maxlen=_REMEMBERED)  # in the server's numbers
        self._recent: deque[tuple[Marker, bool]] = deque(maxlen=_REMEMBERED // 16)

    def skipped(self, first_sample: int) -> int:
        """Return how many samples the server left out before this one; negative if it counts anew."""
        if not self._runs:
            return 0
        number, ours = self._runs[-1]
        return distance(number + self._received - ours, first_sample)

    def add_samples(self, first_sample: int, count: int) -> None:
        skipped = self.skipped(first_sample)
        if skipped < 0:
            self._runs.clear()
        if skipped or not self._runs:
            self._runs.append((first_sample, self._received))
        self._received += count

    def add_events(self, body: bytes) -> None:
        """An event gives a marker with its code, and another with its annotation if it has one."""
        for code, _, start, end, annotation in RECORD.iter_unpack(body):
            seconds = distance(start, end) / self._sfreq if end else 0.0
            duration = seconds if seconds >= _SHORTEST_SPAN else 0.0
            texts = dict.fromkeys((str(code), utf16(annotation)))
            self._waiting.extend(Marker(start, text, duration) for text in texts if text)

    def due(self, triggers: list[Marker]) -> tuple[Marker, ...]:
        """Return `triggers` and the events whose samples have come, each once though both report it."""
        markers = [trigger for trigger in triggers if self._is_new(trigger, listed=False)]
        for _ in range(len(self._waiting) if self._runs else 0):
            event = self._waiting.popleft()
            placed = Marker(self._place(event.sample), event.text, event.duration)
            if placed.sample >= self._received:
                self._waiting.append(event)
            elif self._is_new(placed, listed=True):
                markers.append(placed)
        return tuple(markers)

    def _place(self, sample: int) -> int:
        """An event within a gap goes to the first sample after it."""
        limit = self._received
        for number, ours in reversed(self._runs):
            if (offset := distance(number, sample)) >= 0:
                return min(ours + offset, limit)
            limit = ours
        return limit

    def _is_new(self, marker: Marker, listed: bool) -> bool:
        reach = _SAME_EVENT * self._sfreq
        for other, other_listed in self._recent:
            if (
                other_listed != listed
                and other.text == marker.text
                and abs(other.sample - marker.sample) <= reach
            ):
                return False
        self._recent.append((marker, listed))
        return True
