"""What the samples of an LSL marker stream mean, live or in an XDF file."""

import re
from collections.abc import Sequence

from affectstream.text.labels import tidy_code

_MARKER_TYPES = ("marker", "event", "annotation", "trigger", "stim")
_COMPANION = re.compile(r"(.+?)[\s_-]*(?:markers?|annotations|events|triggers?)", re.IGNORECASE)
_COUNTER = re.compile(r"^mk\d+=")  # BrainVision numbers its markers
_VALUE_LABEL = re.compile(r"value|code|label|^(?:marker|event|trigger)s?$", re.IGNORECASE)
_TIME = re.compile(r"\d+\.\d+|\d{9,}")
_SAMPLED = 5.0  # Hz; a marker stream this fast is a trigger line, which repeats its level
HELD_SECONDS = 0.5  # a level that comes again within this was held, and not sent anew


def is_marker_type(stream_type: str) -> bool:
    return stream_type.lower().startswith(_MARKER_TYPES)


def companion_of(name: str) -> str | None:
    """The EEG stream that a marker stream is named after: `amp` for `amp-markers`."""
    return match[1] if (match := _COMPANION.fullmatch(name)) else None


class MarkerReader:
    """Reads one stream's samples in turn. `format` is `string`, `float32` or any other."""

    def __init__(self, format: str, type: str, sfreq: float, labels: Sequence[str]) -> None:
        self._format, self._labels = format, labels
        self._is_one_hot = type == "annotations" and format != "string"
        self.is_sampled = sfreq >= _SAMPLED and not self._is_one_hot
        self._last: tuple[str, float] = ("", -float("inf"))

    def read(self, values: Sequence[str] | Sequence[float], stamp: float) -> list[tuple[str, float]]:
        """The text and duration of each event in one sample."""
        if self._is_one_hot:  # mne-lsl's player: a channel for each text holds a duration, or -1
            numbers = zip(self._labels, map(float, values), strict=True)
            return [(label, max(number, 0.0)) for label, number in numbers if number]
        text = self._text(values)
        (before, then), self._last = self._last, (text, stamp)
        if self.is_sampled and (
            text in ("0", "-1", "nan") or (text == before and stamp - then < HELD_SECONDS)
        ):
            return []
        return [(text, 0.0)] if text else []

    def _text(self, values: Sequence[str] | Sequence[float]) -> str:
        if self._format == "string":
            texts = [tidy_code(_COUNTER.sub("", str(value))) for value in values]
        else:
            texts = [self._number(float(value)) for value in values]
        named = [text for label, text in zip(self._labels, texts, strict=True) if _VALUE_LABEL.search(label)]
        untimed = [text for text in texts if not _TIME.fullmatch(text)]
        if self.is_sampled and not named:
            untimed.sort(key=lambda text: text == "0")
        return next(filter(None, (*named, *untimed, *texts)), "")

    def _number(self, value: float) -> str:
        digits = 7 if self._format == "float32" and not value.is_integer() else 15
        return f"{value + 0.0:.{digits}g}"
