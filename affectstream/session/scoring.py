"""How often a session's readouts were right, and what that figure may be called."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from affectstream.calibrate.chance import Outcome, in_blocks, interval, weigh
from affectstream.calibrate.identity import repeated
from affectstream.calibrate.store import load_calibration
from affectstream.clips.windows import REST
from affectstream.errors import UserError
from affectstream.session.reading import Session
from affectstream.text.phrases import list_names

_UNEVEN = 0.1  # above an even share, for the commonest class to be worth a word
_DOUBTS: dict[Outcome, str] = {
    "chance": "That is not better than chance, as far as these clips can tell.",
    "few clips": "There are too few clips to tell that from luck.",
    "drift": "Clips of one label came in a row, so slow drift could explain that. Mix their order.",
    "unchecked": "With one class only, the figure cannot show that the decoder tells classes apart.",
}


@dataclass(frozen=True)
class Accuracy:
    """Over the readouts within clips whose label is a class. "uncertain" and "no signal" count as wrong."""

    right: int
    total: int
    protocol: str  # what the figure used, in words
    chance: float
    clips: int
    interval: tuple[float, float]  # 95%; a clip counts as one try
    shape: str  # of the session, in a few words
    outcome: Outcome  # "usable" if it is clearly better than chance
    cautions: tuple[str, ...]  # whole sentences, to be shown wherever the figure is

    @property
    def share(self) -> float:
        return self.right / self.total

    @property
    def basis(self) -> str:
        """What the figure rests on, in a sentence."""
        low, high = self.interval
        return (
            f"From {self.clips} clip{'s' * (self.clips != 1)} ({self.shape}): 95% interval {low:.0%} to "
            f"{high:.0%}; chance is {self.chance:.0%}."
        )


def score(session: Session) -> Accuracy | None:
    """Score the readouts as they were published. Clips that a calibration was trained on are left out."""
    return _score(session, ((one.clip, one.label) for one in session.readouts), _protocol(session))


def score_revised(session: Session) -> Accuracy | None:
    """Score the labels that were revised once the session had ended, on the same clips."""
    if session.revised is None or not len(session.windows):
        return None
    onsets = session.windows.onsets
    rows = np.searchsorted((onsets[1:] + onsets[:-1]) / 2, session.revised.onsets)
    decoded = zip(session.windows.clips[rows].tolist(), session.revised.labels, strict=True)
    return _score(session, decoded, ", ".join(["offline protocol", *_helps(session)]))


def accuracy_lines(session: Session) -> list[str]:
    """What to tell the user."""
    lines = [line] if (line := trained_on_line(session)) else []
    if accuracy := score(session):
        caveat = ", on simulated data, so no measure of real accuracy" * session.manifest.simulated
        figure = (
            f"{accuracy.share:.1%} of the readouts within clips were right ({accuracy.protocol}{caveat})."
        )
        lines += [figure, accuracy.basis, *accuracy.cautions]
    return lines


def trained_on(session: Session) -> tuple[int, ...]:
    """The clips whose EEG is in a calibration or in the warm-up; 0 stands for unmarked EEG."""
    kept = vars(session)  # as a cached property is; a report asks many times, and each search takes a while
    if "_trained_on" not in kept:
        kept["_trained_on"] = _find_trained_on(session)
    return kept["_trained_on"]


def _find_trained_on(session: Session) -> tuple[int, ...]:
    manifest, windows = session.manifest, session.windows
    warming = np.isin(windows.clips, [clip.number for clip in session.clips if clip.kind == "warm-up"])
    known = [windows.where(warming)] if manifest.warm_up else []
    # Format version 1 did not look at its calibrations, so look now if they are still there.
    for folder in manifest.calibrations if manifest.format_version == 1 else ():
        with suppress(UserError, OSError):
            known.append(load_calibration(folder).windows)
    found = set(manifest.trained_on)
    for table in known:
        others = windows.where(~warming & (windows.clips != REST))
        found |= set(others.clips[repeated(others, table)].tolist())
    return tuple(sorted(found))


def trained_on_line(session: Session) -> str | None:
    if not (numbers := trained_on(session)):
        return None
    shown = [clip.number for clip in session.clips if clip.kind == "clip"]
    repeats = [str(number) for number in shown if number in numbers]
    if shown and not repeats:
        return None
    if not shown:
        return "The decoder was trained on some or all of this EEG, so its labels there prove nothing."
    if len(repeats) == len(shown):
        return "The decoder was trained on this very EEG, so its labels prove nothing and are not scored."
    return f"The decoder was trained on the EEG of clip {list_names(repeats)}, so that is not scored."


def ratings_learned(session: Session) -> int:
    if not session.manifest.settings["decoder"]["learn_from_ratings"]:
        return 0
    return sum(clip.kind == "clip" and clip.rating in session.manifest.classes for clip in session.clips)


def _score(session: Session, decoded: Iterable[tuple[int | None, str]], protocol: str) -> Accuracy | None:
    classes, left_out = session.manifest.classes, trained_on(session)
    labels = {
        clip.number: str(clip.label)
        for clip in session.clips
        if clip.kind == "clip" and clip.label in classes and clip.number not in left_out
    }
    hits: dict[int, list[bool]] = {}
    for number, label in decoded:
        if number in labels:
            hits.setdefault(number, []).append(label == labels[number])
    if not hits:
        return None
    right, total = np.array([(sum(one), len(one)) for one in hits.values()]).T
    names, truths = np.unique([labels[number] for number in hits], return_inverse=True)
    # Judged as the verdict on a calibration is, so that favouring the commonest class earns nothing.
    balanced = float(np.mean(np.bincount(truths, right / total) / np.bincount(truths)))
    outcome = weigh(balanced, truths) if len(names) > 1 else "unchecked"
    cautions = [_DOUBTS[outcome]] if outcome in _DOUBTS else []
    shares = np.bincount(truths, total) / total.sum()
    if len(names) > 1 and shares.max() > 1 / len(classes) + _UNEVEN:
        cautions.append(f"Always answering {names[shares.argmax()]} would have scored {shares.max():.0%}.")
    if any(verdict.outcome == "chance" for verdict in session.manifest.verdicts):
        cautions.append("A calibration failed its own check, so do not rely on these labels.")
    tries = total.sum() ** 2 / np.sum(total**2)  # fewer than the clips, if their lengths differ
    return Accuracy(
        right=int(right.sum()),
        total=int(total.sum()),
        protocol=protocol,
        chance=1 / len(classes),
        clips=len(hits),
        interval=interval(right.sum() / total.sum(), np.array([tries])),
        shape=_shape(truths, len(classes)),
        outcome=outcome,
        cautions=tuple(cautions),
    )


def _shape(truths: np.ndarray, n_classes: int) -> str:
    counts = Counter(truths.tolist())
    if len(counts) == 1:
        return "one class only"
    held = f"{len(counts)} classes" if len(counts) == n_classes else f"{len(counts)} of {n_classes} classes"
    if in_blocks(truths):
        return f"{held}, in blocks"
    return f"{held}, {'unevenly' if max(counts.values()) > 1.5 * min(counts.values()) else 'evenly'} mixed"


def _protocol(session: Session) -> str:
    if rated := ratings_learned(session):
        return (
            f"not the live protocol: the decoder learned from the ratings of {rated} clip{'s' * (rated != 1)}"
        )
    return ", ".join(["live protocol", *_helps(session)])


def _helps(session: Session) -> list[str]:
    """What the decoder was given besides the person's own calibrations."""
    warm_up, prior = session.manifest.warm_up, session.manifest.prior
    warmed = warm_up is not None and warm_up.outcome != "unused"
    return ["after a warm-up"] * warmed + ["with other people as a prior"] * bool(prior)
