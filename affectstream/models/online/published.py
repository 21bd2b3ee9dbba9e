"""A scikit-learn estimator in place of the decoder's own model, refit from its last solution."""

import copy
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from affectstream.errors import UserError
from affectstream.models.online.means import UNKNOWN
from affectstream.models.online.reference import Calibrated
from affectstream.models.registry import make_model


def make_estimator(model: Any, feature_names: Sequence[str] | None) -> Any:
    """A new estimator for a name, or a copy of one, set up for aligned scores."""
    if isinstance(model, str):
        model = make_model(model, feature_names)
    elif not hasattr(model, "predict_proba"):
        raise UserError(f"{model!r} gives no probabilities. Use a classifier that has predict_proba.")
    estimator = copy.deepcopy(model)
    if hasattr(estimator, "per_session"):  # one of ours
        # The scores are aligned already, and the last few clips need not hold every class.
        wanted = {"warm_start": True, "per_session": False, "balance": False}
        estimator.set_params(**{name: value for name, value in wanted.items() if hasattr(estimator, name)})
    return estimator


class PublishedModel:
    def __init__(self, estimator: Any, reference: Calibrated, background: bool) -> None:
        tuning = reference.tuning
        self._every = max(tuning.windows(tuning.refit_seconds), 2)
        self._delay = tuning.windows(tuning.refit_delay_seconds)  # fixed, as speed must change no result
        self._most_recent = tuning.most_recent_rows
        kept = np.unique(np.linspace(0, len(reference.codes) - 1, tuning.most_labelled_rows).astype(int))
        self._X, self._y = reference.scores[kept].astype(float), reference.codes[kept]
        self.estimator = self._calibrated = estimator.fit(self._X, self._y)
        # Any other scikit-learn classifier would take -1 for a class.
        self._takes_unlabelled = hasattr(estimator, "transduction_")
        self.refits = 0
        self.error: str | None = None
        self._background = background
        self._worker: ThreadPoolExecutor | None = None
        self._pending: tuple[np.ndarray, np.ndarray] | None = None  # what the refit under way is given
        self._running: Future[Any] | None = None
        self._steps = 0

    def __getstate__(self) -> dict[str, Any]:
        """A copy has no thread yet, and does a refit that is under way again by itself."""
        return {**self.__dict__, "_worker": None, "_running": None}

    def votes(self, scores: np.ndarray) -> np.ndarray:
        """(n, n_classes) log probabilities for each window by itself."""
        if not len(scores):
            return np.empty((0, len(self.estimator.classes_)))
        return np.log(np.maximum(self.estimator.predict_proba(scores.astype(float)), 1e-6))

    def tick(self, session: Callable[[], tuple[np.ndarray, np.ndarray]]) -> bool:
        """Count a step, and say whether the estimator changed. `session` gives recent scores and labels."""
        self._steps += 1
        if self._steps % self._every == 0:
            scores, labels = (part[-self._most_recent :] for part in session())
            self._begin(scores, labels)
        if not self._pending or self._steps % self._every < self._delay:
            return False
        pending, running, self._pending, self._running = self._pending, self._running, None, None
        return self._adopt(running.result if running else lambda: self._refitted(*pending))

    def refit_now(self, scores: np.ndarray, labels: np.ndarray) -> None:
        self._adopt(lambda: self._refitted(scores[-self._most_recent :], labels[-self._most_recent :]))

    def revised(self, scores: np.ndarray) -> "PublishedModel":
        """A copy that is refit on a whole session, thinned if it is long."""
        other, thinned = copy.copy(self), scores[:: -(-len(scores) // (2 * self._most_recent))]
        other.estimator = self._calibrated
        other._adopt(lambda: self._refitted(thinned, np.full(len(thinned), UNKNOWN)))
        return other

    def close(self) -> None:
        self._background = False
        if self._worker:
            self._worker.shutdown(wait=False)
            self._worker = None

    def _begin(self, scores: np.ndarray, labels: np.ndarray) -> None:
        self._pending = scores, labels
        if self._background:
            self._worker = self._worker or ThreadPoolExecutor(1, "refit")
            self._running = self._worker.submit(self._refitted, scores, labels)

    def _refitted(self, scores: np.ndarray, labels: np.ndarray) -> Any:
        kept = (labels != UNKNOWN) | self._takes_unlabelled
        X, y = np.vstack([self._X, scores[kept]]), np.concatenate([self._y, labels[kept]])
        estimator = copy.deepcopy(self.estimator).fit(X, y)
        if not np.isfinite(estimator.predict_proba(X[:1])).all():
            raise FloatingPointError("its probabilities are not numbers")
        return estimator

    def _adopt(self, result: Callable[[], Any]) -> bool:
        try:
            self.estimator = result()
        except Exception as error:  # whatever it was, the last model still decodes
            self.error = f"{type(error).__name__}: {error}"
            return False
        self.refits += 1
        self.error = None
        return True
