"""What every estimator shares: checking input, unlabelled rows, scaling, and scores as probabilities."""

from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from affectstream.errors import UserError
from affectstream.models.importance import shares
from affectstream.models.scaling import SCALINGS, fit_scaler
from affectstream.models.solvers.common import Solution

POSITIVE = [Interval(Real, 0, None, closed="neither")]
NON_NEGATIVE = [Interval(Real, 0, None, closed="left")]
BELOW_ONE = [Interval(Real, 0, 1, closed="left")]
FRACTION = [Interval(Real, 0, 1, closed="right")]
COUNT = [Interval(Integral, 1, None, closed="left")]
SHARED: dict[str, list[Any]] = {
    "scaling": [StrOptions({name for name in SCALINGS if name}), None],
    "per_session": ["boolean"],
    "warm_start": ["boolean"],
}
ITERATIVE = {**SHARED, "max_iter": COUNT, "tol": NON_NEGATIVE}

MIN_SESSION_ROWS = 30  # fewer say too little about a session's mean and range
_LOGIT_SPREAD = 2.0  # gives a probability of about 0.97 to a window whose scores are one-hot


class Classifier(ClassifierMixin, BaseEstimator):
    """A classifier for which `y == -1` marks an unlabelled row.

    A subclass gives `_solve` and `_scores`, which see scaled features only.
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]]
    scaling: str | None
    per_session: bool
    warm_start: bool
    classes_: np.ndarray
    n_features_in_: int

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from labelled and unlabelled rows.

        Parameters
        ----------
        X : array, shape (n_rows, n_features)
            Finite features.
        y : array, shape (n_rows,)
            Labels, and -1 for a row that has none.

        Returns
        -------
        self
        """
        self._validate_params()
        rows, labels = validate_data(self, X, _keep_marks(y), dtype=np.float64)
        known = _labelled(labels)
        self.classes_, codes = _encode(labels[known])
        problem = (self.n_features_in_, list(self.classes_))
        # Only a fit that ran to its end, on the same features and classes, is a place to start from.
        warm = self.__dict__.pop("_solved", None) == problem and self.warm_start

        self._order = np.argsort(~known, kind="stable")
        scaled = self._fit_scaling(rows[self._order], len(codes))
        scores = self._solve(scaled, np.eye(len(self.classes_))[codes], warm)
        self._gain = _LOGIT_SPREAD / max(float(np.sqrt(scores.var(axis=1).mean())), 1e-12)
        distributions = self._probabilities(scores)
        distributions[: len(codes)] = np.eye(len(self.classes_))[codes]
        self.label_distributions_ = self._as_given(distributions)
        self.transduction_ = self.classes_[self.label_distributions_.argmax(axis=1)]
        self._solved = problem
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Give each row class probabilities.

        Parameters
        ----------
        X : array, shape (n_rows, n_features)
            Finite features.

        Returns
        -------
        ndarray, shape (n_rows, n_classes)
            In the order of `classes_`.
        """
        scaled = self._scale(X)
        return self._probabilities(self._scores(scaled))

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Label rows. They are taken to come from the session of the unlabelled rows, if there were any.

        Parameters
        ----------
        X : array, shape (n_rows, n_features)
            Finite features.

        Returns
        -------
        ndarray, shape (n_rows,)
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_solved")

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        """Fit on X (n, d), whose first rows have the one-hot labels Y (l, c), and return (n, c) scores."""
        raise NotImplementedError

    def _scores(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _probabilities(self, scores: np.ndarray) -> np.ndarray:
        return softmax(self._gain * scores, axis=1)

    def _fit_scaling(self, X: np.ndarray, n_labelled: int) -> np.ndarray:
        apart = self.per_session and min(n_labelled, len(X) - n_labelled) >= MIN_SESSION_ROWS
        sessions = np.split(X, [n_labelled]) if apart else [X]
        scalers = [fit_scaler(session, self.scaling) for session in sessions]
        self._scaler = scalers[-1]
        return np.vstack([scaler(session) for scaler, session in zip(scalers, sessions, strict=True)])

    def _scale(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return self._scaler(validate_data(self, X, dtype=np.float64, reset=False))

    def _as_given(self, values: np.ndarray) -> np.ndarray:
        """Values for the rows that `_solve` saw, in the order in which `fit` got them."""
        return values[np.argsort(self._order)]


class LinearClassifier(Classifier):
    """Scores are `scaled features @ coef_.T + intercept_`."""

    coef_: np.ndarray
    intercept_: np.ndarray

    @property
    def feature_importances_(self) -> np.ndarray:
        """(n_features,) the length of each feature's weights over all classes, summing to 1."""
        check_is_fitted(self)
        return shares(np.linalg.norm(self.coef_, axis=0))

    def _start(self, warm: bool) -> tuple[np.ndarray, np.ndarray] | None:
        return (self.coef_.T, self.intercept_) if warm else None

    def _adopt(self, solution: Solution, X: np.ndarray) -> np.ndarray:
        self.coef_, self.intercept_ = solution.W.T, solution.b
        self.objective_, self.n_iter_ = solution.objective, len(solution.objective)
        return self._scores(X)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef_.T + self.intercept_


def per_thousand(rows: np.ndarray) -> float:
    """Penalties are stated for 1,000 rows, so that one default suits a calibration of any length."""
    return len(rows) / 1000


def _keep_marks(y: Any) -> Any:
    """NumPy would turn the -1 in a list of text labels into text."""
    mixed = isinstance(y, list | tuple) and len({isinstance(label, str) for label in y}) == 2
    return np.array(y, dtype=object) if mixed else y


def _labelled(y: np.ndarray) -> np.ndarray:
    known = y != ("-1" if y.dtype.kind == "U" else -1)
    # One labelled class teaches nothing, so -1 beside +1 alone is the usual coding of two classes.
    return np.ones_like(known) if y.dtype.kind in "if" and np.all(np.abs(y) == 1) and known.any() else known


def _encode(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(labels):
        check_classification_targets(labels)
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        found = "one class only" if len(classes) else "no class"
        raise UserError(f"The labelled rows hold {found}. Label rows of at least two; -1 means unlabelled.")
    return classes, codes
