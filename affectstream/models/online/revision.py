"""Label a whole session again once it has ended, each clip in the light of all the others."""

import numpy as np

from affectstream.models.online.adaptation import Adaptation
from affectstream.models.online.changes import split
from affectstream.models.online.inference import softmax
from affectstream.models.online.inputs import runs
from affectstream.models.online.means import clip_mean
from affectstream.models.online.memory import UNMARKED, Stretch
from affectstream.models.online.published import PublishedModel
from affectstream.models.online.screening import usable


def revise(
    adaptation: Adaptation, rows: np.ndarray, trials: np.ndarray, published: PublishedModel | None
) -> np.ndarray:
    """(n, n_classes) for rows (n, n_features). `trials` (n,) is negative where no clip is marked."""
    n_classes, kept = adaptation.reference.n_classes, np.flatnonzero(usable(rows))
    probabilities = np.full((len(rows), n_classes), 1 / n_classes)
    if not len(kept):
        return probabilities
    adaptation.take_in(rows[kept])
    clips = _clips(adaptation, rows[kept], trials[kept])
    parts = [rows[kept[clip]] for clip in clips]
    beliefs = _by_estimator(adaptation, parts, published) if published else _by_clip_model(adaptation, parts)
    for clip, belief in zip(clips, beliefs, strict=True):
        # An artefact takes the label of the clip that it lies in.
        first, last = kept[clip[[0, -1]]]
        probabilities[trials == trials[first] if trials[first] >= 0 else slice(first, last + 1)] = belief
    return probabilities


def _clips(adaptation: Adaptation, rows: np.ndarray, trials: np.ndarray) -> list[np.ndarray]:
    """The indices of each marked clip, and of each stretch found between them, in order of time."""
    clips = [np.flatnonzero(trials == trial) for trial in np.unique(trials[trials >= 0])]
    numbers = runs(trials)
    for number in np.unique(numbers[trials < 0]):
        unmarked = np.flatnonzero(numbers == number)
        clips += np.split(
            unmarked,
            split(
                adaptation.points(rows[unmarked]),
                adaptation.classifier.directions,
                adaptation.reference.clip_length,
                adaptation.tuning,
            ),
        )
    return sorted(clips, key=lambda clip: clip[0])


def _by_clip_model(adaptation: Adaptation, parts: list[np.ndarray]) -> np.ndarray:
    beliefs, tuning = [], adaptation.tuning
    for times in np.array_split(np.arange(len(parts)), -(-len(parts) // tuning.revision_clips)):
        beliefs.append(
            adaptation.infer(
                [Stretch(parts[time], time, UNMARKED) for time in times], tuning.revision_rounds
            )[0]
        )
    return softmax(tuning.revision_tempering * np.log(np.vstack(beliefs) + 1e-12))


def _by_estimator(adaptation: Adaptation, parts: list[np.ndarray], published: PublishedModel) -> np.ndarray:
    scores = [adaptation.aligned(rows) for rows in parts]
    model = published.revised(np.vstack(scores))
    return softmax(np.array([clip_mean(model.votes(clip), adaptation.tuning) for clip in scores]))
