"""The cells of an Excel workbook, as text."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from affectstream.errors import UserError
from affectstream.text.decode import MAX_TEXT_BYTES
from affectstream.text.libraries import missing_library

Sheet = list[tuple[int, list[str]]]  # row number, cells

_MAX_ROWS, _MAX_COLUMNS = 100_000, 64
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """By its first bytes, because a workbook is sometimes renamed to .csv."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLD_OFFICE)


def read_sheets(path: Path) -> list[Sheet]:
    """The sheet that was open when the workbook was saved comes first."""
    try:
        import openpyxl
    except ImportError as error:
        raise missing_library(path, "openpyxl") from error

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 5 * MAX_TEXT_BYTES:
                raise ValueError("too large")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it skips
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
            return [
                _sheet(sheet) for sheet in sorted(book.worksheets, key=lambda one: one is not book.active)
            ]
    except Exception as error:  # openpyxl passes on the errors of its zip and XML parsers
        raise UserError(
            f"{path.name} cannot be read as an Excel workbook.\n"
            "Save the table as .xlsx without a password, or as CSV."
        ) from error


def _sheet(sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # some programs store a wrong size
    rows = enumerate(sheet.iter_rows(max_col=_MAX_COLUMNS, max_row=_MAX_ROWS), 1)
    return [(n, list(map(_text, cells))) for n, cells in rows if any(c.value is not None for c in cells)]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        # Excel takes a typed 1:30 for hours and minutes, and shows it as typed.
        return f"{clock}:{seconds:06.3f}" if seconds or "s" in cell.number_format.lower() else clock
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)
