"""Read out the stretch that is going on: the emotion now, and the stretch as a whole."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from affectstream.models.online import changes, evidence
from affectstream.models.online.classifier import Panel, softmax
from affectstream.models.online.tuning import Tuning


@dataclass(frozen=True)
class Encoded:
    """Windows as the readout needs them, one a row."""

    points: np.ndarray  # (n, n_features) in the space of the classifiers
    scores: np.ndarray  # (n, n_classes) along the class directions
    votes: np.ndarray | None  # (n, n_classes) log probabilities of a published model, if there is one

    def __len__(self) -> int:
        return len(self.points)

    def __add__(self, later: "Encoded") -> "Encoded":
        return Encoded(
            np.concatenate([self.points, later.points]),
            np.concatenate([self.scores, later.scores]),
            None if self.votes is None or later.votes is None else np.concatenate([self.votes, later.votes]),
        )

    def __getitem__(self, rows: slice) -> "Encoded":
        return Encoded(self.points[rows], self.scores[rows], None if self.votes is None else self.votes[rows])


class Context(NamedTuple):
    """What is known of a stretch beside its windows."""

    since_marker: float = np.inf  # seconds
    held: int | None = None  # the class that was read out last, which keeps the lead in a near tie
    surprised: bool = False  # it began with a sudden change, so the clips before it say nothing of its class
    overlaps: bool = False  # the last window shares samples with the one before, and so says less


def judge(windows: Encoded, context: Context, panel: Panel, tuning: Tuning) -> np.ndarray:
    """(2, n_classes) probabilities for the end of `windows`, and for all of them."""
    fading = evidence.fading_seconds(context.since_marker, tuning)
    weights, worth = evidence.weights(len(windows), fading, tuning)
    if windows.votes is not None:
        return softmax(weights @ windows.votes)
    start = np.zeros((2, len(panel.favour)))
    if context.held is not None:
        seconds = worth[0] * tuning.window + tuning.noise_prior_seconds
        start[0, context.held] = tuning.holding_seconds[context.overlaps] / seconds
    scores = panel.scores(weights @ windows.points, worth, start)
    return softmax(scores if context.surprised else scores + panel.favour)


def sudden_cut(windows: Encoded, panel: Panel, tuning: Tuning, overlaps: bool = False) -> int | None:
    return changes.sudden_change(windows.scores, panel.noise, tuning, overlaps)


def gradual_cut(windows: Encoded, panel: Panel, tuning: Tuning) -> int | None:
    return changes.gradual_change(windows.points, windows.scores, panel.noise, tuning)
