"""Decide how wide the samples of a .cnt file are, and how many there are.

The format does not store the width, and the sample count in real headers is often wrong. So the header, the
event table and the samples are weighed together.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from affectstream.errors import UserError
from affectstream.recordings.cnt_events import (
    WRAP,
    EventTable,
    event_samples,
    find_table,
    is_convincing,
    read_table,
)
from affectstream.recordings.cnt_signal import sample_width, signal_stops
from affectstream.recordings.recording import damaged


@dataclass(frozen=True)
class Claims:
    """What the header and the file system say."""

    n_channels: int
    n_samples: int
    start: int  # byte of the first sample
    table_position: int
    size: int


@dataclass(frozen=True)
class CntLayout:
    width: int  # bytes
    n_samples: int
    table: EventTable | None
    notes: tuple[str, ...]


def find_layout(path: Path, file: BinaryIO, claims: Claims, bits: int | None) -> CntLayout:
    pointed, first = _locate_tables(file, claims)
    table = pointed or first
    end = first.position if first else claims.size
    if end - claims.start < 2 * claims.n_channels:
        raise damaged(path, "it holds no samples")
    seen = sample_width(file, claims.start, end, claims.n_channels)
    width = bits // 8 if bits else seen or _width_from_structure(claims, first)
    if width is None:
        raise UserError(
            f"{path.name}: neither the header nor the samples show whether it is 16-bit or 32-bit.\n"
            "Give --cnt-bits 16 or --cnt-bits 32 (from Python, pass cnt_bits)."
        )
    n_samples, notes = _length(file, claims, first, width)
    if pointed and pointed is not first:
        notes.append(_not_eeg(pointed.position - end))
    if seen not in (None, width):
        notes.append(f"Read as {bits}-bit because cnt_bits says so, but the samples look otherwise.")
    if table is None:
        notes.append("The event table is missing or damaged, as after a crash, so there are no events.")
    elif not table.complete:
        notes.append(f"The event table is cut short; its first {len(table.records)} events were kept.")
    elif pointed is None:
        notes.append("The event table is not where the header says; it was found after the samples.")
    return CntLayout(width, n_samples, table, tuple(notes))


def _locate_tables(file: BinaryIO, claims: Claims) -> tuple[EventTable | None, EventTable | None]:
    """Return the table that the header points to, and the table that ends the samples.

    They differ in a file that was clipped in place: the remains of the longer one lie between them.
    """
    start, n_channels, size = claims.start, claims.n_channels, claims.size
    positions = [at for at in range(claims.table_position, size, WRAP) if at > start]
    tables = [table for at in reversed(positions) if (table := read_table(file, at, size))]
    pointed = next((t for t in tables if t.complete or _is_cut_short(file, t.position)), None)
    if pointed and (pointed.position - start) % (2 * n_channels) == 0:
        return pointed, pointed
    end = pointed.position if pointed else size
    for at in (start + claims.n_samples * n_channels * width for width in (2, 4)):
        counted = read_table(file, at, size) if start < at < end else None
        if counted and is_convincing(counted, start, n_channels):
            return pointed, counted
    return pointed, find_table(file, start, end, size, n_channels) or pointed


def _is_cut_short(file: BinaryIO, position: int) -> bool:
    """Tell the start of a table from samples that a stale header points into."""
    file.seek(position + 3)
    return not any(file.read(6))  # a length under 64 kB, then the field that is always 0


def _width_from_structure(claims: Claims, table: EventTable | None) -> int | None:
    """For samples that tell nothing, such as a flat line."""
    wide_frame = 4 * claims.n_channels
    for end in (table.position,) if table else (claims.table_position, claims.size):
        for width in (2, 4):
            if 0 < claims.n_samples * claims.n_channels * width == end - claims.start:
                return width
    if table is None:
        return None
    n_wide, spare = divmod(table.position - claims.start, wide_frame)
    as_narrow = event_samples(table, claims.start, wide_frame // 2)
    if table.counts_samples:
        between_wide_frames = any(n_wide < sample <= 2 * n_wide for sample in as_narrow)
    else:
        between_wide_frames = any(sample % 2 for sample in as_narrow)
    return 2 if spare == wide_frame // 2 or between_wide_frames else None


def _length(file: BinaryIO, claims: Claims, table: EventTable | None, width: int) -> tuple[int, list[str]]:
    start, frame_bytes = claims.start, width * claims.n_channels
    end = table.position if table else claims.size

    def stops_at(position: int) -> bool:
        return signal_stops(file, start, position, end, claims.n_channels, width)

    if table is None and start < claims.table_position < end:  # a table may be there, but damaged
        on_a_frame = (claims.table_position - start) % frame_bytes == 0
        is_short = end - claims.table_position < max(4096, 4 * frame_bytes)
        if on_a_frame and (is_short or stops_at(claims.table_position)):
            end = claims.table_position
    held, spare = divmod(end - start, frame_bytes)
    if 0 < claims.n_samples < held and (
        (table and spare) or stops_at(start + claims.n_samples * frame_bytes)
    ):
        return claims.n_samples, [_not_eeg(end - start - claims.n_samples * frame_bytes)]
    notes = []
    if held != claims.n_samples:
        notes.append(
            f"The header counts {claims.n_samples} samples, but the file holds {held} "
            f"of {8 * width} bits; those were read."
        )
    if spare:
        notes.append("The file is cut off in the middle of a sample; that sample was left out.")
    return held, notes


def _not_eeg(n_bytes: int) -> str:
    return f"{n_bytes:,} bytes after the last sample are not EEG and were left out."
