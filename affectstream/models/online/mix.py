"""Infer the session's mix of classes: even, in runs, two classes only, or one.

Centring on a session takes the day's shift away, but with an uneven mix it takes the emotion too. So each
kind of mix is a hidden Markov model of the clips, with its own estimate of the shift along the directions
that tell the classes apart. The kinds are weighed by how well they foretold each clip.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from affectstream.models.online.means import UNKNOWN
from affectstream.models.online.tuning import Tuning


@dataclass(frozen=True)
class Mix:
    """The last axis of each array is over classes, and the one before it over hypotheses."""

    even: float  # the probability that the classes are evenly mixed
    single: float  # the probability that there is one class only
    weights: np.ndarray  # (n_hypotheses,)
    transitions: np.ndarray  # (n_hypotheses, n_classes, n_classes)
    foretold: np.ndarray  # (n_clips + 1, n_hypotheses, n_classes) each clip's class, by those before it
    likelihoods: np.ndarray  # (n_clips, n_hypotheses, n_classes)

    @property
    def next_class(self) -> np.ndarray:
        """(n_classes,) probabilities for the clip to come."""
        return self.weights @ self.foretold[-1]

    def by_the_others(self) -> np.ndarray:
        """(n_clips, n_classes) probabilities for each clip, by the clips before and after it."""
        expected, later = self.foretold[:-1].copy(), np.ones_like(self.foretold[0])
        for clip in reversed(range(len(expected))):
            expected[clip] *= later
            later = np.matvec(self.transitions, later * self.likelihoods[clip])
            later /= later.sum(axis=1, keepdims=True)
        # A hypothesis is weighed without the clip itself, which would else confirm its own class.
        expected /= (expected * self.likelihoods).sum(axis=2, keepdims=True)
        pooled = self.weights @ expected
        return pooled / pooled.sum(axis=1, keepdims=True)


def infer_mix(
    positions: np.ndarray, labels: np.ndarray, shift_variance: float, even_odds: float, tuning: Tuning
) -> Mix:
    """`positions` (n_clips, n_classes) are from `ClipClassifier.positions`, in order of time.

    `labels` (n_clips,) are UNKNOWN but for rated clips. Under a hypothesis, a clip of class c lies at
    scale * (shift + amplitude * (1 at c, less the mean) + noise).
    """
    n_clips, n_classes = positions.shape
    transitions, odds, scales, sizes = _hypotheses(n_classes, tuning)
    amplitude, dimensions = tuning.mix_amplitude, n_classes - 1
    evidence = np.log(np.where(sizes == n_classes, even_odds / len(tuning.mix_scales), odds))
    # This loop is a large part of a refit. It is quickest with the hypotheses last, and with the least in it.
    leaving = np.ascontiguousarray(transitions.transpose(1, 2, 0))  # (from, to, n_hypotheses)
    foretold = np.empty((n_clips + 1, n_classes, len(odds)))
    foretold[0] = leaving.mean(axis=0)
    likelihoods, residuals = np.empty_like(foretold[1:]), positions[..., None] / scales
    variances, totals, bests = np.empty((3, n_clips, len(odds)))
    shift, doubt = np.zeros_like(foretold[0]), np.full(len(odds), shift_variance)
    for clip, label in enumerate(labels.tolist()):
        if label == UNKNOWN:
            residual = residuals[clip]
            residual -= shift
            variance = variances[clip] = doubt + tuning.mix_noise
            scores = residual * (amplitude / variance)
            best = bests[clip] = np.maximum.reduce(scores)
            likelihoods[clip] = np.exp(scores - best)
        else:  # the classifier was fitted on this clip, so its position says nothing
            likelihoods[clip] = np.arange(n_classes)[:, None] == label
        belief = foretold[clip] * likelihoods[clip]
        belief /= np.add.reduce(belief, out=totals[clip])
        np.add.reduce(belief[:, None] * leaving, out=foretold[clip + 1])
        if label == UNKNOWN:  # a Kalman step, whose variance also holds the doubt about the clip's class
            gain = doubt / variance
            pull = gain * amplitude
            shift += gain * residual - pull * (belief - 1 / n_classes)
            doubt += pull * pull * (1 - np.add.reduce(belief * belief)) / dimensions - doubt * gain
    residuals, variances, bests = (one[labels == UNKNOWN] for one in (residuals, variances, bests))
    squares = (residuals**2).sum(axis=1) + amplitude**2 * dimensions / n_classes
    fits = bests - squares / (2 * variances) - dimensions / 2 * np.log(variances * scales**2)
    evidence += np.log(totals).sum(axis=0) + fits.sum(axis=0)
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    even, single = (float(weights[sizes == size].sum()) for size in (n_classes, 1))
    return Mix(even, single, weights, transitions, foretold.mT, likelihoods.mT)


@lru_cache(maxsize=8)
def _hypotheses(n_classes: int, tuning: Tuning) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Transitions, prior odds, scale (n_hypotheses,), and how many classes each has; 0 for runs."""
    even = np.full((n_classes, n_classes), 1 / n_classes)
    runs = even + tuning.run_persistence * (np.eye(n_classes) - even)
    kinds = [(even, 1.0, n_classes), (runs, tuning.runs_odds, 0)]
    for size, odds in [(1, tuning.one_class_odds), (2, tuning.two_class_odds)][: n_classes - 1]:
        subsets = list(combinations(range(n_classes), size))
        for subset in subsets:
            only = np.isin(np.arange(n_classes), subset) / size
            kinds.append((only + tuning.stray_share * (even - only), odds / len(subsets), size))
    # People differ in how strongly their EEG shows emotion, so each kind comes at several scales.
    transitions, each, sizes = (
        np.array(column * len(tuning.mix_scales)) for column in zip(*kinds, strict=True)
    )
    return (
        transitions,
        each / len(tuning.mix_scales),
        np.repeat(tuning.mix_scales, len(kinds)),
        sizes,
    )
