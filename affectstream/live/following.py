"""Follow the markers of a run: which clip a window lies in, and what goes into `events.tsv`."""

import bisect
from dataclasses import dataclass

from affectstream.clips import vocabulary
from affectstream.clips.tracker import ClipTracker, Span
from affectstream.recordings.source import Marker
from affectstream.session.tables import SessionEvent

# Windows come once a second, so a clip's edges are rounded to the nearest one.
_EDGE_TOLERANCE = 0.5


@dataclass(frozen=True)
class Gap:
    sample: int  # the first one after it
    seconds: float


class ClipFollower:
    """Markers take effect by their sample and not by when they came, so speed changes no result."""

    def __init__(self, timeline: ClipTracker, sfreq: float) -> None:
        self.timeline = timeline
        self._sfreq = sfreq
        self._waiting: list[Marker | Gap] = []
        self._settled: list[SessionEvent] = []

    def add(self, item: Marker | Gap) -> None:
        bisect.insort(self._waiting, item, key=lambda waiting: waiting.sample)

    def advance(self, sample: int) -> None:
        """Apply what happened before `sample`."""
        while self._waiting and self._waiting[0].sample < sample:
            item = self._waiting.pop(0)
            time = item.sample / self._sfreq
            if isinstance(item, Gap):
                self.timeline.lose(time, item.seconds)
                self._settled.append(SessionEvent(time, item.seconds, "gap", "gap"))
            else:
                self._apply(item, time)
        spans = self.timeline.spans
        while len(spans) > 2:  # the last two can still be rated, discarded, or hold a window
            old = spans.pop(0)
            self._settled.append(SessionEvent.of_span(old, sample / self._sfreq))

    def span_at(self, onset: float, end: float) -> Span | None:
        for span in reversed(self.timeline.spans):
            inside = span.onset - _EDGE_TOLERANCE <= onset and (
                span.end is None or end < span.end + _EDGE_TOLERANCE
            )
            if inside and not span.discarded:
                return span
        return None

    def take_events(self, now: float) -> tuple[list[SessionEvent], list[SessionEvent]]:
        """Return the events that became final since the last call, and those that may still change."""
        settled, self._settled = self._settled, []
        return settled, [SessionEvent.of_span(span, now) for span in self.timeline.spans]

    def finish(self, sample: int) -> None:
        self.advance(sample + 1)
        now = sample / self._sfreq
        spans = self.timeline.spans
        if spans and spans[-1].position is not None and spans[-1].end is None:
            spans[-1].discarded = True  # the player never got to the end of it
        self.timeline.close(now)

    def _apply(self, marker: Marker, time: float) -> None:
        understood = self.timeline.add(marker)
        if rating := vocabulary.parse_rating(marker.text):
            spans = self.timeline.spans
            clip = (spans[-1].number or None) if spans else None
            self._settled.append(SessionEvent(time, 0.0, rating[0], "rating", clip, intensity=rating[1]))
        elif not understood:
            self._settled.append(SessionEvent(time, marker.duration, marker.text, "marker"))
