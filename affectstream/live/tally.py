"""The verdict on each clip as it ends, and the accuracy over those that have a true label."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from affectstream.clips.clip import Clip
from affectstream.clips.placing import Place
from affectstream.live.recognising import Recogniser
from affectstream.live.status import ClipVerdict
from affectstream.session.readout import Readout

_KEPT_VERDICTS = 200


@dataclass
class _Entry:
    clip: Clip
    last: Readout
    right: int = 0
    scored: int = 0


class Tally:
    """A clip that the recogniser knows from a calibration is not scored."""

    def __init__(self, classes: Sequence[str], recogniser: Recogniser) -> None:
        self._classes, self._recogniser = classes, recogniser
        self._ended: deque[_Entry] = deque()
        self._open: _Entry | None = None
        self._right = self._scored = 0  # of the clips that are no longer kept
        self._rated = False

    @property
    def verdicts(self) -> tuple[ClipVerdict, ...]:
        return tuple(
            ClipVerdict(
                entry.clip.number,
                str(entry.last.clip_so_far),
                max(entry.last.clip_probabilities),
                entry.clip.label,
            )
            for entry in self._counted()
        )

    @property
    def accuracy(self) -> float | None:
        entries = list(filter(self._is_scored, self._counted()))
        scored = self._scored + sum(entry.scored for entry in entries)
        return (self._right + sum(entry.right for entry in entries)) / scored if scored else None

    @property
    def rated(self) -> bool:
        """Whether a clip was rated with a class."""
        return self._rated or any(entry.clip.rating in self._classes for entry in self._counted())

    def add(self, readout: Readout, place: Place) -> None:
        if self._open and self._open.clip is not place.clip:
            self.end_clip()
        if place.clip is None or place.clip.kind != "clip":
            return
        entry = self._open = self._open or _Entry(place.clip, readout)
        entry.last = readout
        if readout.true_label in self._classes:
            entry.right += readout.label == readout.true_label
            entry.scored += 1

    def end_clip(self) -> None:
        if self._open:
            self._ended.append(self._open)
            self._open = None
        if len(self._ended) > _KEPT_VERDICTS and self._is_scored(old := self._ended.popleft()):
            self._right, self._scored = self._right + old.right, self._scored + old.scored
            self._rated |= old.clip.rating in self._classes

    def _is_scored(self, entry: _Entry) -> bool:
        return not entry.clip.discarded and entry.clip.number not in self._recogniser.clips

    def _counted(self) -> list[_Entry]:
        return [entry for entry in tuple(self._ended) if not entry.clip.discarded]
