"""Write a table that Excel, R and pandas all open rightly."""

import codecs
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

from affectstream.disk import replace_file
from affectstream.errors import Note
from affectstream.text.labels import to_cell

_CONTROLS = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]+")
_NEEDS_QUOTES = re.compile(r'[,;"]')
_OUR_HEADER = re.compile(rb'"?session"?[,;\t]"?participant"?[,;\t]"?participant_id')


def cells(values: Iterable[object]) -> str:
    """Join values with commas. Text is kept on one line, and no spreadsheet will run it."""
    return ",".join(map(_cell, values))


def write_table(path: Path, columns: Sequence[str], blocks: Iterable[str]) -> Path:
    """Each block is one or more whole lines. Return where the table is, which differs if `path` is locked."""
    # Without the byte-order mark, Excel reads the file in the computer's own code page.
    content = bytearray(codecs.BOM_UTF8 + f"{cells(columns)}\n".encode(errors="replace"))
    for block in blocks:
        content += block.encode(errors="replace")
    _keep_if_not_ours(path)
    return replace_file(path, bytes(content))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".") if math.isfinite(value) else ""
    if isinstance(value, int):
        return f"{value:d}"
    text = to_cell(_CONTROLS.sub(" ", str(value)).strip())
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _keep_if_not_ours(path: Path) -> None:
    """`clips.csv` is also a likely name for the user's own playlist."""
    try:
        with path.open("rb") as file:
            start = file.read(64).removeprefix(codecs.BOM_UTF8)
    except OSError:
        return
    if start and not _OUR_HEADER.match(start):
        names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        warnings.warn(
            f"{path} was not written by affectstream, so it is now {kept.name}.", Note, stacklevel=2
        )
