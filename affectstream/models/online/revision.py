"""Label a whole session again once it has ended, each clip in the light of all the others."""

import numpy as np

from affectstream.models.online.changes import split
from affectstream.models.online.clips import clip_mean
from affectstream.models.online.inference import softmax
from affectstream.models.online.inputs import runs
from affectstream.models.online.memory import UNMARKED, Stretch
from affectstream.models.online.published import PublishedModel
from affectstream.models.online.screening import usable
from affectstream.models.online.session import Session

ROUNDS = 12
_TEMPERING = 0.5  # the rounds end surer than they have a right to be
_MOST_CLIPS = 100  # fitted together


def revise(
    session: Session, rows: np.ndarray, trials: np.ndarray, published: PublishedModel | None
) -> np.ndarray:
    """(n, n_classes) for rows (n, n_features). `trials` (n,) is negative where no clip is marked."""
    n_classes, kept = session.reference.n_classes, np.flatnonzero(usable(rows))
    probabilities = np.full((len(rows), n_classes), 1 / n_classes)
    if not len(kept):
        return probabilities
    session.take_in(rows[kept])
    clips = _clips(session, rows[kept], trials[kept])
    parts = [rows[kept[clip]] for clip in clips]
    beliefs = _by_estimator(session, parts, published) if published else _by_clip_model(session, parts)
    for clip, belief in zip(clips, beliefs, strict=True):
        # An artefact takes the label of the clip that it lies in.
        first, last = kept[clip[[0, -1]]]
        probabilities[trials == trials[first] if trials[first] >= 0 else slice(first, last + 1)] = belief
    return probabilities


def _clips(session: Session, rows: np.ndarray, trials: np.ndarray) -> list[np.ndarray]:
    """The indices of each marked clip, and of each stretch found between them, in order of time."""
    clips = [np.flatnonzero(trials == trial) for trial in np.unique(trials[trials >= 0])]
    numbers = runs(trials)
    for number in np.unique(numbers[trials < 0]):
        unmarked = np.flatnonzero(numbers == number)
        clips += np.split(
            unmarked,
            split(
                session.points(rows[unmarked]), session.classifier.directions, session.reference.clip_length
            ),
        )
    return sorted(clips, key=lambda clip: clip[0])


def _by_clip_model(session: Session, parts: list[np.ndarray]) -> np.ndarray:
    beliefs = []
    for times in np.array_split(np.arange(len(parts)), -(-len(parts) // _MOST_CLIPS)):
        beliefs.append(session.infer([Stretch(parts[time], time, UNMARKED) for time in times], ROUNDS)[0])
    return softmax(_TEMPERING * np.log(np.vstack(beliefs) + 1e-12))


def _by_estimator(session: Session, parts: list[np.ndarray], published: PublishedModel) -> np.ndarray:
    scores = [session.aligned(rows) for rows in parts]
    model = published.revised(np.vstack(scores))
    return softmax(np.array([clip_mean(model.votes(clip)) for clip in scores]))
