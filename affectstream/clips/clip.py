"""The clip: a stretch of a recording in which one thing was shown."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

# Only a "clip" is a result. A warm-up clip teaches the decoder about today, and practice counts for nothing.
ClipKind = Literal["clip", "warm-up", "practice", "baseline"]
CLIP_KINDS: tuple[ClipKind, ...] = ("clip", "warm-up", "practice", "baseline")


class ScaleAnswer(NamedTuple):
    value: int
    lowest: int
    highest: int


@dataclass(eq=False)
class Clip:
    """Times are seconds of the recording."""

    kind: ClipKind
    onset: float
    end: float | None = None  # None until something ends it
    label: str | None = None  # None if nobody knows its emotion
    number: int = 0  # counts from 1; a baseline has none
    position: int | None = None  # in the playlist
    stimulus: str = ""
    condition: str = ""
    discarded: bool = False
    rating: str | None = None  # the emotion that the participant named
    intensity: int | None = None
    scales: dict[str, ScaleAnswer] = field(default_factory=dict)
    note: str = ""  # how its showing fell short, such as "no sound"


class Spoilt(NamedTuple):
    """A stretch that the user has marked as bad."""

    onset: float
    end: float
