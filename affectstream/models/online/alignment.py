"""Each session's own centre and spread, and the bounded scores that they give."""

from dataclasses import dataclass

import numpy as np

from affectstream.models.online.screening import quantiles

SQUASH = 1.2  # spreads at which a score levels off; much like a rank, but defined beyond the values seen
_PRIOR_WINDOWS = 40  # what the calibration's spread counts for in a new session
_TANH_SLOPE, _TANH_POWER = 0.606, 0.394  # the mean slope and mean square of tanh over a standard normal
_LEAST_SPREAD = 0.02


@dataclass(frozen=True)
class Scaler:
    centre: np.ndarray  # (n_features,)
    spread: np.ndarray

    @classmethod
    def fit(cls, rows: np.ndarray, prior: "Scaler | None" = None) -> "Scaler":
        """Robust estimates from rows (n, n_features) that may hold NaN."""
        centre = quantiles(rows, [0.5])[0]
        spread = np.ones_like(centre) if prior is None else prior.spread
        return cls(np.nan_to_num(centre), spread).refined(rows, prior, rounds=6)

    def refined(self, rows: np.ndarray, prior: "Scaler | None", rounds: int = 1) -> "Scaler":
        """Move towards the M-estimates of centre and spread whose influence function is tanh."""
        centre, spread = self.centre, self.spread
        missing = np.isnan(rows)
        count = np.float32(len(rows)) - missing.sum(axis=0, dtype=np.float32)
        for _ in range(rounds):
            scores = np.tanh((rows - centre) / spread)
            scores[missing] = 0
            centre = centre + spread * scores.sum(axis=0) / (np.maximum(count, 1) * _TANH_SLOPE)
            weight, ratio = (
                (1, 1) if prior is None else (_PRIOR_WINDOWS, np.minimum(prior.spread / spread, 3))
            )
            power = (np.einsum("ij,ij->j", scores, scores) / _TANH_POWER + weight * ratio) / (count + weight)
            spread = np.maximum(spread * power**0.75, _LEAST_SPREAD)
        return Scaler(centre, spread)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Scores within ±SQUASH, and 0 for what is missing."""
        scores = np.tanh((rows - self.centre) / (SQUASH * self.spread))
        scores[np.isnan(scores)] = 0
        scores *= SQUASH
        return scores
