"""A text table with a row for each sample: a plain one, or one of the programs' in `vendors`."""

from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.features.channels import channel_kinds
from affectstream.recordings.limits import MAX_PARSED_BYTES
from affectstream.recordings.recording import Recording, check_bytes, check_size, damaged, unique_labels
from affectstream.recordings.source import Marker
from affectstream.recordings.spool import SpooledSamples
from affectstream.recordings.table_columns import Columns, cells_of, find_columns, is_number
from affectstream.recordings.table_rows import RowReader
from affectstream.recordings.timing import measure_timing, nominal_rate, without_spikes
from affectstream.settings.files import FileSettings, is_borrowed
from affectstream.text.decode import read_lines
from affectstream.text.table import seconds_per_unit

_HEAD_LINES = 200
_HEAD_CHARACTERS = 2**21
_YEAR_2001 = 1e9  # earlier stamps are the uptime of a computer, not a date
_SLOWEST = 30.0  # Hz
_DAY = 86_400


def read_sample_table(path: Path, settings: FileSettings) -> Recording:
    check_bytes(path, MAX_PARSED_BYTES, "Split it, or save it as EDF")
    with closing(read_lines(path, settings.encoding)) as text:
        lines = (line for line in enumerate(text, 1) if line[1].strip())
        head = list(_head(lines))
        columns = find_columns(path, [line for _, line in head], settings.markers)
        check_size(path, len(columns.channels), 1.0)
        if columns.time is None and not (settings.sfreq or columns.sfreq):
            raise UserError(
                f"{path.name} has no time stamps, and does not say its sampling rate.\n"
                "Give the rate with --sfreq, such as --sfreq 250 for a Unicorn."
            )
        rows = RowReader(path, columns)
        rows.read(chain(head[columns.first :], lines))
    if rows.spool.n_samples < 2:
        raise damaged(path, "it holds no samples")
    notes = [*columns.notes, *rows.notes]
    stamps = _seconds(rows.stamps, columns, settings.sfreq or columns.sfreq)
    sfreq, gaps = _timing(path, stamps, columns, settings, notes)
    labels = unique_labels(columns.labels)
    check_size(path, len(labels), sfreq)
    return Recording(
        path=path,
        format=columns.vendor.name,
        sfreq=sfreq,
        channels=labels,
        kinds=channel_kinds(labels),
        units=tuple(columns.units),
        n_samples=rows.spool.n_samples,
        samples=SpooledSamples(rows.spool, np.ones(len(labels))),
        markers=tuple(_markers(rows, columns, stamps, sfreq)),
        gaps=gaps,
        started=_started(stamps, columns, head[columns.first][1]),
        notes=tuple(notes),
        marker_sources=tuple(columns.names[column] for column in columns.markers),
        markers_chosen=columns.markers_chosen,
    )


def _head(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    size = 0
    for line in islice(lines, _HEAD_LINES):
        yield line
        if (size := size + len(line[1])) > _HEAD_CHARACTERS:
            return


def _seconds(stamps: NDArray[np.float64], columns: Columns, sfreq: float | None) -> NDArray[np.float64]:
    if columns.time is None:
        return stamps
    if columns.is_clock:
        return stamps + _DAY * np.cumsum(np.diff(stamps, prepend=stamps[0]) < -_DAY / 2)
    stamps = np.where(np.abs(stamps) < 1e20, stamps, 0.0)
    if (unit := seconds_per_unit(columns.names[columns.time]) or 1.0) != 1:
        return stamps * unit
    for unit in (1e-3, 1e-6, 1e-9):  # some programs count milliseconds, or less
        if _YEAR_2001 < np.median(stamps) * unit < 4 * _YEAR_2001:
            return stamps * unit
    step = float(np.median(np.diff(stamps)))
    if sfreq:
        return stamps / 1000 if 0.7 < step * sfreq / 1000 < 1.4 else stamps
    return stamps / 1000 if 1 < step < 1000 / _SLOWEST else stamps


def _timing(
    path: Path, stamps: NDArray[np.float64], columns: Columns, settings: FileSettings, notes: list[str]
) -> tuple[float, dict[int, float]]:
    mended, spikes = without_spikes(stamps)
    if spikes:
        notes.append(f"Stray time stamps were mended: {len(spikes)}. No sample is lost.")
    timing = measure_timing(mended)
    is_rounded = not timing.rate or bool((stamps == np.round(stamps)).all())
    given = None if is_borrowed(settings, "sfreq") and columns.sfreq else settings.sfreq
    if sfreq := given or columns.sfreq:
        if not given and not is_rounded and abs(timing.rate / sfreq - 1) > 0.05:
            notes.append(
                f"The file declares {sfreq:g} Hz, but its time stamps give {timing.rate:.4g} Hz. "
                "If they are right, give --sfreq."
            )
        return sfreq, timing.gaps if timing.rate > sfreq / 4 else {}
    if is_rounded:
        raise UserError(
            f"{path.name}: the time stamps have no decimals; a spreadsheet may have rounded them.\n"
            "Use the original file, or give the sampling rate with --sfreq."
        )
    if timing.rate < _SLOWEST:
        raise UserError(
            f"{path.name} has only {timing.rate:.3g} rows a second, too few for EEG.\n{columns.vendor.slow}."
        )
    return nominal_rate(timing.rate), timing.gaps


def _markers(
    rows: RowReader, columns: Columns, stamps: NDArray[np.float64], sfreq: float
) -> Iterator[Marker]:
    """OpenViBE puts several events in a cell, and gives each its own time."""
    if columns.vendor.name != "OpenViBE" or not len(stamps) or columns.markers_chosen:
        yield from (marker for marker, _ in rows.events)
        return
    for marker, cells in rows.events:
        dates, durations = (cell.split(":") for cell in [*cells[columns.markers[0] + 1 :], "", ""][:2])
        for code, date, duration in zip_longest(marker.text.split(":"), dates, durations, fillvalue=""):
            stamp = stamps[min(marker.sample, len(stamps) - 1)]
            late = np.clip((_number(date, stamp) - stamp) * sfreq, -len(stamps), len(stamps))
            if code:
                yield Marker(marker.sample + round(late), code, max(0.0, _number(duration, 0.0)))


def _number(cell: str, otherwise: float) -> float:
    number = float(cell.replace(",", ".").replace("−", "-")) if is_number(cell) else otherwise
    return number if abs(number) < 1e15 else otherwise


def _started(stamps: NDArray[np.float64], columns: Columns, first_line: str) -> datetime | None:
    if columns.is_clock:
        with suppress(ValueError, IndexError):
            return datetime.fromisoformat(cells_of(first_line, columns.delimiter)[columns.time or 0])
    if len(stamps) and _YEAR_2001 < stamps[0] < 4 * _YEAR_2001:
        return datetime.fromtimestamp(stamps[0], UTC)
    return None
