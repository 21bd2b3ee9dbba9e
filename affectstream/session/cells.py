"""The lines of a session's tables. Reading drops the half line that a crash leaves."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

from affectstream.disk import current
from affectstream.text.labels import to_cell


def line(cells: Iterable[object], delimiter: str = ",", blank: str = "") -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerow(_cell(cell, blank) for cell in cells)
    return text.getvalue().encode(errors="replace")


def rows(path: Path, delimiter: str = ",") -> Iterator[list[str]]:
    """Yield the header, and then each whole row. A file that is not there has neither."""
    if (path := current(path)).exists():
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            found = csv.reader((text for text in file if text.endswith("\n")), delimiter=delimiter)
            if header := next(found, None):
                yield header
                yield from (row for row in found if len(row) == len(header))


def body(path: Path, delimiter: str = ",") -> Iterator[list[str]]:
    found = rows(path, delimiter)
    next(found, None)
    return found


def integer(cell: str) -> int | None:
    return int(cell) if cell else None


def _cell(value: object, blank: str) -> str:
    if isinstance(value, float):
        return repr(round(float(value), 6))
    if isinstance(value, str):
        return to_cell(" ".join(value.replace("\t", " ").splitlines()))
    return blank if value is None else str(int(value))  # type: ignore[call-overload]
