"""Labels that were meant to be one: they differ by width, a stray mark or a slip of the finger."""

from collections import Counter
from collections.abc import Iterable
from itertools import takewhile
from operator import eq

from affectstream.text.labels import clean_label, marker_key

_MAX_COMPARED = 200  # with more labels than this, they are names and not classes


def usual_spellings(labels: Iterable[str]) -> dict[str, str]:
    """Map each label to the clean spelling that most of its like have."""
    labels = list(labels)
    counts = Counter(map(clean_label, labels))
    usual: dict[str, str] = {}
    for label in sorted(counts, key=lambda label: (-counts[label], len(label))):
        usual.setdefault(marker_key(label), label)
    return {label: usual[marker_key(label)] for label in set(labels)}


def find_slips(labels: Iterable[str]) -> dict[str, str]:
    """Map each label that occurs once, and is one keystroke from a repeated label, to that label."""
    counts = Counter(labels)
    if len(counts) > _MAX_COMPARED:
        return {}
    repeated = [label for label, count in counts.items() if count > 1]
    single = [label for label, count in counts.items() if count == 1]
    return {label: meant for label in single for meant in repeated if _is_slip(label, meant)}


def _is_slip(typed: str, meant: str) -> bool:
    """Short words (sad, mad), codes (HVHA, LVHA) and series (movieA, movieB) differ on purpose."""
    start = sum(takewhile(bool, map(eq, typed, meant)))
    end = sum(takewhile(bool, map(eq, typed[start:][::-1], meant[start:][::-1])))
    ours, theirs = typed[start : len(typed) - end], meant[start : len(meant) - end]
    if len(meant) < 3 or not (ours + theirs).isascii() or not (ours + theirs).isalpha():
        return False
    if not meant[max(0, start - 1) : start + len(theirs) + 1].isalpha():
        return False
    if len(ours) == len(theirs) == 1:
        return len(meant) >= 5 and (end > 0 or not {ours, theirs} <= set("abcdefhlmr"))
    return len(ours + theirs) == 1 or (len(ours) == 2 and ours == theirs[::-1])
