"""JCSFE: joint label-common and label-specific feature exploration."""

from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from affectstream.models.base import BELOW_ONE, COUNT, ITERATIVE, NON_NEGATIVE, LinearClassifier, per_thousand
from affectstream.models.importance import shares
from affectstream.models.solvers.jcsfe import solve_jcsfe


class JCSFE(LinearClassifier):
    """Sparse regression onto soft labels, smooth over a neighbour graph. `y == -1` is unlabelled.

    Parameters
    ----------
    alpha, beta : float
        The ℓ1 (label-specific) and ℓ2,1 (label-common) penalties, per 1,000 labelled rows.
    gamma : float
        The weight of the graph term.
    ridge : float
        A squared penalty, per 1,000 labelled rows. The paper has 0.
    sharpness : float
        From 0 (the paper) to below 1; pushes soft labels towards one class.
    n_neighbors : int
        The neighbours of each window in the graph.
    scaling : {"minmax", "standard", "robust", None}
        How each feature is scaled before it is centred.
    per_session : bool
        Scale the labelled and the unlabelled rows each by themselves, as two days.
    max_iter, tol : int, float
        Stop after so many iterations, or when the objective changes by less than this share.
    warm_start : bool
        Start a refit from the last solution.

    Attributes
    ----------
    feature_importances_ : ndarray, shape (n_features,)
        The label-common pattern.
    class_importances_ : ndarray, shape (n_classes, n_features)
        The label-specific patterns.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> JCSFE().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **ITERATIVE,
        **dict.fromkeys(("alpha", "beta", "gamma", "ridge"), NON_NEGATIVE),
        "sharpness": BELOW_ONE,
        "n_neighbors": COUNT,
    }

    def __init__(
        self,
        alpha: float = 0.5,
        beta: float = 0.5,
        gamma: float = 16.0,
        *,
        ridge: float = 20.0,
        sharpness: float = 0.25,
        n_neighbors: int = 10,
        scaling: str | None = "minmax",
        per_session: bool = True,
        max_iter: int = 30,
        tol: float = 1e-4,
        warm_start: bool = False,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.gamma = gamma
        self.ridge = ridge
        self.sharpness = sharpness
        self.n_neighbors = n_neighbors
        self.scaling = scaling
        self.per_session = per_session
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start

    @property
    def class_importances_(self) -> np.ndarray:
        check_is_fitted(self)
        return shares(np.abs(self.coef_))

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        size = per_thousand(Y)
        solution = solve_jcsfe(
            X,
            Y,
            alpha=self.alpha * size,
            beta=self.beta * size,
            gamma=self.gamma,
            ridge=self.ridge * size,
            sharpness=self.sharpness,
            n_neighbors=self.n_neighbors,
            max_iter=self.max_iter,
            tol=self.tol,
            W=self.coef_.T if warm else None,
        )
        return self._adopt(solution, X)
