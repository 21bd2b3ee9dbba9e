"""Read the rows of a table of samples, a batch at a time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.recordings.source import Marker
from affectstream.recordings.spool import Spool
from affectstream.recordings.table_columns import CLOCK, COMMENT, MISSING, Columns, cells_of, is_number
from affectstream.text.labels import tidy_code

Line = tuple[int, str]  # numbered from 1

_BATCH_CELLS = 100_000


class RowReader:
    def __init__(self, path: Path, columns: Columns) -> None:
        self._path, self._columns = path, columns
        self._has_numeric_time = columns.time is not None and not columns.is_clock
        self._numeric = [*columns.channels, *([columns.time or 0] if self._has_numeric_time else [])]
        self._width = len(columns.names)
        self._marker_columns = [*columns.markers, *([self._width] if columns.may_grow else [])]
        self._held: dict[int, str] = {}
        self._ignores = re.compile(columns.vendor.ignored).fullmatch
        self._stamps = [np.empty(0)]
        self._missing = self._ignored = 0
        self.spool = Spool(len(columns.channels), np.float64)
        self.events: list[tuple[Marker, list[str]]] = []  # each with its row
        self.notes: list[str] = []

    @property
    def stamps(self) -> NDArray[np.float64]:
        """Empty if the table has no time."""
        return np.concatenate(self._stamps)

    def read(self, lines: Iterator[Line]) -> None:
        blank = f' \t\r\n\0\x1a"{self._columns.delimiter}'
        rows = (line for line in lines if line[1].strip(blank) and not COMMENT.match(line[1]))
        size = max(16, _BATCH_CELLS // self._width)
        following = list(islice(rows, size))
        while batch := following:
            following = list(islice(rows, size))
            if not following and self._is_cut(batch[-1][1]):
                self.notes.append(f"Line {batch.pop()[0]} is incomplete, and was left out.")
            if batch:
                self._take(batch)
        if self._missing:
            self.notes.append(
                f"Values that are missing, and spoil the windows that they are in: {self._missing}."
            )
        if self._ignored:
            self.notes.append(f"The headband's own events, such as blinks, were left out: {self._ignored}.")

    def _is_cut(self, line: str) -> bool:
        cells, last = self._cells(line), max(self._numeric)
        if self._is_event(cells):
            return False
        return len(cells) <= last or (not line.endswith("\n") and cells[last] in ("", "-"))

    def _cells(self, text: str) -> list[str]:
        delimiter = self._columns.delimiter
        if text.isascii() and '"' not in text and delimiter != " ":
            return [cell.strip() for cell in text.split(delimiter)]
        return cells_of(text, delimiter)

    def _take(self, batch: list[Line]) -> None:
        columns = self._columns
        block, is_sample = self._all_at_once(batch), [True] * len(batch)
        if block is None:
            rows = [self._row(line) for line in batch]
            is_sample = [row is not None for row in rows]
            block = np.array([row for row in rows if row is not None]).reshape(-1, len(self._numeric))
        if self._has_numeric_time:
            self._stamps.append(block[:, -1].copy())
        elif columns.is_clock:
            kept = (line for line, wanted in zip(batch, is_sample, strict=True) if wanted)
            self._stamps.append(np.array([self._clock(line) for line in kept]))
        sample = self.spool.n_samples
        has_markers = columns.markers or (columns.may_grow and max(self._widths(batch)) > self._width)
        for (_, text), counts in zip(batch if has_markers else (), is_sample, strict=False):
            self._take_markers(text, sample, counts)
            sample += counts
        values = block[:, : len(columns.channels)]
        self._missing += int(np.count_nonzero(~np.isfinite(values)))
        self.spool.append(values)

    def _widths(self, batch: list[Line]) -> set[int]:
        delimiter = self._columns.delimiter
        return {len(text.split()) if delimiter == " " else text.count(delimiter) + 1 for _, text in batch}

    def _all_at_once(self, batch: list[Line]) -> NDArray[np.float64] | None:
        delimiter = self._columns.delimiter
        texts = [text if delimiter == "," else text.replace(",", ".") for _, text in batch]
        widths = self._widths(batch)
        if len(widths) == 1 and widths.pop() <= self._width + self._columns.may_grow:
            with suppress(ValueError):
                split_at = None if delimiter == " " else delimiter
                block = np.loadtxt(texts, delimiter=split_at, usecols=self._numeric, ndmin=2, comments=None)
                if len(block) == len(batch) and (
                    not self._has_numeric_time or np.isfinite(block[:, -1]).all()
                ):
                    return block
        return None

    def _is_event(self, cells: list[str]) -> bool:
        """A row between the samples, with a marker and no signal."""
        has_marker = any(cells[column] for column in self._marker_columns if column < len(cells))
        may_be = has_marker or self._columns.vendor.has_event_rows
        return may_be and not any(cells[column] for column in self._columns.channels if column < len(cells))

    def _row(self, line: Line) -> list[float] | None:
        """The slow way, which copes with quotes and empty cells, and can name the fault."""
        number, text = line
        cells, names = self._cells(text), self._columns.names
        if self._is_event(cells) or cells[1:3] == names[1:3]:  # or the header again, where files were joined
            return None
        where = f"{self._path.name}, line {number}"
        if len(cells) <= max(self._numeric) or any(cells[self._width + self._columns.may_grow :]):
            raise UserError(f"{where}: {len(cells)} values for {self._width} columns. Correct or delete it.")
        values = []
        for column in self._numeric:
            cell = cells[column].replace(",", ".").replace("−", "-")
            try:
                values.append(np.nan if cell.lower() in MISSING else float(cell))
            except ValueError:
                raise UserError(
                    f"{where}: {cells[column][:40]!r} under {names[column]!r} is not a plain number.\n"
                    "Correct it, or use the file as the program wrote it."
                ) from None
        if self._has_numeric_time and not np.isfinite(values[-1]):
            raise UserError(f"{where}: the time stamp is missing. Correct or delete the line.")
        return values

    def _cell(self, text: str, column: int) -> str:
        delimiter = self._columns.delimiter
        cells = self._cells(text) if '"' in text or delimiter == " " else text.split(delimiter)
        return cells[column].strip() if column < len(cells) else ""

    def _clock(self, line: Line) -> float:
        """Seconds since midnight."""
        if not (clock := CLOCK.search(self._cell(line[1], self._columns.time or 0))):
            raise UserError(
                f"{self._path.name}, line {line[0]}: the time is missing. Correct or delete the line."
            )
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))

    def _take_markers(self, text: str, sample: int, is_sample: bool) -> None:
        for column in self._marker_columns:
            cell = self._cell(text, column)
            is_held = is_sample and self._held.get(column) == cell
            if is_sample:
                self._held[column] = cell
            if is_held or cell.lower() in MISSING or cell in self._columns.names:
                continue
            if self._ignores(cell):
                self._ignored += 1
            elif (code := _code(cell)) != "0":
                self.events.append((Marker(sample, code), self._cells(text)))


def _code(cell: str) -> str:
    is_decimal = is_number(cell) and not cell.isdecimal()
    return f"{float(cell.replace(',', '.').replace('−', '-')) + 0.0:.15g}" if is_decimal else tidy_code(cell)
