"""TOML as people type it: errors name the line and the usual cause."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from affectstream.errors import UserError
from affectstream.text.decode import read_text

Place = Sequence[str | int]  # tables, positions in arrays of tables, then a key

BACKSLASH_ADVICE = "Write a Windows path in single quotes, as in 'C:\\clips\\a.mp4', or with forward slashes."
_ADVICE = {
    r'^[^"\']*[“”‘’„«»]|^[^"]*"[^"]*[“”][^"]*$': 'Replace the curly quotes with straight ones: "like this".',
    r'".*\\': BACKSLASH_ADVICE,
    r"^[^\"'#]*[＝，：［］\u3000]": "Retype its spaces and punctuation with an English keyboard layout.",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write decimals with a point, as in 2.5.",
    r"=\s*\d+:\d+": 'Put a time in quotes, as in "1:30", or give seconds.',
    r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)": "Write true or false, in lower case.",
    r"=\s*(#|$)": "Give the key a value, or delete the line.",
    r"=\s*[^\s\"'\[{\d+-]": 'Put text in quotes: key = "text".',
    r"^\s*(;|//)": "Start a comment with #.",
    r"^[^=\[]*$": "Write each setting as key = value, and start a comment with #.",
}
_HEADING = re.compile(r"\s*\[(\[?)([^\[\]=,]+)\]\]?\s*(#.*)?")


@dataclass(frozen=True)
class Document:
    path: Path
    text: str
    values: dict[str, Any]

    def error(self, place: Place, message: str) -> UserError:
        return UserError(f"{self.where(place)}: {message}")

    def where(self, place: Place) -> str:
        """The file and the line of a key, or of the nearest table that holds it."""
        wanted = [key_name(part) if isinstance(part, str) else part for part in place]
        lines = _lines(self.text)
        for length in range(len(wanted), 0, -1):
            for found, line in lines:
                if found[:length] == wanted[:length]:
                    return f"{self.path.name}, line {line}"
        return self.path.name


def read_toml(path: Path, encoding: str | None = None) -> Document:
    text = read_text(path, encoding).replace("\xa0", " ")  # as pasted from a web page
    try:
        return Document(path, text, tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise _syntax_error(path, text, str(error)) from None


def key_name(key: str) -> str:
    """One spelling of a key: `Min-Confidence` is min_confidence."""
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def suggestion(word: str, known: Iterable[str]) -> str:
    names = list(known)
    if close := get_close_matches(word, names, n=1):
        return f"Did you mean `{close[0]}`?"
    return f"The choices are {', '.join(names)}."


def toml_string(text: str) -> str:
    return '"' + re.sub(r'["\\\0-\x1f\x7f]', lambda found: f"\\u{ord(found[0]):04x}", text) + '"'


def _syntax_error(path: Path, text: str, message: str) -> UserError:
    lines = text.rstrip("\n").split("\n")
    stated = re.search(r"at line (\d+)", message)
    number = min(int(stated[1]), len(lines)) if stated else len(lines)
    line = lines[number - 1][:300]
    if "overwrite" in message or "twice" in message:
        advice = "It is given twice; keep one."
    else:
        causes = (advice for pattern, advice in _ADVICE.items() if re.search(pattern, line))
        advice = next(causes, f"{message.partition(' (at')[0][:100]}; check its quotes and brackets.")
    return UserError(f"{path.name}, line {number}: `{line.strip()[:80]}` is not valid TOML.\n{advice}")


def _lines(text: str) -> list[tuple[list[str | int], int]]:
    """The place that each line sets. tomllib keeps no positions."""
    places: list[tuple[list[str | int], int]] = []
    table: list[str | int] = []
    counts: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if heading := _HEADING.fullmatch(line):
            table = _dotted(heading[2])
            if heading[1]:
                counts[heading[2]] = counts.get(heading[2], -1) + 1
                table.append(counts[heading[2]])
            places.append((table, number))
        elif "=" in line and not line.lstrip().startswith("#"):
            places.append((table + _dotted(line.partition("=")[0]), number))
    return places


def _dotted(key: str) -> list[str | int]:
    return [key_name(part.strip().strip("\"'")) for part in key.split(".")]
