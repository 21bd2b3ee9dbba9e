"""The event table that follows the samples of a Neuroscan .cnt file."""

import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from affectstream.recordings.source import Marker

WRAP = 2**32  # positions are stored in 32 bits, however long the file is

_HEAD = struct.Struct("<BII")  # type, bytes of records, and a field that is always 0
_RECORD_BYTES = {1: 8, 2: 19, 3: 19}
_FIELDS = {"names": ["code", "key", "flags", "position"], "formats": ["<u2", "u1", "u1", "<u4"]}
_MAX_EVENTS = 500_000
_SEARCHED_BYTES = 16 * 2**20
_MAX_CANDIDATES = 2000
_REJECT, _ACCEPT, _PAUSE = 0xC, 0xD, 0xE  # upper half of `flags`; the lower half is the response pad


@dataclass(frozen=True)
class EventTable:
    position: int
    counts_samples: bool  # type 3 holds sample numbers; types 1 and 2 hold byte positions
    records: NDArray[Any]
    complete: bool
    ends_file: bool


def read_table(file: BinaryIO, position: int, size: int) -> EventTable | None:
    """Return the table at `position`, or None if none starts there."""
    if position + _HEAD.size > size:
        return None
    file.seek(position)
    kind, length, _ = _HEAD.unpack(file.read(_HEAD.size))
    record = _RECORD_BYTES.get(kind)
    if record is None or length % record or length > _MAX_EVENTS * record:
        return None
    body = file.read(min(length, size - position - _HEAD.size))
    layout = np.dtype({**_FIELDS, "itemsize": record})  # type: ignore[call-overload]
    records = np.frombuffer(body, layout, len(body) // record)
    return EventTable(position, kind == 3, records, len(body) == length, file.tell() == size)


def find_table(file: BinaryIO, start: int, end: int, size: int, n_channels: int) -> EventTable | None:
    """Search the last part of bytes [start, end) for a table that the header does not point to."""
    step = 2 * n_channels
    first = start + max(0, end - start - _SEARCHED_BYTES) // step * step
    file.seek(first)
    tail = np.frombuffer(file.read(end - first), np.uint8)
    if len(tail) < _HEAD.size:
        return None
    heads = np.lib.stride_tricks.sliding_window_view(tail, _HEAD.size)[::step]
    likely = np.flatnonzero((heads[:, 0] >= 1) & (heads[:, 0] <= 3))
    likely = likely[~heads[likely, 4:].any(axis=1) & (heads[likely, 3] < 4)]
    lengths = heads[likely, 1:5].copy().view("<u4")[:, 0]
    likely = likely[(lengths > 0) | (first + likely * step + _HEAD.size == size)]
    for index in likely[-_MAX_CANDIDATES:]:
        table = read_table(file, first + int(index) * step, size)
        if table and is_convincing(table, start, n_channels):
            return table
    return None


def is_convincing(table: EventTable, start: int, n_channels: int) -> bool:
    """Quiet samples can look like the head of a table, so a table found by guessing has to show more."""
    records = table.records
    if not table.complete or table.ends_file:
        return table.complete
    if not len(records) or not (records["code"] | records["key"] | records["flags"]).all():
        return False
    positions = records["position"].astype(np.int64)
    if table.counts_samples:
        plausible = 0 < positions[-1] <= (table.position - start) // (2 * n_channels)
    else:
        plausible = positions[0] >= start and not ((positions - start) % (2 * n_channels)).any()
    return bool(plausible and (np.diff(positions) >= 0).all())


def event_samples(table: EventTable, start: int, frame_bytes: int) -> list[int]:
    positions: list[int] = table.records["position"].tolist()
    if table.counts_samples:
        return positions
    samples, previous = [], start
    for stored in positions:
        # Past 4 GB a position has lost its high bits: take the reading that is on a frame and in order.
        readings = range(stored, max(table.position, stored) + 1, WRAP)
        previous = min(readings, key=lambda at: ((at - start) % frame_bytes != 0, at < previous))
        samples.append(max(0, (previous - start) // frame_bytes))
    return samples


def to_markers(
    table: EventTable, samples: list[int], n_samples: int, sfreq: float
) -> tuple[list[Marker], dict[int, float]]:
    """Return the markers, and the places where the recording was paused."""
    markers: list[Marker] = []
    pauses: dict[int, float] = {}
    rejected_from: int | None = None
    for sample, (code, key, flags, _) in sorted(zip(samples, table.records.tolist(), strict=True)):
        mark, button = divmod(flags, 16)
        if code:
            markers.append(Marker(sample, str(code)))
        elif button or key:
            markers.append(Marker(sample, f"response {button}" if button else f"key {key}"))
        if mark == _PAUSE:
            pauses[sample] = 0.0
        elif mark == _REJECT and rejected_from is None:
            rejected_from = sample
        elif mark == _ACCEPT and rejected_from is not None:
            markers.append(_rejected(rejected_from, min(sample, n_samples), sfreq))
            rejected_from = None
    if rejected_from is not None:
        markers.append(_rejected(rejected_from, n_samples, sfreq))
    return markers, pauses


def _rejected(start: int, stop: int, sfreq: float) -> Marker:
    return Marker(start, "BAD_rejected", max(0, stop - start) / sfreq)
