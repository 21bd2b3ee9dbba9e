"""One showing of one stimulus, with what was decoded during it. Every table and report starts from these."""

import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from affectstream.clips.clip import Clip
from affectstream.session.manifest import Manifest, StoredStimulus
from affectstream.session.reading import Session
from affectstream.session.readout import NO_SIGNAL, Readout
from affectstream.session.scoring import trained_on

TRAINED_ON = "the decoder was trained on it"


@dataclass(eq=False)
class Visit:
    """A session, as the tables name it."""

    name: str  # its folder, within the study if there is one
    manifest: Manifest
    participant: str

    @property
    def calibration(self) -> str:
        """The outcome of each verdict that is not "usable", or else that; empty if none is known."""
        verdicts = self.manifest.verdicts
        failed = dict.fromkeys(one.outcome for one in verdicts if one.outcome != "usable")
        return "; ".join(failed) or ("usable" if verdicts else "")

    @property
    def follows_change(self) -> bool:
        """Format version 1 stored only the clip so far, and not the emotion now."""
        return self.manifest.format_version > 1


@dataclass(eq=False)
class Presentation:
    """The arrays and lists have one entry for each readout in the clip."""

    visit: Visit
    clip: Clip
    stimulus: StoredStimulus
    label: str | None  # the verdict on the clip; None if no window fitted in it
    confidence: float | None
    onsets: NDArray[np.float64]  # of the windows, in the recording
    seconds: NDArray[np.int64]  # from the clip's start to the middle of each window
    labels: list[str]
    probabilities: NDArray[np.float64]  # (n_readouts, n_classes); NaN for an artefact, or with no evidence
    qualities: NDArray[np.float64]
    expected: int  # readouts, had nothing been lost
    notes: list[str]
    left_out: str = ""  # why it enters no statistic

    @property
    def usable(self) -> NDArray[np.bool_]:
        return np.isfinite(self.probabilities.sum(axis=1))

    @property
    def usable_share(self) -> float:
        return int(self.usable.sum()) / self.expected if self.expected else 0.0

    @cached_property
    def means(self) -> dict[str, float]:
        """The mean probability of each class over the usable readouts; empty if there is none."""
        if not (usable := self.usable).any():
            return {}
        means = self.probabilities[usable].mean(axis=0).tolist()
        return dict(zip(self.visit.manifest.classes, means, strict=True))

    @property
    def counted(self) -> bool:
        return bool(self.means) and not self.left_out


def presentations_of(session: Session, visit: Visit) -> list[Presentation]:
    """The clips that are results, in the order shown: no warm-up, practice, baseline or discarded clip."""
    readouts = readouts_by_clip(session)
    gaps = [(event.onset, event.duration) for event in session.events if event.kind == "gap"]
    unfinished = {event.clip for event in session.events if not event.finished}
    found, learned = [], trained_on(session)
    for clip in session.clips:
        if clip.kind == "clip":
            found.append(one := _presentation(visit, clip, readouts[clip.number], gaps))
            one.notes += ["cut short"] * (clip.number in unfinished)
            one.left_out = TRAINED_ON if clip.number in learned else ""
    return found


def readouts_by_clip(session: Session) -> dict[int | None, list[Readout]]:
    readouts = defaultdict(list)
    for readout in session.readouts:
        readouts[readout.clip].append(readout)
    return readouts


def listed_stimulus(manifest: Manifest, position: int | None) -> StoredStimulus | None:
    """The playlist's entry. Another program's markers may give a position in a playlist that we never saw."""
    return manifest.stimuli[position - 1] if position and position <= len(manifest.stimuli) else None


def clip_verdict(readouts: Sequence[Readout], classes: Sequence[str]) -> tuple[str | None, float | None]:
    """The last readout's "clip so far", which is what the live window showed, and its probability."""
    if not readouts:
        return None, None
    last = readouts[-1]
    return last.clip_so_far, max(last.clip_probabilities) if last.clip_so_far in classes else None


def _presentation(
    visit: Visit, clip: Clip, readouts: list[Readout], gaps: list[tuple[float, float]]
) -> Presentation:
    manifest, end = visit.manifest, clip.end or clip.onset
    spoilt = [readout.artefact or readout.label == NO_SIGNAL for readout in readouts]
    shape = (len(readouts), len(manifest.classes))
    probabilities = np.array([readout.probabilities for readout in readouts], dtype=float).reshape(shape)
    probabilities[np.array(spoilt, dtype=bool)] = np.nan
    onsets = np.array([readout.onset for readout in readouts], dtype=float)
    middles, lost = onsets + manifest.window / 2, 0.0
    elapsed = middles - manifest.filter_delay - clip.onset
    for time, length in gaps:  # the stimulus ran on through a gap, which takes no room in the recording
        if clip.onset < time < end:
            elapsed += length * (middles > time)
            lost += length
    notes = [clip.note] * bool(clip.note) + [f"{lost:.1f} s of EEG lost"] * bool(lost)
    expected = max(len(readouts), math.floor(end - clip.onset + lost - manifest.window + 1))
    if not expected:
        notes.append(f"shorter than a window of {manifest.window:g} s")
    return Presentation(
        visit,
        clip,
        _stimulus(manifest, clip),
        *clip_verdict(readouts, manifest.classes),
        onsets,
        np.floor(elapsed + 0.5).astype(np.int64),
        [sys.intern(readout.label) for readout in readouts],
        probabilities,
        np.array([readout.quality for readout in readouts], dtype=float),
        expected,
        notes,
    )


def _stimulus(manifest: Manifest, clip: Clip) -> StoredStimulus:
    if listed := listed_stimulus(manifest, clip.position):
        return listed.model_copy(update={"condition": clip.condition or listed.condition})
    return StoredStimulus(name=clip.stimulus, label=clip.label, condition=clip.condition)
