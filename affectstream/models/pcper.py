"""PCP-ER: possibilistic clustering-promoting semi-supervised learning."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils._param_validation import StrOptions
from sklearn.utils.validation import check_is_fitted

from affectstream.models.base import COUNT, ITERATIVE, NON_NEGATIVE, POSITIVE, Classifier, per_thousand
from affectstream.models.importance import shares
from affectstream.models.solvers.common import row_norms, solve_ridge
from affectstream.models.solvers.kernels import fit_kernel_map
from affectstream.models.solvers.pcper import class_costs, local_means, memberships, solve_pcper


class PCPER(Classifier):
    """Kernel regression onto memberships that a row shares with its neighbours. `y == -1` is unlabelled.

    Parameters
    ----------
    alpha : float
        The paper's λ, per 1,000 labelled rows and for features of total variance 1.
    locality : float
        The paper's λₛ, the weight of each row's local mean.
    C : float
        The weight of the fuzzy entropy; the larger, the softer the memberships.
    hard : bool
        Give each unlabelled row one class.
    kernel : {"linear", "rbf", "multi"}
        "linear", "rbf", or "multi" for the paper's four kernels together.
    n_neighbors : int
        The rows in a local mean.
    n_landmarks : int
        A kernel other than the linear is exact up to this many rows, and approximate beyond.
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
    memberships_ : ndarray, shape (n_rows, n_classes)
        From 0 to 1. They need not sum to 1: an outlier's are all low.
    consistent_ : ndarray of bool, shape (n_rows,)
        Whether the decision and membership functions give the same class.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> PCPER().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **ITERATIVE,
        "alpha": POSITIVE,
        "locality": NON_NEGATIVE,
        "C": POSITIVE,
        "hard": ["boolean"],
        "kernel": [StrOptions({"linear", "rbf", "multi"})],
        "n_neighbors": COUNT,
        "n_landmarks": COUNT,
    }

    def __init__(
        self,
        alpha: float = 6.0,
        locality: float = 0.1,
        C: float = 0.4,
        *,
        hard: bool = False,
        kernel: str = "linear",
        n_neighbors: int = 5,
        n_landmarks: int = 300,
        scaling: str | None = "minmax",
        per_session: bool = True,
        max_iter: int = 20,
        tol: float = 1e-4,
        warm_start: bool = False,
    ) -> None:
        self.alpha = alpha
        self.locality = locality
        self.C = C
        self.hard = hard
        self.kernel = kernel
        self.n_neighbors = n_neighbors
        self.n_landmarks = n_landmarks
        self.scaling = scaling
        self.per_session = per_session
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start

    @property
    def feature_importances_(self) -> np.ndarray:
        """(n_features,) from the weights, or with a kernel from the linear function nearest the scores."""
        check_is_fitted(self)
        if self._map.kernel == "linear":
            return shares(row_norms(self._weights))
        gram = self._rows.T @ self._rows
        return shares(
            row_norms(solve_ridge(gram, np.trace(gram) / len(gram) or 1.0, self._rows.T @ self._fitted))
        )

    def predict_membership(self, X: ArrayLike) -> np.ndarray:
        """Apply the membership function w.

        Parameters
        ----------
        X : array, shape (n_rows, n_features)

        Returns
        -------
        ndarray, shape (n_rows, n_classes)
        """
        return memberships(self._costs(self._scale(X)), self.C, self.hard)

    def is_consistent(self, X: ArrayLike) -> np.ndarray:
        """Say where f and w agree. Elsewhere a row lies near a boundary, and its label is in doubt.

        Parameters
        ----------
        X : array, shape (n_rows, n_features)

        Returns
        -------
        ndarray of bool, shape (n_rows,)
        """
        scaled = self._scale(X)
        return self._costs(scaled).argmin(axis=1) == self._scores(scaled).argmax(axis=1)

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        kernel_map = fit_kernel_map(X, self.kernel, self.n_landmarks)
        averaging = local_means(X, self.n_neighbors, kernel_map.sigma)
        guess = None
        if warm:
            last = self._scores(X)
            guess = memberships(
                class_costs(last, averaging @ last, self.locality)[len(Y) :], self.C, self.hard
            )
        self._map = kernel_map
        features = self._map(X)
        self._mean = features.mean(axis=0)
        features = features - self._mean
        alpha = self.alpha * per_thousand(Y) * (features.var(axis=0).sum() or 1.0)
        self._weights, _, w, self.objective_ = solve_pcper(
            features,
            averaging @ features,
            Y,
            alpha=alpha,
            locality=self.locality,
            C=self.C,
            hard=self.hard,
            max_iter=self.max_iter,
            tol=self.tol,
            guess=guess,
        )
        self._rows, self._fitted, self.n_iter_ = X, features @ self._weights, len(self.objective_)
        costs = class_costs(self._fitted, averaging @ self._fitted, self.locality)
        self.memberships_ = self._as_given(np.vstack([Y, w]))
        self.consistent_ = self._as_given(costs.argmin(axis=1) == self._fitted.argmax(axis=1))
        return self._fitted

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return (self._map(X) - self._mean) @ self._weights

    def _costs(self, X: np.ndarray) -> np.ndarray:
        averaging = local_means(X, self.n_neighbors, self._map.sigma, among=self._rows)
        return class_costs(self._scores(X), averaging @ self._fitted, self.locality)
