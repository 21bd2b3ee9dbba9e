"""A session's labels against the true ones, over all and clip by clip."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from affectstream.clips.clip import CLIP_KINDS, Clip
from affectstream.report.presentations import clip_verdict, readouts_by_clip
from affectstream.session.events import SessionEvent
from affectstream.session.reading import Session
from affectstream.session.readout import NO_SIGNAL, UNCERTAIN
from affectstream.text.labels import marker_key


@dataclass(frozen=True)
class Score:
    """As in the live display, "uncertain" and "no signal" count as wrong."""

    columns: tuple[str, ...]  # the classes, then any other answers that were given
    confusion: list[list[int]]  # (true class, column)
    right: int
    total: int

    @property
    def accuracy(self) -> float:
        return self.right / self.total


@dataclass(frozen=True)
class ClipRow:
    event: SessionEvent
    clip: Clip | None  # None if it was discarded
    windows: int
    rejected: int
    scored: bool
    learned_as: str | None  # in the calibration that was built here
    verdict: str | None
    confidence: float | None
    share_right: float | None
    revised: str | None

    @property
    def disputed(self) -> bool:
        """The participant named another emotion than the clip's label."""
        clip = self.clip
        return bool(clip and clip.label and clip.rating and marker_key(clip.rating) != marker_key(clip.label))


def live_score(session: Session) -> Score | None:
    scored = scored_clips(session)
    pairs = ((readout.true_label, readout.label) for readout in session.readouts if readout.clip in scored)
    return _score(pairs, session.manifest.classes)


def offline_score(session: Session) -> Score | None:
    truths = scored_clips(session)
    pairs = ((truths.get(clip), label) for clip, label in _revised_by_window(session))
    return _score(pairs, session.manifest.classes)


def scored_clips(session: Session) -> dict[int, str]:
    """The true label of each clip that enters the accuracy, by clip number."""
    left_out, classes = session.manifest.trained_on, session.manifest.classes
    labels = clip_labels(session)
    return {number: label for number, label in labels.items() if label in classes and number not in left_out}


def clip_labels(session: Session) -> dict[int, str]:
    """The true label of each clip that has one, by clip number. A calibration's may be ratings."""
    if session.calibration:
        return session.calibration.labels
    return {clip.number: clip.label for clip in session.clips if clip.kind == "clip" and clip.label}


def showings(session: Session) -> list[ClipRow]:
    """Every clip that was begun, also those that count for nothing."""
    classes, scored, readouts = session.manifest.classes, scored_clips(session), readouts_by_clip(session)
    revised: dict[int, Counter[str]] = defaultdict(Counter)
    for number, label in _revised_by_window(session):
        revised[number][label] += 1
    clips = {clip.number: clip for clip in session.clips}
    windows = Counter(session.windows.clips.tolist())
    rejected = Counter(session.windows.clips[session.windows.artefacts].tolist())
    rows = []
    for event in session.events:
        if not (number := event.clip) or event.kind not in (*CLIP_KINDS, "discarded"):
            continue
        clip = clips.get(number)
        own = readouts[number] if clip and clip.kind == "clip" else []
        score = _score(((scored.get(number), readout.label) for readout in own), classes)
        row = ClipRow(
            event,
            clip,
            windows[number],
            rejected[number],
            number in scored,
            session.calibration.labels.get(number) if session.calibration else None,
            *clip_verdict(own, classes),
            share_right=score.accuracy if score else None,
            revised=revised[number].most_common(1)[0][0] if own and revised[number] else None,
        )
        rows.append(row)
    return rows


def _revised_by_window(session: Session) -> list[tuple[int, str]]:
    """Return each revised window's clip and label."""
    if session.revised is None:
        return []
    clips = dict(zip(session.windows.onsets.tolist(), session.windows.clips.tolist(), strict=True))
    revised = zip(session.revised.onsets.tolist(), session.revised.labels, strict=True)
    return [(clips[onset], label) for onset, label in revised if onset in clips]


def _score(pairs: Iterable[tuple[str | None, str]], classes: Sequence[str]) -> Score | None:
    """Pairs are (true, decoded). A true label that the decoder does not know cannot be scored."""
    counts = Counter(pair for pair in pairs if pair[0] in classes)
    if not counts:
        return None
    given = {label for _, label in counts} - set(classes)
    columns = (*classes, *(label for label in (UNCERTAIN, NO_SIGNAL) if label in given))
    confusion = [[counts[truth, label] for label in columns] for truth in classes]
    return Score(columns, confusion, sum(counts[label, label] for label in classes), counts.total())
