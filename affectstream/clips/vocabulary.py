"""The markers that the built-in player sends. Other stimulus programs may send them too."""

CUE = "cue"
BASELINE = "baseline"  # a rest baseline starts
END = "end"  # the clip or the baseline is over
DISCARD = "discard"  # the current clip, or else the last one, does not count

_CLIP = "clip"
_RATING = "rating"


def clip_marker(label: str, position: int, stimulus: str) -> str:
    """A clip starts. `position` is its place in the presented order, from 1."""
    return f"{_CLIP}|{position}|{stimulus.replace('|', '/')}|{label}"


def rating_marker(label: str, intensity: int | None) -> str:
    """The participant rated the last clip."""
    return f"{_RATING}|{'' if intensity is None else intensity}|{label}"


def parse_clip(text: str) -> tuple[str, int, str] | None:
    """Return the label, position and stimulus of a clip marker."""
    parts = text.split("|", 3)
    if len(parts) == 4 and parts[0] == _CLIP and parts[1].isdecimal():
        return parts[3], int(parts[1]), parts[2]
    return None


def parse_rating(text: str) -> tuple[str, int | None] | None:
    """Return the label and intensity of a rating marker."""
    parts = text.split("|", 2)
    if len(parts) == 3 and parts[0] == _RATING:
        return parts[2], int(parts[1]) if parts[1].isdecimal() else None
    return None
