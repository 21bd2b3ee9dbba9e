"""The live decoder: aligns to the new session and gathers evidence over each clip."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from affectstream.errors import UserError

Array = NDArray[np.float64]


class OnlineDecoder:
    """Turns one feature window at a time into class probabilities."""

    def __init__(
        self,
        same_sitting: bool | None = False,
        *,
        model: Any = "default",
        feature_names: Sequence[str] | None = None,
        align: bool = True,
        evidence: bool = True,
        refit: bool = True,
        background: bool = False,
    ) -> None:
        self.same_sitting = same_sitting
        self.model = model
        self.feature_names = feature_names
        self.align = align
        self.evidence = evidence
        self.refit = refit
        self.background = background
        self.refits = 0
        self.error: str | None = None

    def calibrate(
        self,
        X: ArrayLike,
        y: ArrayLike,
        trials: ArrayLike | None = None,
        *,
        sessions: ArrayLike | None = None,
        rest: ArrayLike | None = None,
        prior: Sequence[tuple[ArrayLike, ArrayLike, ArrayLike | None]] | None = None,
    ) -> Self:
        """Fit on labelled windows X (n_windows, n_features)."""
        rows = np.ma.masked_invalid(np.asarray(X, float))
        self.classes_, codes = np.unique(np.asarray(y), return_inverse=True)
        if len(self.classes_) < 2:
            raise UserError("The calibration has only one class. Record at least two.")
        self._centre, self._scale = rows.mean(0).filled(0), rows.std(0).filled(1) + 1e-6
        Z = np.clip(((rows - self._centre) / self._scale).filled(0), -2.5, 2.5)
        clips = codes if trials is None else np.unique(np.asarray(trials), return_inverse=True)[1]
        means = np.array([Z[codes == k].mean(0) for k in range(len(self.classes_))])
        effects = np.array([Z[clips == k].mean(0) for k in range(clips.max() + 1)])[clips] - means[codes]
        covariance = (Z.T @ Z + 3 * effects.T @ effects) / len(Z) + 1.5 * np.eye(Z.shape[1])
        self._weights = np.linalg.solve(covariance, means.T)
        self._bias = -0.5 * (means.T * self._weights).sum(0)
        self._mean, self._variance = self._centre.copy(), self._scale**2
        self._seen, self._marked, self._clip = 0, False, np.empty((0, Z.shape[1]))
        return self

    @property
    def alignment(self) -> str:
        if self.same_sitting:
            return "same sitting"
        return "aligned" if self._seen > 60 else "too little data"

    def start_trial(self) -> None:
        self._marked, self._clip = True, self._clip[:0]

    def end_trial(self) -> None:
        """The clip is over."""

    def rate(self, label: Any) -> None:
        """Give the label of the clip that ended last."""

    def discard_trial(self) -> None:
        self._clip = self._clip[:0]

    def rest(self, x: ArrayLike) -> None:
        self._follow(np.asarray(x, float))

    def peek(self, x: ArrayLike) -> Array:
        return self._judge(self._extended(x))

    def step(self, x: ArrayLike) -> Array:
        self._clip = self._extended(x)
        p = self._judge(self._clip)
        self._follow(np.asarray(x, float))
        return p

    def verdict(self) -> Array:
        return self._judge(self._clip if len(self._clip) else self._mean[None])

    def revise(self, X: ArrayLike, trials: ArrayLike | None = None) -> Array:
        rows = np.asarray(X, float)
        clips = np.full(len(rows), -1) if trials is None else np.asarray(trials)
        clips = np.where(clips < 0, -1 - np.arange(len(rows)) // 10, clips)
        p = np.empty((len(rows), len(self.classes_)))
        for clip in np.unique(clips):
            p[clips == clip] = self._judge(rows[clips == clip])
        return p

    def get_state(self) -> dict[str, NDArray[Any]]:
        return {
            name: np.array(getattr(self, f"_{name}"))
            for name in ("mean", "variance", "seen", "marked", "clip")
        }

    def set_state(self, state: dict[str, NDArray[Any]]) -> None:
        for name in self.get_state():
            setattr(self, f"_{name}", np.array(state[name])[()])

    def close(self) -> None:
        """Stop any background work."""

    def _extended(self, x: ArrayLike) -> Array:
        keep = (200 if self._marked else 10) if self.evidence else 1
        return np.vstack([self._clip, np.asarray(x, float)])[-keep:]

    def _follow(self, x: Array) -> None:
        self._seen += 1
        if self.align and not self.same_sitting:
            change = np.where(np.isfinite(x), x - self._mean, 0)
            self._mean = self._mean + change / min(self._seen, 300)
            self._variance = self._variance + (change**2 - self._variance) / min(self._seen + 50, 400)

    def _judge(self, rows: Array) -> Array:
        Z = np.clip(np.nan_to_num((rows - self._mean) / np.sqrt(self._variance)), -2.5, 2.5)
        scores = 4 * (Z.mean(0) @ self._weights + self._bias)
        p = np.exp(scores - scores.max())
        return p / p.sum()
