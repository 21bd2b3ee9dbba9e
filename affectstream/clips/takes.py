"""Find out which stretches of which recordings carry which label."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from affectstream.clips.events import Event, events_for, read_events
from affectstream.clips.tracker import Span, spans_of
from affectstream.errors import UserError
from affectstream.recordings.file_source import FileSource
from affectstream.recordings.source import Marker
from affectstream.settings.markers import MarkerSettings
from affectstream.settings.schema import Settings
from affectstream.text.labels import clean_label


@dataclass
class Take:
    """One recording, with its clips and baselines."""

    path: Path
    spans: list[Span]
    notes: list[str] = field(default_factory=list)


def find_take(path: Path, paths: Sequence[Path], events: list[Event] | None, settings: Settings) -> Take:
    """Label one of `paths` by the rows of an events table, or else by its own markers."""
    source = FileSource(path, settings.files)
    try:
        sfreq = source.info.sfreq
        seconds, markers = source.n_samples / sfreq, source.all_markers
    finally:
        source.close()
    notes: list[str] = []
    if events is None:
        spans = spans_of(markers, sfreq, seconds, settings.markers)
    else:
        own, notes = events_for(events, path, paths, seconds)
        # Against a single other label, "baseline" is a class and no rest.
        has_rest = len({event.label for event in events}) != 2
        spans = [_span(event, seconds, settings.markers, has_rest) for event in own]
    spans = [span for span in spans if not span.discarded and (span.label or span.kind == "baseline")]
    if not spans:
        remedy = "Check its rows in the events table" if events else "Give a table with --events"
        raise UserError(f"{path} has no labelled clips. {remedy}, or map its markers in [markers] labels.")
    return Take(path, sorted(spans, key=lambda span: span.onset), notes)


def open_with_events(path: Path, table: Path | None, settings: Settings) -> FileSource:
    """Open a recording, with the clips of an events table, if there is one, in place of its own markers."""
    source = FileSource(path, settings.files)
    if table:
        sfreq = source.info.sfreq
        events, notes = events_for(
            read_events(table, settings.files.encoding), path, [path], source.n_samples / sfreq
        )
        markers = (Marker(round(event.onset * sfreq), event.label, event.duration) for event in events)
        source.all_markers = tuple(sorted(markers, key=lambda marker: marker.sample))
        source.info = replace(source.info, notes=(*source.info.notes, *notes))
    return source


def number_clips(takes: Sequence[Take]) -> None:
    """Number the clips through all the recordings."""
    clips = (span for take in takes for span in take.spans if span.kind == "clip")
    for number, span in enumerate(clips, start=1):
        span.number = number


def _span(event: Event, seconds: float, settings: MarkerSettings, has_rest: bool) -> Span:
    end = min(event.onset + event.duration, seconds)
    if has_rest and event.label in map(clean_label, settings.rest):
        return Span("baseline", event.onset, end)
    names = {clean_label(code): clean_label(label) for code, label in settings.labels.items()}
    return Span("clip", event.onset, end, names.get(event.label, event.label))
