"""Find out which stretches of which recordings carry which label."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from affectstream.calibrate.events import Event, events_for, read_events
from affectstream.calibrate.timeline import Span, spans_of
from affectstream.calibrate.vocabulary import BASELINE
from affectstream.errors import UserError
from affectstream.settings.markers import MarkerSettings
from affectstream.settings.schema import Settings
from affectstream.stream.files.source import FileSource
from affectstream.text.labels import clean_label


@dataclass
class Take:
    """One recording, with its clips and baselines."""

    path: Path
    spans: list[Span]
    notes: list[str] = field(default_factory=list)


def find_takes(paths: Sequence[Path], table: Path | None, settings: Settings) -> list[Take]:
    """Label recordings by an events table, or else by their own markers. Clips are numbered throughout."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise UserError("A recording is given twice, so its clips would check themselves. Give each once.")
    events = read_events(table, settings.files.encoding) if table else None
    takes = [_take(path, paths, events, settings) for path in paths]
    spans = [span for take in takes for span in take.spans]
    if len({span.label for span in spans if span.kind == "clip"}) == 1:
        for span in spans:  # "baseline" against one task is a fair pair of classes
            span.kind, span.label = "clip", span.label or BASELINE
    for number, span in enumerate((span for span in spans if span.kind == "clip"), start=1):
        span.number = number
    return takes


def _take(path: Path, paths: Sequence[Path], events: list[Event] | None, settings: Settings) -> Take:
    source = FileSource(path, settings.files)
    try:
        sfreq = source.info.sfreq
        seconds, markers = source.n_samples / sfreq, source.all_markers
    finally:
        source.close()
    if events is None:
        spans, notes = spans_of(markers, sfreq, seconds, settings.markers), []
    else:
        own, notes = events_for(events, path, paths, seconds)
        spans = [_span(event, seconds, settings.markers) for event in own]
    spans = [span for span in spans if not span.discarded and (span.label or span.kind == "baseline")]
    if not spans:
        remedy = "Check its rows in the events table" if events else "Give a table with --events"
        raise UserError(f"{path} has no labelled clips. {remedy}, or map its markers in [markers] labels.")
    return Take(path, sorted(spans, key=lambda span: span.onset), notes)


def _span(event: Event, seconds: float, settings: MarkerSettings) -> Span:
    end = min(event.onset + event.duration, seconds)
    if event.label in map(clean_label, settings.rest):
        return Span("baseline", event.onset, end)
    names = {clean_label(code): clean_label(label) for code, label in settings.labels.items()}
    return Span("clip", event.onset, end, names.get(event.label, event.label))
