"""Whether the decoder agrees with what participants said that they felt."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from affectstream.report.group.inference import ALPHA, Floats, estimate, two_sided
from affectstream.report.group.sample import Sample

_FEWEST_CLIPS = 4  # of one participant, for a correlation once their order has been taken out
_LARGEST_R = 0.999


@dataclass(frozen=True)
class RatingAgreement:
    """The share of clips whose verdict is the emotion that the participant named."""

    share: float
    chance: float  # from how often each participant, and their decoder, gave each answer
    n: int
    p: float  # corrected

    @property
    def clear(self) -> bool:
        return self.p < ALPHA


@dataclass(frozen=True)
class Correlation:
    """Of a scale with one class' probability, over each participant's clips."""

    r: float
    interval: tuple[float, float]
    n: int
    p: float  # corrected

    @property
    def clear(self) -> bool:
        return self.p < ALPHA


def scale_names(sample: Sample) -> list[str]:
    return list(dict.fromkeys(name for one in sample.presentations for name in one.clip.scales))


def names_emotions(sample: Sample) -> bool:
    return any(one.clip.rating in one.visit.manifest.classes for one in sample.presentations)


def agreement(sample: Sample, n_tests: int) -> RatingAgreement | None:
    rows = []
    for who in range(len(sample.participants)):
        own = (one for _, one in sample.members(sample.who == who))
        pairs = [(one.clip.rating, one.label) for one in own if one.clip.rating in one.visit.manifest.classes]
        if pairs:
            rows.append((np.mean([rating == label for rating, label in pairs]), *_if_shuffled(pairs)))
    if not rows:
        return None
    shares, chances, variances = np.array(rows).T
    excess = estimate(shares - chances)
    # With few clips each, several participants can have the very same share, and so no spread, by luck.
    by_luck = float(two_sided(excess.mean, np.sqrt(variances.sum()) / len(rows), np.inf))
    p = max(excess.p, by_luck) / 2 if excess.mean > 0 else 1.0
    return RatingAgreement(float(shares.mean()), float(chances.mean()), excess.n, min(1.0, p * n_tests))


def _if_shuffled(pairs: Sequence[tuple[str | None, str | None]]) -> tuple[float, float]:
    """The mean and variance of the share of pairs that match, over all ways to pair the same answers."""
    n, (rated, decoded) = len(pairs), map(Counter, zip(*pairs, strict=True))
    a, b = np.array([(count, decoded[name]) for name, count in rated.items()], dtype=float).T
    mean = a @ b / n
    variance = mean - mean**2 + ((a @ b) ** 2 - (a * b) @ (a + b - 1)) / max(n * (n - 1), 1)
    return float(mean / n), max(float(variance), 0.0) / n**2


def correlation(sample: Sample, scale: str, emotion: str, n_tests: int) -> Correlation | None:
    """Both may drift as a session goes on, so each one's trend over the order is taken out first."""
    answers = np.array(
        [one.clip.scales[scale].value if scale in one.clip.scales else np.nan for one in sample.presentations]
    )
    known = np.isfinite(answers) & np.isfinite(sample.means[emotion])
    own = (known & (sample.who == who) for who in range(len(sample.participants)))
    found = [_partial_r(answers[rows], sample.means[emotion][rows], sample.places[rows]) for rows in own]
    fisher = estimate(np.arctanh(np.clip(found, -_LARGEST_R, _LARGEST_R)))
    if not fisher.n:
        return None
    low, high = np.tanh(fisher.interval).tolist()
    return Correlation(float(np.tanh(fisher.mean)), (low, high), fisher.n, min(1.0, fisher.p * n_tests))


def _partial_r(answers: Floats, probabilities: Floats, places: Floats) -> float:
    if len(places) < _FEWEST_CLIPS:
        return np.nan
    both, places = np.stack([answers, probabilities]), places - places.mean()
    both -= both.mean(axis=1, keepdims=True)
    both -= np.outer(both @ places / (places @ places), places)
    sizes = np.linalg.norm(both, axis=1)
    return float(both[0] @ both[1] / sizes.prod()) if sizes.min() > 1e-6 else np.nan
