"""RSRRW: retargeted semi-supervised regression with robust weights."""

from typing import Any, ClassVar

import numpy as np

from affectstream.models.base import BELOW_ONE, FRACTION, ITERATIVE, POSITIVE, LinearClassifier, per_thousand
from affectstream.models.solvers.rsrrw import solve_rsrrw


class RSRRW(LinearClassifier):
    """Regression onto dragged soft labels that leaves out the worst-fitted rows. `y == -1` is unlabelled.

    Parameters
    ----------
    alpha : the paper's λ, on the squared ℓ2,1 norm, per 1,000 labelled rows.
    keep : the share of rows that count, the paper's k / n.
    floor : residuals below this are treated as in least squares. The paper has 0.
    sharpness : from 0 (the paper) to below 1; pushes soft labels towards one class.
    fit_intercept : learn b, as the paper does. It lets one class take over the unlabelled rows.
    scaling, per_session, max_iter, tol, warm_start : as for every model; see docs/models.md.

    Attributes
    ----------
    noisy_ : (n_rows,) bool, the rows that were left out.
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
