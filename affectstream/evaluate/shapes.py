"""Arrange a test session's clips as users run theirs. Each window keeps its right answer."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from affectstream.errors import UserError

if TYPE_CHECKING:
    from affectstream.evaluate.datasets.dataset import DatasetSession

RECORDED = "recorded"  # every clip, in its own order
SHAPES = {
    "mixed": "One session, in recorded order",
    "blocks": "One session, sorted by emotion",
    "two": "Sessions that hold two emotions each",
    "one": "Sessions that hold one emotion each",
    "short": "Sessions of four clips each",
    "films": "One session with a marker before every fourth clip only, like films that change mood",
}
_IN_A_ROW = 4  # clips of a short session, and of a film
# With the first and the last together, and so on inwards, `two` pairs the emotions that are most alike.
_ORDER = ("neutral", "sad", "fear", "happy")


def shape_names(names: Iterable[str]) -> list[str]:
    """Check the names, and put every shape in the place of `all`."""
    chosen = [one for name in names for one in (SHAPES if name.lower() == "all" else [name.lower()])]
    if unknown := [name for name in chosen if name not in SHAPES]:
        raise UserError(f"There is no shape {unknown[0]!r}.\nChoose from {', '.join(SHAPES)}, all.")
    return list(dict.fromkeys(chosen))


def arrange(session: "DatasetSession", shape: str, number: int) -> list["DatasetSession"]:
    """Return the sessions of this shape. In `blocks`, task `number` decides which emotion comes first."""
    labels = dict(zip(session.clips.tolist(), session.labels.tolist(), strict=True))
    clips, present = list(labels), set(labels.values())
    order = [name for name in _ORDER if name in present] + sorted(present - set(_ORDER))

    def of(emotions: Sequence[str]) -> list[int]:
        return [clip for clip in clips if labels[clip] in emotions]

    if shape == "blocks":
        first = number % len(order)
        groups = [[clip for emotion in order[first:] + order[:first] for clip in of([emotion])]]
    elif shape == "two":
        groups = [of([order[at], order[-1 - at]]) for at in range((len(order) + 1) // 2)]
    elif shape == "one":
        groups = [of([emotion]) for emotion in order]
    elif shape == "short":
        groups = [clips[at : at + _IN_A_ROW] for at in range(0, len(clips), _IN_A_ROW)]
    else:
        return [session]
    return [session.of_clips(group) for group in groups]


def clips_per_marker(shape: str) -> int:
    return _IN_A_ROW if shape == "films" else 1
