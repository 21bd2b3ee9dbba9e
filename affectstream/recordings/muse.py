"""CSV as muse-lsl records it: a time stamp in seconds, a column for each channel in µV, perhaps markers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.features.channels import channel_kinds
from affectstream.recordings.recording import ArraySamples, Recording, check_size, damaged, unique_labels
from affectstream.recordings.source import Marker
from affectstream.recordings.timing import measure_timing, nominal_rate
from affectstream.settings.files import FileSettings
from affectstream.text.decode import read_lines
from affectstream.text.table import DELIMITERS, HEADER_WITHIN, column_name, split_line

Line = tuple[int, str]  # numbered from 1

_TIME_COLUMNS = ("timestamps", "timestamp", "time")
_MARKER_COLUMN = re.compile(r"markers?\d*")
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null")
_BATCH = 4096
_JUDGED_ROWS = 100
_YEAR_2001 = 1e9  # earlier stamps are the uptime of a computer, not a date


@dataclass(frozen=True)
class _Columns:
    delimiter: str
    names: list[str]
    numeric: list[int]  # the time stamp, then the channels
    markers: list[int]


def read_muse_csv(path: Path, settings: FileSettings) -> Recording:
    lines = enumerate(read_lines(path, settings.encoding), 1)
    columns = _find_header(path, lines)
    check_size(path, len(columns.numeric) - 1, 1.0)
    blank = f' \t\r\n\0\x1a"{columns.delimiter}'
    rows = (line for line in lines if line[1].strip(blank) and not line[1].startswith("#"))
    head = list(islice(rows, _JUDGED_ROWS))
    columns, notes = _without_text(columns, head)
    table, markers = _read_rows(path, chain(head, rows), columns, notes)
    if len(table) < 2:
        raise damaged(path, "it holds no samples")
    stamps = table[:, 0] / (1000 if table[0, 0] > 1000 * _YEAR_2001 else 1)  # some apps count milliseconds
    timing = measure_timing(stamps)
    if not settings.sfreq and (not timing.rate or (stamps == np.round(stamps)).all()):
        raise UserError(
            f"{path.name}: the time stamps have no decimals; a spreadsheet may have rounded them.\n"
            "Use the original file, or set `sfreq` under [files] in a --config file."
        )
    sfreq = settings.sfreq or nominal_rate(timing.rate)
    labels = unique_labels(columns.names[column] for column in columns.numeric[1:])
    check_size(path, len(labels), sfreq)
    return Recording(
        path=path,
        format="muse-lsl CSV",
        sfreq=sfreq,
        channels=labels,
        kinds=channel_kinds(labels),
        n_samples=len(table),
        samples=ArraySamples(table[:, 1:], np.ones(len(labels))),
        markers=tuple(markers),
        gaps=timing.gaps,
        started=datetime.fromtimestamp(stamps[0], UTC) if _YEAR_2001 < stamps[0] < 4 * _YEAR_2001 else None,
        notes=tuple(notes),
    )


def _find_header(path: Path, lines: Iterator[Line]) -> _Columns:
    for _, line in islice(lines, HEADER_WITHIN):
        for delimiter in DELIMITERS:
            names = split_line(line, delimiter)
            keys = [column_name(name) for name in names]
            time = next((keys.index(key) for key in _TIME_COLUMNS if key in keys), None)
            if time is not None and sum(map(bool, keys)) > 1:
                markers = [column for column, key in enumerate(keys) if _MARKER_COLUMN.fullmatch(key)]
                channels = [
                    column for column, key in enumerate(keys) if key and column not in (time, *markers)
                ]
                return _Columns(delimiter, names, [time, *channels], markers)
    raise UserError(
        f"{path.name} has no header with a `timestamps` column, so it is not a muse-lsl recording.\n"
        "Its first line should be like: timestamps,TP9,AF7,AF8,TP10"
    )


def _without_text(columns: _Columns, head: list[Line]) -> tuple[_Columns, list[str]]:
    """A column that holds no number, such as remarks, is not a channel."""
    rows = [split_line(text, columns.delimiter) for _, text in head]

    def is_text(column: int) -> bool:
        cells = [row[column] for row in rows if column < len(row) and row[column].lower() not in _MISSING]
        return bool(cells) and not any(re.fullmatch(r"[-+\d.,eE ]+", cell) for cell in cells)

    text = [column for column in columns.numeric[1:] if is_text(column)]
    notes = [f"The column {columns.names[column]!r} holds text, and was left out." for column in text]
    return replace(columns, numeric=[column for column in columns.numeric if column not in text]), notes


def _read_rows(
    path: Path, rows: Iterator[Line], columns: _Columns, notes: list[str]
) -> tuple[NDArray[np.float64], list[Marker]]:
    """Return (n_samples, 1 + n_channels) with the time stamps first, and the markers."""
    blocks = [np.empty((0, len(columns.numeric)))]
    markers: list[Marker] = []
    n_rows = 0
    following = list(islice(rows, _BATCH))
    while batch := following:
        following = list(islice(rows, _BATCH))
        if not following and _is_cut(batch[-1][1], columns):
            notes.append(f"Line {batch.pop()[0]} is incomplete, and was left out.")
        if batch:
            blocks.append(_numbers(path, batch, columns))
            markers += _markers(batch, n_rows, columns)
            n_rows += len(batch)
    table = np.concatenate(blocks)
    if missing := np.count_nonzero(~np.isfinite(table)):
        notes.append(f"Values that are missing, and spoil the windows that they are in: {missing}.")
    return table, markers


def _is_cut(line: str, columns: _Columns) -> bool:
    cells = split_line(line, columns.delimiter)
    last = max(columns.numeric)
    return len(cells) <= last or (not line.endswith("\n") and cells[last] in ("", "-"))


def _numbers(path: Path, batch: list[Line], columns: _Columns) -> NDArray[np.float64]:
    delimiter = columns.delimiter
    texts = [text if delimiter == "," else text.replace(",", ".") for _, text in batch]
    if all(text.count(delimiter) == len(columns.names) - 1 for text in texts):
        with suppress(ValueError):
            block = np.loadtxt(texts, delimiter=delimiter, usecols=columns.numeric, ndmin=2, comments=None)
            if (np.abs(block[:, 0]) < 1e18).all():
                return block
    return np.array([_row(path, line, columns) for line in batch])


def _row(path: Path, line: Line, columns: _Columns) -> list[float]:
    """The slow way, which copes with quotes and empty cells, and can name the fault."""
    number, text = line
    cells = split_line(text, columns.delimiter)
    where = f"{path.name}, line {number}"
    if len(cells) <= max(columns.numeric) or any(cells[len(columns.names) :]):
        raise UserError(
            f"{where}: {len(cells)} values for {len(columns.names)} columns. Correct or delete it."
        )
    values = []
    for column in columns.numeric:
        cell = cells[column].replace(",", ".").replace("−", "-")
        try:
            values.append(np.nan if cell.lower() in _MISSING else float(cell))
        except ValueError:
            raise UserError(
                f"{where}: {cells[column][:40]!r} under {columns.names[column]!r} is not a plain number.\n"
                "Correct it, or use the file as muse-lsl wrote it."
            ) from None
    if not abs(values[0]) < 1e18:
        raise UserError(f"{where}: the time stamp is missing. Correct or delete the line.")
    return values


def _markers(batch: list[Line], first_sample: int, columns: _Columns) -> Iterator[Marker]:
    for sample, (_, text) in enumerate(batch if columns.markers else (), first_sample):
        cells = split_line(text, columns.delimiter)
        for column in columns.markers:
            code = re.sub(r"^(-?\d+)[.,]0*$", r"\1", cells[column]) if column < len(cells) else ""
            if code != "0" and code.lower() not in _MISSING:
                yield Marker(sample, code)
