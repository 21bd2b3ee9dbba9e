"""One colour for each class, the same in the live display and in reports.

The colours are Okabe and Ito's, which people with any common colour blindness can tell apart. Their blue
is lighter and their black is grey here, to show on near-black too. A lighter grey would pass for the pink.
"""

from collections.abc import Iterable
from itertools import cycle

_ORANGE, _BLUE, _GREEN, _PINK = "#E69F00", "#1479C4", "#009E73", "#CC79A7"
_VERMILION, _SKY, _YELLOW, _GREY = "#D55E00", "#56B4E9", "#F0E442", "#6B7078"
_EXTRA = ("#8A63D2", "#A6761D", "#44AA99", "#B0447A")  # beyond eight classes, colour alone is not enough
_IN_ORDER = (_ORANGE, _BLUE, _GREEN, _PINK, _SKY, _VERMILION, _YELLOW, _GREY, *_EXTRA)

_USUAL = {
    "happy": _ORANGE,
    "sad": _BLUE,
    "fear": _PINK,
    "neutral": _GREY,
    "disgust": _GREEN,
    "anger": _VERMILION,
    "surprise": _YELLOW,
    "calm": _SKY,
    "positive": _ORANGE,
    "negative": _BLUE,
    "angry": _VERMILION,
    "relaxed": _SKY,
}

NO_CLASS = "#C4C8CE"  # "uncertain" and "no signal"
NO_EVIDENCE = "#1C2330"  # "no signal" in a report, whose ground is white


def class_colours(classes: Iterable[str]) -> dict[str, str]:
    """Return a hex colour for each class, whatever their order. The usual emotions always keep theirs."""
    labels = list(classes)
    colours: dict[str, str] = {}
    for label, colour in _USUAL.items():
        if label in labels and colour not in colours.values():
            colours[label] = colour
    free = [colour for colour in _IN_ORDER if colour not in colours.values()]
    colours.update(zip(sorted(set(labels) - set(colours), key=str), cycle(free), strict=False))
    return {label: colours[label] for label in labels}
