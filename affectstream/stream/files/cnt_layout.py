"""Decide how wide the samples of a .cnt file are, and how many there are.

The format does not store the width, and the sample count in real headers is often wrong. So the header, the
event table and the samples are weighed together.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from affectstream.errors import UserError
from affectstream.stream.files.cnt_events import (
    WRAP,
    EventTable,
    event_samples,
    find_table,
    is_convincing,
    read_table,
)
from affectstream.stream.files.cnt_signal import sample_width, signal_stops
from affectstream.stream.files.recording import damaged


@dataclass(frozen=True)
class Claims:
    """What the header and the file system say."""

    n_channels: int
    n_samples: int
    start: int  # byte of the first sample
    table_position: int
    size: int


@dataclass(frozen=True)
class Layout:
    width: int  # bytes
    n_samples: int
    table: EventTable | None
    notes: tuple[str, ...]


def find_layout(path: Path, file: BinaryIO, claims: Claims, bits: int | None) -> Layout:
    table = _locate_table(file, claims)
    end = table.position if table else claims.size
    if end - claims.start < 2 * claims.n_channels:
        raise damaged(path, "it holds no samples")
    seen = sample_width(file, claims.start, end, claims.n_channels)
    width = bits // 8 if bits else seen or _width_from_structure(claims, table)
    if width is None:
        raise UserError(
            f"{path.name}: neither the header nor the samples show whether it is 16-bit or 32-bit.\n"
            "Put `cnt_bits = 16` or `cnt_bits = 32` under [files] in a --config file "
            "(from Python, pass cnt_bits)."
        )
    n_samples, notes = _length(file, claims, table, width)
    if seen not in (None, width):
        notes.append(f"Read as {bits}-bit because cnt_bits says so, but the samples look otherwise.")
    if table is None:
        notes.append("The event table is missing, as after a crash, so there are no events.")
    elif not table.complete:
        notes.append(f"The event table is cut short; its first {len(table.records)} events were kept.")
    elif table.position != claims.table_position:
        notes.append("The event table is not where the header says; it was found after the samples.")
    return Layout(width, n_samples, table, tuple(notes))


def _locate_table(file: BinaryIO, claims: Claims) -> EventTable | None:
    start, n_channels, size = claims.start, claims.n_channels, claims.size
    positions = [at for at in range(claims.table_position, size, WRAP) if at > start]
    pointed = next(filter(None, (read_table(file, at, size) for at in reversed(positions))), None)
    if pointed and (pointed.position - start) % (2 * n_channels) == 0:
        return pointed
    # A file that was clipped in place keeps the remains of the longer one between its own table and the old.
    for width in (2, 4) if claims.n_samples > 0 else ():
        counted = read_table(file, start + claims.n_samples * n_channels * width, size)
        if counted and is_convincing(counted, start, n_channels):
            return counted
    return find_table(file, start, pointed.position if pointed else size, size, n_channels) or pointed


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

    if table is None and start < claims.table_position < end:  # the table is there, but damaged
        on_a_frame = (claims.table_position - start) % frame_bytes == 0
        is_short = end - claims.table_position < max(4096, 4 * frame_bytes)
        if on_a_frame and (is_short or stops_at(claims.table_position)):
            end = claims.table_position
    held, spare = divmod(end - start, frame_bytes)
    if 0 < claims.n_samples < held and (
        (table and spare) or stops_at(start + claims.n_samples * frame_bytes)
    ):
        ignored = end - start - claims.n_samples * frame_bytes
        return claims.n_samples, [f"{ignored:,} bytes after the last sample are not EEG and were left out."]
    notes = []
    if held != claims.n_samples:
        notes.append(
            f"The header counts {claims.n_samples:,} samples, but the file holds {held:,} "
            f"of {8 * width} bits; those were read."
        )
    if spare:
        notes.append("The file is cut off in the middle of a sample; that sample was left out.")
    return held, notes
