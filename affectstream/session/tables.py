"""The rows of a session's tables, written and read. Every reader drops the half line that a crash leaves."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from affectstream.clips.tracker import Span
from affectstream.clips.windows import WindowTable
from affectstream.disk import replace_file
from affectstream.features.bands import BANDS
from affectstream.features.extractor import Window
from affectstream.live.status import Readout
from affectstream.text.labels import from_cell, to_cell

EVENTS, READOUTS, WINDOWS, REVISED = "events.tsv", "readout.csv", "windows.csv", "revised.csv"
_NOT_KNOWN = "n/a"


@dataclass(frozen=True)
class SessionEvent:
    onset: float
    duration: float  # of a gap: the seconds lost, which take no room in the recording
    trial_type: str | None  # a clip's label, the emotion rated, a marker's text, or else the kind
    kind: str  # clip, baseline, discarded, rating, gap or marker
    clip: int | None = None  # a clip's number, or that of the clip rated
    position: int | None = None  # in the playlist
    stimulus: str | None = None
    intensity: int | None = None
    finished: bool = True  # False for a clip that was running when the program died

    @classmethod
    def of_span(cls, span: Span, now: float) -> "SessionEvent":
        end = now if span.end is None else min(span.end, now)
        return cls(
            span.onset,
            max(0.0, end - span.onset),
            span.label if span.kind == "clip" else span.kind,
            "discarded" if span.discarded else span.kind,
            span.number or None,
            span.position,
            span.stimulus or None,
            finished=end == span.end,
        )


@dataclass(frozen=True)
class Revised:
    """The labels of the non-overlapping windows, revised once the session had ended (`offline` protocol)."""

    onsets: NDArray[np.float64]
    labels: tuple[str, ...]
    probabilities: NDArray[np.float64]  # (n_windows, n_classes)


def _line(cells: Iterable[object], delimiter: str = ",", blank: str = "") -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerow(_cell(cell, blank) for cell in cells)
    return text.getvalue().encode(errors="replace")


def _cell(value: object, blank: str) -> str:
    if isinstance(value, str):
        return to_cell(" ".join(value.replace("\t", " ").splitlines()))
    if isinstance(value, float):
        return repr(round(float(value), 6))
    return blank if value is None else str(int(value))  # type: ignore[call-overload]


def _rows(path: Path, delimiter: str = ",") -> Iterator[list[str]]:
    if path.exists():
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            rows = csv.reader((line for line in file if line.endswith("\n")), delimiter=delimiter)
            width = len(next(rows, []))
            yield from (row for row in rows if len(row) == width)


def event_lines(events: Iterable[SessionEvent]) -> bytes:
    return b"".join(_line(vars(event).values(), "\t", _NOT_KNOWN) for event in events)


def write_session_events(folder: Path, events: Iterable[SessionEvent]) -> None:
    in_order = sorted(events, key=lambda event: event.onset)
    replace_file(
        folder / EVENTS, _line((field.name for field in fields(SessionEvent)), "\t") + event_lines(in_order)
    )


def read_session_events(folder: Path) -> list[SessionEvent]:
    return sorted(map(_event, _rows(folder / EVENTS, "\t")), key=lambda event: event.onset)


def _event(row: list[str]) -> SessionEvent:
    cells = ["" if cell == _NOT_KNOWN else from_cell(cell) for cell in row]
    onset, duration, label, kind, clip, position, stimulus, intensity, finished = cells
    return SessionEvent(
        onset=float(onset),
        duration=float(duration),
        trial_type=label or None,
        kind=kind,
        clip=_integer(clip),
        position=_integer(position),
        stimulus=stimulus or None,
        intensity=_integer(intensity),
        finished=finished == "1",
    )


def _integer(cell: str) -> int | None:
    return int(cell) if cell else None


def readouts_header(classes: Sequence[str]) -> bytes:
    state = ("true_label", "clip", "alignment", "refits", "learned", "artefact", "bad_channels", "latency_ms")
    return _line(("onset", "duration", "label", *(f"p_{name}" for name in classes), *state))


def readout_line(readout: Readout) -> bytes:
    window = (readout.onset, readout.duration, readout.label, *readout.probabilities)
    state = (readout.true_label, readout.clip, readout.alignment, readout.refits, readout.learned)
    latency = None if readout.latency is None else round(readout.latency * 1e3, 2)
    return _line((*window, *state, readout.artefact, "|".join(readout.bad_channels), latency))


def read_readouts(folder: Path) -> list[Readout]:
    return [_readout(row) for row in _rows(folder / READOUTS)]


def _readout(row: list[str]) -> Readout:
    (
        onset,
        duration,
        label,
        *probabilities,
        truth,
        clip,
        alignment,
        refits,
        learned,
        artefact,
        bad,
        latency,
    ) = row
    return Readout(
        onset=float(onset),
        duration=float(duration),
        label=from_cell(label),
        probabilities=tuple(map(float, probabilities)),
        true_label=from_cell(truth) or None,
        clip=_integer(clip),
        alignment=alignment,
        artefact=artefact == "1",
        bad_channels=tuple(from_cell(bad).split("|")) if bad else (),
        refits=int(refits),
        learned=learned == "1",
        latency=float(latency) / 1e3 if latency else None,
    )


def windows_header(channels: Sequence[str]) -> bytes:
    return _line(
        ("onset", "clip", "artefact", "faults", *(f"{b}/{name}" for b in BANDS for name in channels))
    )


def window_line(onset: float, clip: int, window: Window) -> bytes:
    faults = "|".join(f"{column + 1}={window.faults[column]}" for column in np.flatnonzero(window.faults))
    entropy = (",%.4f" * window.band_entropy.size) % tuple(window.band_entropy.ravel().tolist())
    return f"{round(onset, 6)},{clip},{window.artefact:d},{faults}{entropy}\n".encode()


def read_windows(folder: Path, channels: Sequence[str]) -> WindowTable:
    rows = []
    for onset, clip, artefact, faulty, *entropy in _rows(folder / WINDOWS):
        faults = np.zeros(len(channels), dtype=np.uint8)
        for column, flags in (entry.split("=") for entry in faulty.split("|") if entry):
            faults[int(column) - 1] = int(flags)
        rows.append((float(onset), int(clip), np.array(entropy, dtype=np.float32), faults, artefact == "1"))
    return WindowTable.stack(channels, rows)


def revised_table(revised: Revised, classes: Sequence[str]) -> bytes:
    rows = zip(revised.onsets.tolist(), revised.labels, revised.probabilities.tolist(), strict=True)
    header = _line(("onset", "label", *(f"p_{name}" for name in classes)))
    return header + b"".join(_line((onset, label, *probabilities)) for onset, label, probabilities in rows)


def read_revised(folder: Path) -> Revised | None:
    rows = list(_rows(folder / REVISED))
    if not rows:
        return None
    onsets = np.array([row[0] for row in rows], dtype=float)
    return Revised(
        onsets, tuple(from_cell(row[1]) for row in rows), np.array([row[2:] for row in rows], float)
    )
