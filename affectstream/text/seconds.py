"""Times as people write them: 90, 90.5, 90,5, 1:30, 0:01:30.5 or 90 s."""

import math
import re
import unicodedata
from collections.abc import Iterable

_UNITS = {"ms": 1e-3, "min": 60.0, **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "秒"), 1.0)}
_WITH_UNIT = re.compile(rf"(.*\d)\s*({'|'.join(_UNITS)})\.?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]?\d(?:[.,]\d+)?)")
_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 is a thousand times 1,234 elsewhere


def parse_seconds(text: str, decimal: str = ".", unit: float = 1.0) -> float:
    """Raise ValueError with the rest of a sentence that begins with the column's name.

    `decimal` is the file's decimal mark. `unit` is the seconds that a bare number counts.
    """
    value = _normal(text)
    if with_unit := _WITH_UNIT.fullmatch(value):
        value, unit = with_unit[1], _UNITS[with_unit[2]]
    if clock := _CLOCK.fullmatch(value):
        hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
        if hours >= 24 and not seconds:  # a spreadsheet turns a typed 25:30 into 25:30:00
            return 60 * hours + minutes
        return 3600 * hours + 60 * minutes + seconds
    if either := _EITHER_WAY.fullmatch(value):
        if either[1] != decimal:
            whole, fraction = value.split(either[1])
            raise ValueError(
                f"{text!r} could be {whole}{fraction} or a little over {whole}.\n"
                "Write it without a thousands separator, and use one decimal mark throughout."
            )
    elif grouped := _GROUPED.fullmatch(value):
        value = value.replace(grouped[1], "")
    if not _PLAIN.fullmatch(value) or not math.isfinite(number := float(value.replace(",", ".")) * unit):
        raise ValueError(f"{text[:40]!r} is not a time. Write seconds, such as 90.5, or mm:ss.")
    return number


def decimal_mark(cells: Iterable[str], delimiter: str | None) -> str:
    """The decimal mark that a table's times show beyond doubt, or else the one its delimiter implies."""
    sure, unsure = set(), set()
    for value in map(_normal, cells):
        if either := _EITHER_WAY.fullmatch(value):
            unsure.add(either[1])
        elif found := re.fullmatch(r"[^.,]*([.,])\d+", value):
            sure.add(found[1])
    if len(sure) == 1:
        return sure.pop()
    return "," if delimiter == ";" and "," in sure | unsure else "."


def as_clock(seconds: float) -> str:
    """1:30, or 1:01:30 from an hour up."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def _normal(text: str) -> str:
    return (
        unicodedata.normalize("NFKC", text[:60])
        .strip()
        .lstrip("'")
        .lower()
        .replace("−", "-")
        .replace("’", "'")
    )
