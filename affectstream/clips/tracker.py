"""Turn markers into clips and rest baselines."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from affectstream.clips import vocabulary
from affectstream.recordings.source import Marker
from affectstream.settings.markers import MarkerSettings
from affectstream.text.labels import clean_label

_SHORTEST_CLIP = 1.0  # seconds; a shorter annotation is a point event
_NOT_CLIPS = ("bad_", "bad ", "edge", "boundary")  # how MNE and EEGLAB annotate spoilt stretches


@dataclass(eq=False)
class Span:
    """A clip or a baseline, in seconds of the recording."""

    kind: Literal["clip", "baseline"]
    onset: float
    end: float | None = None  # None until something ends it
    label: str | None = None
    number: int = 0  # clips count from 1
    position: int | None = None  # in the playlist
    stimulus: str = ""
    discarded: bool = False
    rating: str | None = None
    intensity: int | None = None


class ClipTracker:
    """Give it markers in order. `spans` holds the clips and baselines so far."""

    def __init__(
        self,
        sfreq: float,
        settings: MarkerSettings,
        labels: Iterable[str] = (),
        *,
        player_only: bool = False,
        clips_before: int = 0,
    ) -> None:
        """A marker that is one of `labels` starts a clip. With `player_only`, only the player starts any."""
        self.spans: list[Span] = []
        self.player_only = player_only
        self.expects_clips = player_only or bool(settings.labels)
        self._sfreq = sfreq
        self._settings = settings
        self._clips = clips_before
        self._labels = {label: label for label in labels}
        self._labels |= {clean_label(code): clean_label(label) for code, label in settings.labels.items()}
        self._starts = {clean_label(text) for text in settings.start}
        self._rests = {vocabulary.BASELINE, *map(clean_label, settings.rest)}
        self._ends = {vocabulary.END, vocabulary.CUE, *map(clean_label, settings.end)}

    def add(self, marker: Marker) -> bool:
        """Take in a marker, and say whether it meant anything here."""
        time, text = marker.sample / self._sfreq, clean_label(marker.text)
        end = time + marker.duration if marker.duration >= _SHORTEST_CLIP else None
        if played := vocabulary.parse_clip(marker.text):
            label, position, stimulus = played
            self.player_only = True
            self._open(Span("clip", time, end, clean_label(label), position=position, stimulus=stimulus))
        elif rating := vocabulary.parse_rating(marker.text):
            self._rate(time, clean_label(rating[0]), rating[1])
        elif self._starts_clip(text, lasts=end is not None):
            if end is None and self._settings.duration:
                end = time + self._settings.duration
            self._open(
                Span("clip", time, end, None if text in self._starts else self._labels.get(text, text))
            )
        elif text in self._rests:
            self._open(Span("baseline", time, end))
        elif text in self._ends:
            self.close(time)
        elif text == vocabulary.DISCARD:
            self.close(time)
            for last in self.spans[-1:]:
                last.discarded = True
        else:
            return False
        return True

    def close(self, time: float) -> None:
        """End the span that is still running at `time`."""
        if self.spans and ((last := self.spans[-1]).end is None or last.end > time):
            last.end = max(time, last.onset)

    def lose(self, time: float, seconds: float) -> None:
        """Samples were lost at `time`, so a span of known length ends that much earlier in the recording."""
        if self.spans and (end := self.spans[-1].end) is not None and end > time:
            self.close(max(time, end - seconds))

    def _starts_clip(self, text: str, lasts: bool) -> bool:
        if self.player_only:
            return False
        if text in self._labels or text in self._starts:
            return True
        reserved = text in self._rests or text in self._ends or text.startswith(_NOT_CLIPS)
        return lasts and bool(text) and not reserved and not self._settings.labels

    def _open(self, span: Span) -> None:
        self.close(span.onset)
        if span.kind == "clip":
            self._clips += 1
            span.number = self._clips
        self.spans.append(span)

    def _rate(self, time: float, label: str, intensity: int | None) -> None:
        self.close(time)
        if self.spans and (last := self.spans[-1]).kind == "clip":
            last.rating, last.intensity = label, intensity


def spans_of(markers: Iterable[Marker], sfreq: float, seconds: float, settings: MarkerSettings) -> list[Span]:
    """Return the spans of a finished recording.

    If the settings name no labels and no marker has a duration, every marker starts a clip of that name.
    """
    markers = sorted(markers, key=lambda marker: marker.sample)
    timeline = ClipTracker(sfreq, settings)
    unexplained = {clean_label(marker.text) for marker in markers if not timeline.add(marker)}
    if not settings.labels and not any(span.label for span in timeline.spans):
        labels = (text for text in unexplained if text and not text.startswith(_NOT_CLIPS))
        timeline = ClipTracker(sfreq, settings, labels)
        for marker in markers:
            timeline.add(marker)
    timeline.close(seconds)
    return timeline.spans
