"""The warm-up: a few clips of known emotion at the start of a day, which become its own calibration."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from affectstream.clips.clip import Clip
from affectstream.clips.placing import lies_in
from affectstream.live.matching import Match, Sitting
from affectstream.session import tables
from affectstream.session.manifest import Finding
from affectstream.session.reading import Session
from affectstream.text.phrases import list_names

_PATIENCE = 30.0  # seconds; a warm-up that lacks a class is taken to be over after this long without a clip


class WarmUp:
    """Gathers the windows of warm-up clips, and of the baselines before them."""

    def __init__(self, match: Match, classes: Collection[str]) -> None:
        self.used: tuple[int, ...] = ()  # the numbers of the clips that the decoder was fitted on
        self._match, self._classes = match, classes
        self._rows: dict[Clip, list[NDArray[np.float64]]] = {}
        self.begun = False

    def see(self, clip: Clip) -> None:
        """Take note of a clip, also of one that is too short for a window."""
        if clip.kind == "warm-up" or (clip.kind == "baseline" and not self.begun):
            self.begun |= clip.kind == "warm-up"
            self._rows.setdefault(clip, [])

    def add(self, clip: Clip, entropy: NDArray[np.float64], faults: NDArray[np.uint8]) -> None:
        """Take a clean window that does not overlap the last. It is rounded as stored, for resuming."""
        if clip in self._rows:
            self._rows[clip].append(self._match.view(tables.as_stored(entropy), faults))

    def restore(self, session: Session) -> None:
        """Take the windows of the run that is resumed."""
        windows, length = session.windows, session.manifest.window
        for clip in (clip for clip in session.clips if clip.kind in ("warm-up", "baseline")):
            self.see(clip)
            for row, onset in enumerate(windows.onsets.tolist()):
                if lies_in(clip, onset, onset + length) and not windows.artefacts[row]:
                    self.add(clip, windows.entropy[row], windows.faults[row])

    def is_due(self, clip: Clip | None, now: float) -> bool:
        """Whether the decoder should be fitted anew before the window that ends `now`, in `clip`."""
        if not self.begun or (clip and clip.kind == "warm-up") or self.usable() == self.used:
            return False
        # A window that straddles two warm-up clips lies in neither.
        if clip is None and any(one.end is None or one.end > now for one in self._rows if not one.discarded):
            return False
        complete = {one.label for one in self._clips()} == set(self._classes)
        idle = now - max(one.end or now for one in self._rows) > _PATIENCE
        return complete or idle or (clip is not None and clip.kind == "clip")

    def usable(self) -> tuple[int, ...]:
        return tuple(clip.number for clip in self._clips())

    def use(self, numbers: Collection[int]) -> Sitting | None:
        """The sitting made of these clips, which are from now on the ones `used`."""
        clips = [clip for clip in self._rows if clip.number in numbers and self._rows[clip]]
        self.used = tuple(clip.number for clip in clips)
        return self._sitting(clips) if clips else None

    def finding(self) -> Finding | None:
        """Whether today agrees with the calibration; None if there was no warm-up."""
        from affectstream.calibrate.agreement import check_warm_up

        shown = [clip for clip in self._rows if clip.kind == "warm-up" and not clip.discarded]
        if not shown:
            return None
        unused = [
            f"{clip.number} ({clip.label or 'no label'})" for clip in shown if clip not in self._clips()
        ]
        remark = (
            f" Not used, for lack of a clean window or of a label that is a class: clip {list_names(unused)}."
        ) * bool(unused)
        if not self._clips():
            return Finding(outcome="unused", message=f"The warm-up could not be used.{remark}")
        earlier = max(self._match.sittings[::-1], key=lambda sitting: len(set(sitting.trials.tolist())))
        agreement = check_warm_up(*earlier[:3], *self._sitting(self._clips())[:3])
        return Finding(outcome=agreement.outcome, message=agreement.message + remark)

    def _clips(self) -> list[Clip]:
        return [
            clip
            for clip, rows in self._rows.items()
            if rows and clip.kind == "warm-up" and clip.label in self._classes and not clip.discarded
        ]

    def _sitting(self, clips: list[Clip]) -> Sitting:
        lengths = [len(self._rows[clip]) for clip in clips]
        X = np.array([row for clip in clips for row in self._rows[clip]])
        baselines = (clip for clip in self._rows if clip.kind == "baseline" and not clip.discarded)
        rest = np.array([row for clip in baselines for row in self._rows[clip]]).reshape(-1, X.shape[1])
        labels = np.repeat([str(clip.label) for clip in clips], lengths)
        return Sitting(X, labels, np.repeat([clip.number for clip in clips], lengths), rest)
