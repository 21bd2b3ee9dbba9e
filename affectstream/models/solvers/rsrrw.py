"""RSRRW: robust semi-supervised regression with dragged targets.

    min  Σᵢ sᵢ sqrt(eᵢ + floor²) + α|W|²₂,₁
    eᵢ = |fᵢ - yᵢ - dᵢ⊙mᵢ|² + |mᵢ|² - |dᵢ⊙mᵢ|² + sharpness (1 - |yᵢ|²),   fᵢ = Wᵀxᵢ + b,   dᵢ = 2yᵢ - 1

over W, b, M >= 0, the unlabelled rows of Y on the simplex, and s, which is 1 for k rows and else 0. The
terms of e after the first vanish for a hard label, and the paper has none of them. They make it cost
something to drag, or to keep, a label that is unsure. Every step minimises this objective or a bound on it.
"""

import numpy as np

from affectstream.models.solvers.baselines import Start, labelled_fit
from affectstream.models.solvers.common import (
    Solution,
    impurity,
    project_simplex,
    settled,
    solve_ridge,
    squared_l21,
)


def solve_rsrrw(
    X: np.ndarray,
    Y: np.ndarray,
    *,
    alpha: float,
    keep: float,
    floor: float,
    sharpness: float,
    intercept: bool,
    max_iter: int,
    tol: float,
    start: Start = None,
) -> tuple[Solution, np.ndarray]:
    """The solution and s (n,) bool, for X (n, d) and Y (l, c). `keep` is k / n."""
    n_labelled = len(Y)
    W, b = start or labelled_fit(X[:n_labelled], Y, alpha * X.shape[1], intercept)
    scores = X @ W + b
    labels = np.vstack([Y, project_simplex(scores[n_labelled:], 1 - sharpness)])
    drag, losses = _drag(scores, labels, floor, sharpness)
    kept = np.ones(len(X), dtype=bool)

    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        targets = labels + (2 * labels - 1) * drag
        W, b = _weighted_ridge(X, targets, kept / (2 * losses), alpha * squared_l21(W)[1], intercept)
        scores = X @ W + b
        f, m = scores[n_labelled:], drag[n_labelled:]
        labels[n_labelled:] = project_simplex(f + m + 2 * m * f, 1 + 4 * m - sharpness)
        drag, losses = _drag(scores, labels, floor, sharpness)
        kept = _best_fitted(losses, keep)
        objective.append(float(losses[kept].sum() + alpha * squared_l21(W)[0]))
    return Solution(W, b, labels[n_labelled:], objective), kept


def _drag(scores: np.ndarray, Y: np.ndarray, floor: float, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """The best M (n, c), and each row's loss (n,) with it."""
    error = scores - Y
    drag = np.maximum(error * (2 * Y - 1), 0)
    return drag, np.sqrt(np.sum(error**2 - drag**2, axis=1) + sharpness * impurity(Y).clip(0) + floor**2)


def _best_fitted(losses: np.ndarray, keep: float) -> np.ndarray:
    kept = np.zeros(len(losses), dtype=bool)
    kept[np.argsort(losses, kind="stable")[: max(round(keep * len(losses)), 1)]] = True
    return kept


def _weighted_ridge(
    X: np.ndarray, Z: np.ndarray, weights: np.ndarray, penalty: np.ndarray, intercept: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Equations 22 and 26. Centring on the weighted means stands in for their n × n matrix K."""
    x_mean, z_mean = np.zeros(X.shape[1]), np.full(Z.shape[1], 1 / Z.shape[1])
    if intercept:
        x_mean, z_mean = weights @ X / weights.sum(), weights @ Z / weights.sum()
    root = np.sqrt(weights)[:, None]
    rows = X - x_mean
    rows *= root
    W = solve_ridge(rows.T @ rows, penalty, rows.T @ (root * (Z - z_mean)))
    return W, z_mean - x_mean @ W
