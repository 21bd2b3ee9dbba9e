"""Events tables: which stretch of which recording has which label."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from operator import attrgetter, eq
from pathlib import Path, PureWindowsPath

from affectstream.clips.vocabulary import BASELINE
from affectstream.errors import UserError
from affectstream.text.labels import clean_label
from affectstream.text.table import Row, Table, read_table

_COLUMNS = {
    "onset": ("onset", "start", "start_time", "onset_time", "begin"),
    "duration": ("duration", "length"),
    "end": ("end", "end_time", "stop", "offset"),
    "label": ("label", "trial_type", "trialtype", "emotion", "condition", "class"),
    "file": ("file", "filename", "file_name", "recording"),
    "kind": ("kind",),
}
_SESSION_KINDS = ("clip", BASELINE, "discarded", "rating", "gap", "marker")
_MAX_OVERLAPS = 10_000
_TOLERANCE = 0.01  # seconds; times are typed rounded


@dataclass(frozen=True)
class Event:
    onset: float  # seconds from the first sample
    duration: float
    label: str
    file: str | None = None
    line: int = 0

    @property
    def end(self) -> float:
        return self.onset + self.duration


def read_events(path: Path, encoding: str | None = None) -> list[Event]:
    """Read a user's table, a BIDS events.tsv, or the events.tsv of a session."""
    required = ("onset", "duration or end", "label")
    table = read_table(path, _COLUMNS, required, ("onset", "duration", "end"), encoding)
    rows = table.rows
    if all(row["kind"] in _SESSION_KINDS for row in rows):
        rows = [row for row in rows if row["kind"] == BASELINE or (row["kind"] == "clip" and row["label"])]
    events = [_event(table, row) for row in rows if not _is_instant(table, row)]
    if not events:
        cause = "no event with a label and a duration above 0" if table.rows else "no rows under its header"
        raise UserError(f"{path.name} has {cause}. Give each clip a row with onset, duration and label.")
    if any(event.file for event in events) and (bare := next((e for e in events if not e.file), None)):
        raise UserError(f"{path.name}, line {bare.line}: the file is empty. Name the recording in every row.")
    return events


def events_for(
    events: Sequence[Event], recording: Path, recordings: Sequence[Path], seconds: float
) -> tuple[list[Event], list[str]]:
    """Pick the events of one of `recordings`, which lasts `seconds`.

    They come back in order, inside the recording and without overlaps; the notes say what was cut.
    """
    name = recording.name
    if not any(event.file for event in events):
        if len(recordings) > 1:
            raise UserError(
                f"The events table has no file column, but there are {len(recordings)} recordings.\n"
                "Add a column `file` that names the recording of each row."
            )
        own = list(events)
    else:
        owners = {file: _owner(file, recordings) for file in {event.file or "" for event in events}}
        own = [event for event in events if owners[event.file or ""] == recording]
        if not own:
            named = ", ".join(sorted(owners)[:8])
            raise UserError(
                f"No row of the events table is for {name}; its file column has {named}.\n"
                "Correct the column, or leave that recording out."
            )
    inside, notes = _within(sorted(own, key=attrgetter("onset")), seconds)
    if not inside:
        raise UserError(
            f"Every event for {name} (from line {own[0].line}) is past the end of its {seconds:.1f} s.\n"
            "Give onsets in seconds from the start of the recording, not in samples or milliseconds."
        )
    separate, overlaps = _without_overlaps(inside)
    strays = _strays(events, recordings) if recording == recordings[0] else []
    return separate, [*(f"{name}: {note}" for note in (*notes, *overlaps)), *strays]


def _is_instant(table: Table, row: Row) -> bool:
    """BIDS tables list button presses and triggers among the trials, with no length or no type."""
    is_bids = table.headings["label"] == "trial_type" and table.path.suffix.lower() == ".tsv"
    return is_bids and ("label" not in row.cells or "duration" not in row.cells or not _duration(table, row))


def _duration(table: Table, row: Row) -> float:
    if (duration := table.seconds(row, "duration")) is not None:
        return duration
    if (end := table.seconds(row, "end")) is None:
        raise table.error(row, "the duration is empty. Give it in seconds.")
    return end - (table.seconds(row, "onset") or 0.0)


def _event(table: Table, row: Row) -> Event:
    onset = table.seconds(row, "onset")
    if onset is None:
        raise table.error(row, "the onset is empty. Give it in seconds, or delete the row.")
    if onset < 0:
        raise table.error(row, f"the onset {row['onset']} is negative. Count from the recording's start.")
    duration = _duration(table, row)
    if duration <= 0:
        raise table.error(row, f"the duration is {duration:g} s. Give a length above 0, or delete the row.")
    label = BASELINE if row["kind"] == BASELINE else clean_label(row["label"])
    if not label:
        raise table.error(row, "the label is empty. Name the emotion, or delete the row.")
    return Event(onset, duration, label, row["file"] or None, row.line)


def _owner(file: str, recordings: Sequence[Path]) -> Path | None:
    """The recording that shares the longest ending with `file`, in any case, with or without its suffix."""
    typed = [part.lower() for part in reversed(PureWindowsPath(file).parts)]

    def likeness(recording: Path) -> int:
        parts = [part.lower() for part in reversed(recording.absolute().parts)]
        if not typed or typed[0] not in (parts[0], recording.stem.lower()):
            return 0
        same_folders = takewhile(bool, map(eq, typed[1:], parts[1:]))
        return 1 + (typed[0] == parts[0]) + 2 * sum(same_folders)

    best = max(map(likeness, recordings))
    matches = list(dict.fromkeys(recording for recording in recordings if likeness(recording) == best))
    if best and len(matches) > 1:
        raise UserError(
            f"{file!r} in the events table could be {matches[0]} or {matches[1]}.\n"
            "Write its folder and suffix in the file column too."
        )
    return matches[0] if best else None


def _strays(events: Sequence[Event], recordings: Sequence[Path]) -> list[str]:
    """A misspelt file name would otherwise lose its rows in silence."""
    first_lines = {event.file: event.line for event in reversed(events) if event.file}
    return [
        f"line {line} of the events table names {file}, which is not among the recordings."
        for file, line in reversed(first_lines.items())
        if _owner(file, recordings) is None
    ]


def _within(events: list[Event], seconds: float) -> tuple[list[Event], list[str]]:
    inside, notes = [], []
    for event in events:
        what = f"the event on line {event.line} ({event.label}, {event.onset:g} to {event.end:g} s)"
        if event.onset >= seconds:
            notes.append(f"{what} starts past the end of the recording ({seconds:.1f} s), and was left out.")
            continue
        if event.end > seconds + _TOLERANCE:
            notes.append(f"{what} runs past the end of the recording ({seconds:.1f} s), and was cut there.")
        inside.append(replace(event, duration=seconds - event.onset) if event.end > seconds else event)
    return inside, notes


def _without_overlaps(events: list[Event]) -> tuple[list[Event], list[str]]:
    """A stretch with two labels is used for neither. One with the same label twice is used once."""
    rivals: list[list[Event]] = [[] for _ in events]
    notes: list[str] = []
    for index, first in enumerate(events):
        for later in range(index + 1, bisect_left(events, first.end - _TOLERANCE, key=attrgetter("onset"))):
            second = events[later]
            rivals[later].append(first)
            if second.label != first.label:
                rivals[index].append(second)
            notes.append(
                f"the events on line {first.line} ({first.label}) and line {second.line} ({second.label}) "
                f"overlap by {min(first.end, second.end) - second.onset:g} s; that stretch is used "
                + ("once." if second.label == first.label else "for neither.")
            )
            if len(notes) > _MAX_OVERLAPS:
                raise UserError("Nearly all the events overlap. Check that their durations are in seconds.")
    kept = filter(None, map(_longest_clear_part, events, rivals))
    return sorted(kept, key=attrgetter("onset")), notes


def _longest_clear_part(event: Event, rivals: list[Event]) -> Event | None:
    """One clip stays one trial, so that it is never tested against a part of itself."""
    if not rivals:
        return event
    parts = [(event.onset, event.end)]
    for rival in rivals:
        halves = [((start, min(end, rival.onset)), (max(start, rival.end), end)) for start, end in parts]
        parts = [(start, end) for pair in halves for start, end in pair if end - start > _TOLERANCE]
    if not parts:
        return None
    start, end = max(parts, key=lambda part: part[1] - part[0])
    return replace(event, onset=start, duration=end - start)
