"""The baselines that the papers compare with. In each, `y == -1` is unlabelled."""

from typing import Any, ClassVar

import numpy as np

from affectstream.models.base import ITERATIVE, POSITIVE, LinearClassifier, per_thousand
from affectstream.models.solvers.baselines import solve_dlsr, solve_lsr, solve_svm


class SLSR(LinearClassifier):
    """Semi-supervised least squares. `alpha` is the ridge penalty, per 1,000 labelled rows."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {**ITERATIVE, "alpha": POSITIVE}
    _rescaled = False

    def __init__(
        self,
        alpha: float = 80.0,
        *,
        scaling: str | None = "minmax",
        per_session: bool = True,
        max_iter: int = 50,
        tol: float = 1e-4,
        warm_start: bool = False,
    ) -> None:
        self.alpha = alpha
        self.scaling = scaling
        self.per_session = per_session
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        solution = solve_lsr(
            X,
            Y,
            alpha=self.alpha * per_thousand(Y),
            rescaled=self._rescaled,
            max_iter=self.max_iter,
            tol=self.tol,
            start=self._start(warm),
        )
        return self._adopt(solution, X)


class RLSR(SLSR):
    """Rescaled least squares, which also weighs each feature. `alpha` is per 1,000 labelled rows."""

    _rescaled = True

    def __init__(
        self,
        alpha: float = 0.25,
        *,
        scaling: str | None = "minmax",
        per_session: bool = True,
        max_iter: int = 50,
        tol: float = 1e-3,
        warm_start: bool = False,
    ) -> None:
        super().__init__(
            alpha, scaling=scaling, per_session=per_session, max_iter=max_iter, tol=tol, warm_start=warm_start
        )


class DLSR(SLSR):
    """Discriminative least squares, with ε-dragging. Unlabelled rows serve the scaling only."""

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        solution = solve_dlsr(
            X[: len(Y)],
            Y,
            alpha=self.alpha * per_thousand(Y),
            max_iter=self.max_iter,
            tol=self.tol,
            start=self._start(warm),
        )
        return self._adopt(solution, X)


class LinearSVM(LinearClassifier):
    """A linear SVM. `C` is for 1,000 labelled rows. Unlabelled rows serve the scaling only."""

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {**ITERATIVE, "C": POSITIVE}

    def __init__(
        self,
        C: float = 0.02,
        *,
        scaling: str | None = "minmax",
        per_session: bool = True,
        max_iter: int = 200,
        tol: float = 1e-6,
        warm_start: bool = False,
    ) -> None:
        self.C = C
        self.scaling = scaling
        self.per_session = per_session
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        solution = solve_svm(
            X[: len(Y)],
            Y,
            C=self.C / per_thousand(Y),
            max_iter=self.max_iter,
            tol=self.tol,
            start=self._start(warm),
        )
        return self._adopt(solution, X)
