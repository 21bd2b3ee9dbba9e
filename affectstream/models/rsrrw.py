"""RSRRW: retargeted semi-supervised regression with robust weights."""

from typing import Any, ClassVar

import numpy as np

from affectstream.models.base import BELOW_ONE, FRACTION, ITERATIVE, POSITIVE, LinearClassifier, per_thousand
from affectstream.models.solvers.rsrrw import solve_rsrrw


class RSRRW(LinearClassifier):
    """Regression onto dragged soft labels that leaves out the worst-fitted rows. `y == -1` is unlabelled.

    Parameters
    ----------
    alpha : float
        The paper's λ, on the squared ℓ2,1 norm, per 1,000 labelled rows.
    keep : float
        The share of rows that count, the paper's k / n.
    floor : float
        Residuals below this are treated as in least squares. The paper has 0.
    sharpness : float
        From 0 (the paper) to below 1; pushes soft labels towards one class.
    fit_intercept : bool
        Learn b, as the paper does. It lets one class take over the unlabelled rows.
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
    noisy_ : ndarray of bool, shape (n_rows,)
        The rows that were left out.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(40, 10)) + 3 * np.tile([[0], [1]], (20, 1))
    >>> RSRRW().fit(X, [0, 1] * 10 + [-1] * 20).transduction_[-4:]
    array([0, 1, 0, 1])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **ITERATIVE,
        "alpha": POSITIVE,
        "keep": FRACTION,
        "floor": POSITIVE,
        "sharpness": BELOW_ONE,
        "fit_intercept": ["boolean"],
    }

    def __init__(
        self,
        alpha: float = 0.5,
        keep: float = 0.98,
        *,
        floor: float = 0.5,
        sharpness: float = 0.25,
        fit_intercept: bool = False,
        scaling: str | None = "minmax",
        per_session: bool = True,
        max_iter: int = 20,
        tol: float = 1e-3,
        warm_start: bool = False,
    ) -> None:
        self.alpha = alpha
        self.keep = keep
        self.floor = floor
        self.sharpness = sharpness
        self.fit_intercept = fit_intercept
        self.scaling = scaling
        self.per_session = per_session
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start

    def _solve(self, X: np.ndarray, Y: np.ndarray, warm: bool) -> np.ndarray:
        solution, kept = solve_rsrrw(
            X,
            Y,
            alpha=self.alpha * per_thousand(Y),
            keep=self.keep,
            floor=self.floor,
            sharpness=self.sharpness,
            intercept=self.fit_intercept,
            max_iter=self.max_iter,
            tol=self.tol,
            start=self._start(warm),
        )
        self.noisy_ = self._as_given(~kept)
        return self._adopt(solution, X)
