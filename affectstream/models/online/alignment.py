"""Each session's own centre and spread, and the bounded scores that they give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from affectstream.models.online.screening import quantiles
from affectstream.models.online.tuning import Tuning

_TANH_SLOPE, _TANH_POWER = 0.606, 0.394  # the mean slope and mean square of tanh over a standard normal
_LEAST_SPREAD = 0.02


@dataclass(frozen=True)
class Aligner:
    centre: np.ndarray  # (n_features,)
    spread: np.ndarray
    tuning: Tuning

    @classmethod
    def fit(cls, rows: np.ndarray, tuning: Tuning, prior: "Aligner | None" = None) -> "Aligner":
        """Robust estimates from rows (n, n_features) that may hold NaN."""
        centre = quantiles(rows, [0.5])[0]
        spread = np.ones_like(centre) if prior is None else prior.spread
        return cls(np.nan_to_num(centre), spread, tuning).refined(rows, prior, rounds=6)

    def refined(self, rows: np.ndarray, prior: "Aligner | None", rounds: int = 1) -> "Aligner":
        """Move towards the M-estimates of centre and spread whose influence function is tanh."""
        centre, spread = self.centre, self.spread
        prior_windows = self.tuning.windows(self.tuning.spread_prior_seconds)
        missing = np.isnan(rows)
        count = np.float32(len(rows)) - (missing.sum(axis=0, dtype=np.float32) if missing.any() else 0)
        for _ in range(rounds):
            scores = rows - centre
            scores /= spread
            np.tanh(scores, out=scores)
            scores[missing] = 0
            centre = centre + spread * scores.sum(axis=0) / (np.maximum(count, 1) * _TANH_SLOPE)
            weight, ratio = (1, 1) if prior is None else (prior_windows, np.minimum(prior.spread / spread, 3))
            power = (np.einsum("ij,ij->j", scores, scores) / _TANH_POWER + weight * ratio) / (count + weight)
            spread = np.maximum(spread * power**0.75, _LEAST_SPREAD)
        return Aligner(centre, spread, self.tuning)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Scores within ± the squash, and 0 for what is missing."""
        scores = rows - self.centre
        scores *= self._gain
        np.tanh(scores, out=scores)
        scores[np.isnan(scores)] = 0
        scores *= self.tuning.squash
        return scores

    @cached_property
    def _gain(self) -> np.ndarray:
        return 1 / (self.tuning.squash * self.spread)
