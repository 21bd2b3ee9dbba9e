"""Infer the classes of the session's clips, and from them a classifier for the clip to come.

The clip means M (n_clips, n_features) are matrix normal: K between clips (see `means`), and between features
an unknown covariance with an inverse Wishart prior. Integrating that out leaves a Student's t for each clip
given the others, with scale matrix A = ridge·I + MᵀK⁻¹M. All is computed from the Gram matrix MMᵀ, so the
cost grows only linearly with the number of features.
"""

import numpy as np

from affectstream.models.online import means as prior
from affectstream.models.online.classifier import ClipClassifier, softmax
from affectstream.models.online.means import AT_REST, UNKNOWN, ClipMeans
from affectstream.models.online.tuning import Tuning


class ClipModel:
    """`beliefs` are (n_unknown, n_classes) probabilities for the clips whose label is UNKNOWN."""

    def __init__(self, clips: ClipMeans, n_classes: int, tuning: Tuning) -> None:
        self._tuning = tuning
        self._clips = clips
        self._n_classes = n_classes
        self._gram = clips.means @ clips.means.T
        self._unknown = np.flatnonzero(clips.labels == UNKNOWN)
        self._known = (clips.labels[:, None] == np.arange(n_classes)) - (
            clips.labels[:, None] >= 0
        ) / n_classes
        resting = clips.labels == AT_REST
        self._fixed = prior.background(clips.sessions, clips.times, tuning) + np.diag(clips.noise)
        self._fixed += tuning.rest_variance * np.outer(resting, resting)
        self._fixed[self._unknown, self._unknown] += tuning.unlabelled_variance
        self._sharpness = min(tuning.sharpness, clips.means.shape[1] / 2)

    def infer(self, rounds: int) -> np.ndarray:
        """Return the beliefs.

        Each round judges every clip by all the others, so that no clip confirms its own label. It starts
        from ignorance each time, so that no early mistake stays.
        """
        beliefs = np.full((len(self._unknown), self._n_classes), 1 / self._n_classes)
        if not len(beliefs):
            return beliefs
        for _ in range(rounds):
            beliefs += self._tuning.round_step * (
                _balanced(self._left_out_scores(beliefs), self._tuning.balance) - beliefs
            )
        return beliefs

    def classifier(self, session: int, time: float, beliefs: np.ndarray | float = 0.0) -> ClipClassifier:
        """For a clip of `session` at `time`."""
        clips = self._clips
        codes, kernel = self._kernel(beliefs)
        shared = prior.background(
            np.append(clips.sessions, session), np.append(clips.times, time), self._tuning
        )[-1]
        cross = shared[:-1] + self._tuning.class_variance * codes.T
        weights = np.linalg.solve(kernel, cross.T).T
        own = shared[-1] + self._tuning.class_variance * (1 - 1 / self._n_classes)
        factor = np.linalg.cholesky(self._tuning.ridge * kernel + self._gram)
        variances = own - (weights * cross).sum(axis=1)
        return ClipClassifier(
            weights @ clips.means, variances, np.linalg.inv(factor) @ clips.means, self._tuning
        )

    def _kernel(self, beliefs: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Centred class codes (n_clips, n_classes), and the expectation of K under the beliefs."""
        codes = self._known.copy()
        codes[self._unknown] = beliefs - 1 / self._n_classes
        kernel = self._fixed + self._tuning.class_variance * codes @ codes.T
        doubt = 1 - 1 / self._n_classes - (codes[self._unknown] ** 2).sum(axis=1)
        kernel[self._unknown, self._unknown] += self._tuning.class_variance * doubt
        return codes, kernel

    def _left_out_scores(self, beliefs: np.ndarray) -> np.ndarray:
        """(n_unknown, n_classes) log density of each clip under each class, given only the other clips.

        A vector over clips stands for that combination of their means; `metric` is M A⁻¹ Mᵀ.
        """
        unknown, each = self._unknown, np.arange(len(self._unknown))
        codes, kernel = self._kernel(beliefs)
        precision = np.linalg.inv(kernel)
        metric = kernel @ np.linalg.solve(self._tuning.ridge * kernel + self._gram, self._gram)
        own = precision[unknown, unknown][:, None]
        residual = precision[unknown] / own  # the clip less its prediction under the present belief
        # How the clip's row of K would change if it were of each class: (n_unknown, n_classes, n_clips).
        change = self._tuning.class_variance * (codes.T - (codes[unknown] @ codes.T)[:, None])
        change[each, :, unknown] = 0
        moved = _times(change, precision)
        leaked = moved[each, :, unknown]
        gaps = (1 + leaked)[..., None] * residual[:, None] - moved
        variances = (1 + leaked**2) / own + np.vecdot(2 * residual[:, None] - moved, change)
        # The second term takes the clip's own residual out of A (Sherman-Morrison).
        weighed = _times(gaps, metric)
        share = own * (residual @ metric * residual).sum(axis=1, keepdims=True)
        overlap = np.vecdot(weighed, residual[:, None])
        squares = np.vecdot(weighed, gaps) + overlap**2 * own / np.maximum(1 - share, 1e-12)
        return -self._sharpness * np.log(np.maximum(squares, 1e-12) / variances)


def _times(stack: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(stack.shape)


def _balanced(scores: np.ndarray, balance: float) -> np.ndarray:
    """Probabilities (n_clips, n_classes), tilted gently towards the classes that have few clips."""
    n_clips, n_classes = scores.shape
    tilt = np.zeros(n_classes)
    for _ in range(4):
        # One imagined clip of each class keeps the first few from being forced apart.
        shares = (softmax(scores + tilt).sum(axis=0) + 1) / (n_clips + n_classes)
        tilt = (tilt - np.log(shares * n_classes)) * balance / (balance + 1)
    return softmax(scores + tilt)
