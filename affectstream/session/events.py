"""`events.tsv`: the clips of a session, and all else that happened in it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path

from affectstream.clips.clip import CLIP_KINDS, Clip, ScaleAnswer, Spoilt
from affectstream.clips.tracker import is_bad
from affectstream.disk import replace_file
from affectstream.session import cells
from affectstream.text.labels import clean_label, from_cell

EVENTS = "events.tsv"
_NOT_KNOWN = "n/a"


@dataclass(frozen=True)
class SessionEvent:
    """One row of `events.tsv`, whose columns docs/formats.md describes."""

    onset: float
    duration: float  # of a gap: the seconds lost, which take no room in the recording
    trial_type: str | None  # a clip's label, the emotion rated, a scale, a marker's text, or else the kind
    kind: str  # clip, warm-up, practice, baseline, discarded, rating, scale, gap or marker
    clip: int | None = None  # a clip's number, or that of the clip rated
    position: int | None = None  # in the playlist
    stimulus: str | None = None
    intensity: int | None = None  # of a rating, or the answer on a scale
    finished: bool = True  # False for a clip that was running when the program died
    lowest: int | None = None  # of a scale
    highest: int | None = None
    condition: str | None = None
    note: str | None = None

    @classmethod
    def of_clip(cls, clip: Clip, now: float) -> "SessionEvent":
        end = now if clip.end is None else min(clip.end, now)
        return cls(
            clip.onset,
            max(0.0, end - clip.onset),
            clip.kind if clip.kind == "baseline" else clip.label,
            "discarded" if clip.discarded else clip.kind,
            clip.number or None,
            clip.position,
            clip.stimulus or None,
            finished=end == clip.end,
            condition=clip.condition or None,
            note=clip.note or None,
        )

    @classmethod
    def of_rating(cls, time: float, clip: int | None, emotion: str, intensity: int | None) -> "SessionEvent":
        return cls(time, 0.0, emotion, "rating", clip, intensity=intensity)

    @classmethod
    def of_scale(cls, time: float, clip: int | None, name: str, answer: ScaleAnswer) -> "SessionEvent":
        value, lowest, highest = answer
        return cls(time, 0.0, name, "scale", clip, intensity=value, lowest=lowest, highest=highest)


def events_of(clips: Iterable[Clip], seconds: float) -> list[SessionEvent]:
    """The rows for finished clips, with each one's ratings at its end."""
    events = []
    for clip in clips:
        events.append(shown := SessionEvent.of_clip(clip, seconds))
        end = shown.onset + shown.duration
        if clip.rating:
            events.append(SessionEvent.of_rating(end, shown.clip, clip.rating, clip.intensity))
        events += [SessionEvent.of_scale(end, shown.clip, *scale) for scale in clip.scales.items()]
    return events


def clips_of(events: Iterable[SessionEvent]) -> list[Clip]:
    """The clips and baselines that count, with their ratings."""
    events = list(events)
    clips = [
        Clip(
            kind,
            event.onset,
            event.onset + event.duration,
            None if kind == "baseline" else event.trial_type,
            event.clip or 0,
            event.position,
            event.stimulus or "",
            event.condition or "",
            note=event.note or "",
        )
        for event in events
        for kind in CLIP_KINDS
        if event.kind == kind and not is_cut_short(event)
    ]
    numbered = {clip.number: clip for clip in clips if clip.number}
    for event in events:
        if (clip := numbered.get(event.clip or 0)) is None or not event.trial_type:
            continue
        if event.kind == "rating":
            clip.rating, clip.intensity = clean_label(event.trial_type), event.intensity
        elif event.kind == "scale":
            answer = ScaleAnswer(event.intensity or 0, event.lowest or 0, event.highest or 0)
            clip.scales[event.trial_type] = answer
    return clips


def spoilt_of(events: Iterable[SessionEvent]) -> list[Spoilt]:
    marked = (event for event in events if event.kind == "marker" and is_bad(event.trial_type or ""))
    return [Spoilt(event.onset, event.onset + event.duration) for event in marked]


def is_cut_short(event: SessionEvent) -> bool:
    """A playlist's clip that a crash cut short is shown again, so its first showing does not count."""
    return event.kind in CLIP_KINDS and event.position is not None and not event.finished


def event_lines(events: Iterable[SessionEvent]) -> bytes:
    return b"".join(cells.line(vars(event).values(), "\t", _NOT_KNOWN) for event in events)


def write_events(folder: Path, events: Iterable[SessionEvent]) -> None:
    header = cells.line((field.name for field in fields(SessionEvent)), "\t")
    replace_file(folder / EVENTS, header + event_lines(sorted(events, key=lambda event: event.onset)))


def read_events(folder: Path) -> list[SessionEvent]:
    return sorted(map(_event, cells.body(folder / EVENTS, "\t")), key=lambda event: event.onset)


def _event(row: list[str]) -> SessionEvent:
    texts = ["" if cell == _NOT_KNOWN else from_cell(cell) for cell in row]
    onset, duration, label, kind, clip, position, stimulus, intensity, finished, *later = texts
    lowest, highest, condition, note = later or [""] * 4  # format version 1 lacks these
    return SessionEvent(
        onset=float(onset),
        duration=float(duration),
        trial_type=label or None,
        kind=kind,
        clip=cells.integer(clip),
        position=cells.integer(position),
        stimulus=stimulus or None,
        intensity=cells.integer(intensity),
        finished=finished == "1",
        lowest=cells.integer(lowest),
        highest=cells.integer(highest),
        condition=condition or None,
        note=note or None,
    )
