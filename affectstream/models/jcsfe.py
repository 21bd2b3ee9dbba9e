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
    alpha, beta : the ℓ1 (label-specific) and ℓ2,1 (label-common) penalties, per 1,000 labelled rows.
    gamma : the weight of the graph term.
    ridge : a squared penalty, per 1,000 labelled rows. The paper has 0.
    sharpness : from 0 (the paper) to below 1; pushes soft labels towards one class.
    n_neighbors : the neighbours of each window in the graph.
    scaling, per_session, max_iter, tol, warm_start : as for every model; see docs/models.md.

    Attributes
    ----------
    feature_importances_ : (n_features,) the label-common pattern.
    class_importances_ : (n_classes, n_features) the label-specific patterns.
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
