"""OGSSL: semi-supervised learning coupled with an optimal graph."""

from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn.utils._param_validation import StrOptions
from sklearn.utils.validation import check_is_fitted

from affectstream.models.base import COUNT, ITERATIVE, NON_NEGATIVE, POSITIVE, Classifier, per_thousand
from affectstream.models.importance import shares
from affectstream.models.solvers.baselines import labelled_fit
from affectstream.models.solvers.common import project_simplex, row_norms
from affectstream.models.solvers.graph import BLOCK, squared_distances
from affectstream.models.solvers.ogssl import neighbour_weights, solve_ogssl

_GUESS_RIDGE = 80.0  # per 1,000 labelled rows
_WARM_ITERATIONS = 2


class OGSSL(Classifier):
    """Label propagation over a graph that is learned in a sparse subspace. `y == -1` is unlabelled.

    Parameters
    ----------
    alpha : float
        How widely each row spreads its edges, per 1,000 rows.
    beta : float
        The ℓ2,1 penalty on the projection, per 1,000 rows.
    gamma : float
        How much labels count in the distance between rows.
    n_components : int or None
        The size of the subspace; by default one less than the classes. The authors use 50.
    floor : float
        Rows of the projection shorter than this are penalised as in ridge regression (the paper's √ζ).
    init : {"ridge", "uniform"}
        "ridge" starts from a regression's labels, "uniform" (the paper) from none.
    balance : bool
        Keep the classes' shares of the unlabelled rows about equal. The paper does not.
    unit_length : bool
        Scale each direction to length 1, as the authors' code does. With this or `balance` on, the
        objective need not fall at every iteration.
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
    graph_ : sparse array, shape (n_rows, n_rows)
        Each row sums to 1.
    components_ : ndarray, shape (n_components, n_features)
        The projection.
    staged_transduction_ : ndarray, shape (n_iter_, n_rows)
        The labels after each iteration.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> OGSSL().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

    components_: np.ndarray
    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **ITERATIVE,
        "alpha": POSITIVE,
        "beta": NON_NEGATIVE,
        "gamma": NON_NEGATIVE,
        "n_components": [*COUNT, None],
        "floor": POSITIVE,
        "init": [StrOptions({"ridge", "uniform"})],
        "balance": ["boolean"],
        "unit_length": ["boolean"],
    }

    def __init__(
        self,
        alpha: float = 100.0,
        beta: float = 200.0,
        gamma: float = 2.0,
        *,
        n_components: int | None = None,
        floor: float = 0.5,
        init: str = "ridge",
        balance: bool = True,
        unit_length: bool = True,
        scaling: str | None = "robust",
        per_session: bool = True,
        max_iter: int = 5,
        tol: float = 1e-4,
        warm_start: bool = False,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.gamma = gamma
        self.n_components = n_components
        self.floor = floor
        self.init = init
        self.balance = balance
        self.unit_length = unit_length
        self.scaling = scaling
        self.per_session = per_session
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start

    @property
    def feature_importances_(self) -> np.ndarray:
        """(n_features,) the length of each feature's row of the projection, summing to 1."""
        check_is_fitted(self)
        return shares(row_norms(self.components_.T) * self._varies)

    @property
    def graph_(self) -> sparse.csr_array:
        check_is_fitted(self)
        return sparse.csr_array(self._as_given(self._as_given(self._graph).T).T)

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        self._guide = None
        if self.init == "ridge":
            self._guide = labelled_fit(X[: len(Y)], Y, _GUESS_RIDGE * per_thousand(Y), intercept=False)
        self._alpha = self.alpha * per_thousand(X)
        guess = self._scores(X[len(Y) :]) if warm else self._guess(X[len(Y) :])
        W, self._graph, stages, self.objective_ = solve_ogssl(
            X.astype(np.float32),
            Y,
            alpha=self._alpha,
            beta=self.beta * per_thousand(X),
            gamma=self.gamma,
            n_components=self.n_components or Y.shape[1] - 1,
            floor=self.floor,
            unit_length=self.unit_length,
            balance=self.balance,
            max_iter=min(self.max_iter, _WARM_ITERATIONS) if warm else self.max_iter,
            tol=self.tol,
            guess=guess,
            W=self.components_.T if warm else None,
        )
        self.components_, self.n_iter_, self._varies = W.T, len(stages), X.any(axis=0)
        self.staged_transduction_ = self.classes_[[self._as_given(F.argmax(axis=1)) for F in stages],]
        self._embedding, self._labels = X @ W, stages[-1]
        return self._labels

    def _guess(self, X: np.ndarray) -> np.ndarray | None:
        return None if self._guide is None else project_simplex(X @ self._guide[0] + self._guide[1])

    def _scores(self, X: np.ndarray) -> np.ndarray:
        """A new row joins the graph as an unlabelled one did, and takes its neighbours' mean label."""
        points, known = X @ self.components_.T, self._embedding
        if (guess := self._guess(X)) is not None:
            points = np.hstack([points, self.gamma**0.5 * guess])
            known = np.hstack([known, self.gamma**0.5 * self._labels])
        blocks = np.array_split(points, len(X) // BLOCK + 1)
        return np.vstack(
            [
                neighbour_weights(squared_distances(block, known), self._alpha) @ self._labels
                for block in blocks
            ]
        )
