"""Follow the markers of a run: which clip a window lies in, and what goes into `events.tsv`."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass

from affectstream.clips import vocabulary
from affectstream.clips.clip import Clip
from affectstream.clips.placing import Place, WindowPlacer
from affectstream.clips.tracker import ClipTracker
from affectstream.recordings.source import Marker
from affectstream.session.events import SessionEvent

_LONGEST_WINDOW = 60.0  # seconds


@dataclass(frozen=True)
class Gap:
    sample: int  # the first one after it
    seconds: float


class ClipFollower:
    """Markers take effect by their sample and not by when they came, so speed changes no result."""

    def __init__(self, tracker: ClipTracker, sfreq: float, given: Iterable[Clip] = ()) -> None:
        self.tracker = tracker
        self._sfreq = sfreq
        self._placer = WindowPlacer(sfreq)
        self._waiting: list[Marker | Gap | Clip] = sorted(given, key=self._sample)
        self._settled: list[SessionEvent] = []

    def add(self, item: Marker | Gap) -> None:
        bisect.insort(self._waiting, item, key=self._sample)

    def place(self, start: int, stop: int) -> Place:
        """Where the window of these samples lies. Call it for each window in turn."""
        self._advance(stop)
        return self._placer.place(start, stop, self.tracker.clips, self.tracker.spoilt)

    def take_events(self, now: float) -> tuple[list[SessionEvent], list[SessionEvent]]:
        """Return the events that became final since the last call, and those that may still change."""
        settled, self._settled = self._settled, []
        return settled, [SessionEvent.of_clip(clip, now) for clip in self.tracker.clips]

    def finish(self, sample: int) -> None:
        self._advance(sample + 1)
        clips = self.tracker.clips
        if clips and clips[-1].position is not None and clips[-1].end is None:
            clips[-1].discarded = True  # the player never got to the end of it
        self.tracker.close(sample / self._sfreq)

    def _sample(self, item: Marker | Gap | Clip) -> int:
        return round(item.onset * self._sfreq) if isinstance(item, Clip) else item.sample

    def _advance(self, sample: int) -> None:
        """Apply what happened before `sample`."""
        tracker, now = self.tracker, sample / self._sfreq
        while self._waiting and self._sample(self._waiting[0]) < sample:
            item = self._waiting.pop(0)
            time = self._sample(item) / self._sfreq
            if isinstance(item, Clip):
                tracker.give(item)
            elif isinstance(item, Gap):
                tracker.lose(time, item.seconds)
                self._settled.append(SessionEvent(time, item.seconds, "gap", "gap"))
            else:
                self._apply(item, time)
        while len(tracker.clips) > 2:  # the last two can still be rated, discarded, or hold a window
            self._settled.append(SessionEvent.of_clip(tracker.clips.pop(0), now))
        if tracker.spoilt:
            tracker.spoilt = [bad for bad in tracker.spoilt if bad.end > now - _LONGEST_WINDOW]

    def _apply(self, marker: Marker, time: float) -> None:
        understood = self.tracker.add(marker)
        clip = (self.tracker.clips[-1].number or None) if self.tracker.clips else None
        if rating := vocabulary.parse_rating(marker.text):
            self._settled.append(SessionEvent.of_rating(time, clip, *rating))
        elif scale := vocabulary.parse_scale(marker.text):
            self._settled.append(SessionEvent.of_scale(time, clip, *scale))
        elif not understood:
            self._settled.append(SessionEvent(time, marker.duration, marker.text, "marker"))
