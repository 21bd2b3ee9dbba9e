"""A session's labels against the true ones, over all and clip by clip."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from affectstream.session.events import SessionEvent
from affectstream.session.reading import Session
from affectstream.session.readout import NO_SIGNAL, UNCERTAIN, Readout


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
    windows: int
    rejected: int
    rating: SessionEvent | None
    live: str | None  # the last readout, which has the evidence of the whole clip
    confidence: float | None
    share_right: float | None
    revised: str | None


def live_score(session: Session) -> Score | None:
    return _score(
        ((readout.true_label, readout.label) for readout in session.readouts), session.manifest.classes
    )


def offline_score(session: Session) -> Score | None:
    truths = clip_labels(session)
    pairs = ((truths.get(clip), label) for clip, label in _revised_by_window(session))
    return _score(pairs, session.manifest.classes)


def clip_labels(session: Session) -> dict[int, str]:
    """The true label of each clip that has one, by clip number."""
    return {e.clip: e.trial_type for e in session.events if e.kind == "clip" and e.clip and e.trial_type}


def clip_rows(session: Session) -> list[ClipRow]:
    readouts: dict[int | None, list[Readout]] = defaultdict(list)
    for readout in session.readouts:
        readouts[readout.clip].append(readout)
    revised: dict[int | None, Counter[str]] = defaultdict(Counter)
    for clip, label in _revised_by_window(session):
        revised[clip][label] += 1
    ratings = {event.clip: event for event in session.events if event.kind == "rating"}
    windows = Counter(session.windows.clips.tolist())
    rejected = Counter(session.windows.clips[session.windows.artefacts].tolist())
    rows = []
    for event in session.events:
        if event.kind in ("clip", "discarded") and event.clip:
            own = readouts[event.clip] if event.kind == "clip" else []
            score = _score(((event.trial_type, readout.label) for readout in own), session.manifest.classes)
            row = ClipRow(
                event,
                windows[event.clip],
                rejected[event.clip],
                ratings.get(event.clip),
                live=own[-1].label if own else None,
                confidence=max(own[-1].probabilities) if own else None,
                share_right=score.accuracy if score else None,
                revised=revised[event.clip].most_common(1)[0][0] if revised[event.clip] else None,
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
