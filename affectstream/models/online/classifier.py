"""From the mean of some windows to class probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from affectstream.models.online.means import clip_noise
from affectstream.models.online.tuning import Tuning


@dataclass(frozen=True)
class ClipClassifier:
    """`means` are (n, n_features), and `n_windows` (n, 1) says how many windows each is worth."""

    centres: np.ndarray  # (n_classes, n_features) where the next clip is expected, by class
    variances: np.ndarray  # (n_classes,) how unsure those are
    nuisance: np.ndarray  # (n_clips, n_features) E, with A⁻¹ ∝ I − EᵀE
    tuning: Tuning

    def distances(self, means: np.ndarray, n_windows: np.ndarray | float) -> np.ndarray:
        """(n, n_classes) squared distances to the centres under A⁻¹, over what chance would give."""
        gaps = means[:, None] - self.centres
        squares = np.vecdot(gaps, gaps) - ((gaps @ self.nuisance.T) ** 2).sum(axis=2)
        return np.maximum(squares, 1e-12) / (self.variances + clip_noise(n_windows, self.tuning))

    def linear_scores(self, means: np.ndarray) -> np.ndarray:
        """(n, n_classes) summing to 0, and highest for the nearest centre."""
        return means @ self.directions.T + self._intercepts

    def positions(self, means: np.ndarray) -> np.ndarray:
        """`linear_scores` in units in which a class leads by about 1 at its own centre."""
        return self.linear_scores(means) / self.gap

    def window_noise(self, residuals: np.ndarray) -> float:
        """The standard deviation along `directions` of windows (n, n_features) about their clips' means."""
        return float(np.sqrt(np.mean((residuals @ self.directions.T.astype(residuals.dtype)) ** 2)))

    @cached_property
    def gap(self) -> float:
        """By how much a class's linear score leads at its own centre."""
        return max(float(np.vdot(self.directions, self.centres)) / (len(self.centres) - 1), 1e-9)

    @cached_property
    def directions(self) -> np.ndarray:
        """(n_classes, n_features) the weights of the linear classifier that this one is close to."""
        return self.weighed_centres - self.weighed_centres.mean(axis=0)

    @cached_property
    def weighed_centres(self) -> np.ndarray:
        return self.centres - self.centres @ self.nuisance.T @ self.nuisance

    @cached_property
    def _intercepts(self) -> np.ndarray:
        lengths = np.vecdot(self.weighed_centres, self.centres)
        return (lengths.mean() - lengths) / 2


class Panel:
    """Classifiers that vote. They are laid side by side, so that a readout is one matrix product.

    `sharpnesses` say how much each counts, and `favour` (n_classes,) are the log odds that the mix gives
    each class in the clip to come. Changes are looked for along the directions of the first, the `leader`.
    """

    def __init__(
        self,
        classifiers: Sequence[ClipClassifier],
        sharpnesses: Sequence[float],
        favour: np.ndarray,
        residuals: np.ndarray,
    ) -> None:
        self.leader, self.favour = classifiers[0], favour
        tuning = self._tuning = self.leader.tuning
        noises = np.array([one.window_noise(residuals) for one in classifiers])
        self.noise = float(noises[0])
        self._start = (2 * tuning.favour_unit * len(favour) * noises)[:, None]
        self._sharpnesses = np.array(sharpnesses) * tuning.sureness(residuals.shape[1])
        self._variances = np.array([one.variances for one in classifiers])
        self._lengths = np.array([np.vecdot(one.weighed_centres, one.centres) for one in classifiers])
        rows = [*(2 * one.weighed_centres for one in classifiers), *(one.nuisance for one in classifiers)]
        self._rows = np.vstack(rows, dtype=np.float32)
        self._owners = np.repeat(np.eye(len(classifiers)), [len(one.nuisance) for one in classifiers], axis=0)

    def scores(self, means: np.ndarray, n_windows: np.ndarray, start: np.ndarray) -> np.ndarray:
        """(n, n_classes) log odds for `means` (n, n_features), each worth `n_windows` (n,).

        `start` (n, n_classes) is a head start in units of a window's noise. In those units it decides
        between close classes, and is nothing beside a clear window.
        """
        along, n_centres = np.matvec(self._rows, means), self._lengths.size
        own = np.vecdot(means, means)[:, None] - along[:, n_centres:] ** 2 @ self._owners
        squares = own[..., None] + self._lengths - along[:, :n_centres].reshape(-1, *self._lengths.shape)
        squares = np.maximum(squares, 1e-9)  # (n, n_classifiers, n_classes)
        chance = self._variances + clip_noise(n_windows, self._tuning)[:, None, None]
        lead = start[:, None] * self._start / np.add.reduce(squares, axis=2, keepdims=True)
        return self._sharpnesses @ (lead - np.log(squares / chance))


def softmax(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores - np.maximum.reduce(scores, axis=-1, keepdims=True))
    return odds / np.add.reduce(odds, axis=-1, keepdims=True)
