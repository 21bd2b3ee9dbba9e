"""The one rule for which windows lie in a clip. Calibration and every readout follow it."""

from collections.abc import Iterable, Reversible
from typing import NamedTuple

from affectstream.clips.clip import Clip, Spoilt
from affectstream.clips.windows import NO_CLIP, REST

STEP = 1.0  # seconds between the starts of windows
# A clip's edges are rounded to the nearest step, so a clip as long as a window always holds one.
_EDGE = STEP / 2


class Place(NamedTuple):
    clip: Clip | None
    fresh: bool  # one of the windows that do not overlap, which are the ones stored and learned from
    spoilt: bool  # it touches a stretch that was marked as bad

    @property
    def number(self) -> int:
        """The clip's number, NO_CLIP or REST."""
        return NO_CLIP if self.clip is None else self.clip.number or REST


def lies_in(clip: Clip, onset: float, end: float) -> bool:
    return clip.onset - _EDGE <= onset and (clip.end is None or end < clip.end + _EDGE)


class WindowPlacer:
    """Give it every window in order."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._clip: Clip | None = None
        self._fresh_from = 0

    def place(self, start: int, stop: int, clips: Reversible[Clip], spoilt: Iterable[Spoilt]) -> Place:
        """`start` and `stop` are samples, and `clips` are in order."""
        onset, end = start / self._sfreq, stop / self._sfreq
        clip = next((one for one in reversed(clips) if lies_in(one, onset, end) and not one.discarded), None)
        # The run of fresh windows starts again with each clip, so that none of the clip is wasted.
        fresh = start >= self._fresh_from or (clip is not None and clip is not self._clip)
        if fresh:
            self._clip, self._fresh_from = clip, stop
        return Place(clip, fresh, any(onset < bad.end and bad.onset < end for bad in spoilt))
