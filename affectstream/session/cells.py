"""The lines of a session's tables. Reading drops the half line that a crash leaves."""

import csv
import io
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

from affectstream.disk import current
from affectstream.text.labels import to_cell


def line(cells: Iterable[object], delimiter: str = ",", blank: str = "") -> bytes:
    return (delimiter.join([_cell(cell, delimiter, blank) for cell in cells]) + "\n").encode(errors="replace")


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


def _cell(value: object, delimiter: str, blank: str) -> str:
    if isinstance(value, float):
        return repr(round(float(value), 6))
    if isinstance(value, str):
        return _text_cell(value, delimiter)
    return blank if value is None else str(int(value))  # type: ignore[call-overload]


@lru_cache(maxsize=1024)  # nearly every row repeats the same few words
def _text_cell(value: str, delimiter: str) -> str:
    text = io.StringIO()
    if one_line := " ".join(value.replace("\t", " ").splitlines()):
        csv.writer(text, delimiter=delimiter, lineterminator="").writerow([to_cell(one_line)])
    return text.getvalue()
