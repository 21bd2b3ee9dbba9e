"""The baselines that the papers compare with. In each, `y == -1` is unlabelled."""

from typing import Any, ClassVar

import numpy as np

from affectstream.models.base import ITERATIVE, POSITIVE, LinearClassifier, per_thousand
from affectstream.models.solvers.baselines import solve_dlsr, solve_lsr, solve_svm


class SLSR(LinearClassifier):
    """Semi-supervised least squares. `y == -1` is unlabelled.

    Parameters
    ----------
    alpha : float
        The ridge penalty, per 1,000 labelled rows.
    scaling : {"minmax", "standard", "robust", None}
        How each feature is scaled before it is centred.
    per_session : bool
        Scale the labelled and the unlabelled rows each by themselves, as two days.
    max_iter, tol : int, float
        Stop after so many iterations, or when the objective changes by less than this share.
    warm_start : bool
        Start a refit from the last solution.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> SLSR().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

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
    """Rescaled least squares, which also weighs each feature. `y == -1` is unlabelled.

    Parameters
    ----------
    alpha : float
        The penalty on the squared ℓ2,1 norm, per 1,000 labelled rows.
    scaling : {"minmax", "standard", "robust", None}
        How each feature is scaled before it is centred.
    per_session : bool
        Scale the labelled and the unlabelled rows each by themselves, as two days.
    max_iter, tol : int, float
        Stop after so many iterations, or when the objective changes by less than this share.
    warm_start : bool
        Start a refit from the last solution.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> RLSR().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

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
    """Discriminative least squares, with ε-dragging. Rows with `y == -1` serve the scaling only.

    Parameters
    ----------
    alpha : float
        The ridge penalty, per 1,000 labelled rows.
    scaling : {"minmax", "standard", "robust", None}
        How each feature is scaled before it is centred.
    per_session : bool
        Scale the labelled and the unlabelled rows each by themselves, as two days.
    max_iter, tol : int, float
        Stop after so many iterations, or when the objective changes by less than this share.
    warm_start : bool
        Start a refit from the last solution.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> DLSR().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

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
    """A linear SVM. Rows with `y == -1` serve the scaling only.

    Parameters
    ----------
    C : float
        The weight of the squared hinge loss, for 1,000 labelled rows.
    scaling : {"minmax", "standard", "robust", None}
        How each feature is scaled before it is centred.
    per_session : bool
        Scale the labelled and the unlabelled rows each by themselves, as two days.
    max_iter, tol : int, float
        Stop after so many iterations, or when the objective changes by less than this share.
    warm_start : bool
        Start a refit from the last solution.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> LinearSVM().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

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
