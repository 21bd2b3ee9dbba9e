"""Labels are compared in one spelling, and stay text in a spreadsheet."""

import unicodedata

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def clean_label(text: str) -> str:
    """Return the one spelling of a label: `Happy` and `happy ` are both `happy`."""
    return " ".join(unicodedata.normalize("NFC", text).split()).lower()


def to_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _looks_like_formula(text) else text


def from_cell(cell: str) -> str:
    """Undo `to_cell`."""
    return cell[1:] if cell.startswith("'") and _looks_like_formula(cell) else cell


def _looks_like_formula(text: str) -> bool:
    bare = text.lstrip("'")
    is_negative_number = bare[:1] == "-" and bare[1:].replace(".", "", 1).isdigit()
    return bare.startswith(_FORMULA_STARTS) and not is_negative_number
