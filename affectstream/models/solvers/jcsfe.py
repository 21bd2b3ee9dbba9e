"""JCSFE: sparse semi-supervised regression with a graph term.

    min  ½|XW - Y|² + α|W|₁ + β|W|₂,₁ + ½γ tr(WᵀXᵀLXW) + ½ ridge |W|² + ½ sharpness Σᵢ(1 - |yᵢ|²)

over W and the unlabelled rows of Y, each on the simplex. The paper has neither of the last two terms.
"""

import numpy as np

from affectstream.models.solvers.common import (
    Solution,
    impurity,
    project_simplex,
    row_norms,
    settled,
    solve_ridge,
)
from affectstream.models.solvers.graph import neighbour_scatter

STEPS = 20  # gradient steps on W between updates of Y; they cost O(d²c) and never touch the rows


def solve_jcsfe(
    X: np.ndarray,
    Y: np.ndarray,
    *,
    alpha: float,
    beta: float,
    gamma: float,
    ridge: float,
    sharpness: float,
    n_neighbors: int,
    max_iter: int,
    tol: float,
    W: np.ndarray | None = None,
) -> Solution:
    """Alternate between W and the soft labels, from W (d, c) if given. X (n, d) is centred; Y is (l, c)."""
    labelled, unlabelled = X[: len(Y)], X[len(Y) :]
    known = labelled.T @ Y
    hessian = labelled.T @ labelled + gamma * neighbour_scatter(X, n_neighbors) + ridge * np.eye(X.shape[1])
    if W is None:
        W = solve_ridge(hessian, 0.1, labelled.T @ (Y - 1 / Y.shape[1]))
    hessian += unlabelled.T @ unlabelled
    # The Frobenius norm bounds the largest eigenvalue, and closely: one direction dominates in EEG features.
    step = 1 / max(float(np.linalg.norm(hessian)), 1e-12)

    objective: list[float] = []
    labels = project_simplex(unlabelled @ W, 1 - sharpness)
    while len(objective) < max_iter and not settled(objective, tol):
        W = _descend(W, hessian, known + unlabelled.T @ labels, alpha, beta, step)
        labels = project_simplex(unlabelled @ W, 1 - sharpness)
        constant = (len(Y) + np.sum(labels**2) + sharpness * impurity(labels).sum()) / 2
        objective.append(_cost(W, hessian, known + unlabelled.T @ labels, alpha, beta) + constant)
    return Solution(W, np.zeros(Y.shape[1]), labels, objective)


def _descend(
    start: np.ndarray, hessian: np.ndarray, moments: np.ndarray, alpha: float, beta: float, step: float
) -> np.ndarray:
    """Accelerated proximal gradient. From a fresh start it never ends above where it began."""
    W = ahead = start
    momentum = 1.0
    for _ in range(STEPS):
        previous, W = W, _shrink(ahead - step * (hessian @ ahead - moments), step * alpha, step * beta)
        before, momentum = momentum, (1 + (1 + 4 * momentum**2) ** 0.5) / 2
        ahead = W + (before - 1) / momentum * (W - previous)
    return W


def _shrink(W: np.ndarray, each: float, rows: float) -> np.ndarray:
    """The proximal map of each·|W|₁ + rows·|W|₂,₁."""
    W = W - W.clip(-each, each)
    return W * np.maximum(1 - rows / row_norms(W, 1e-100), 0)[:, None]


def _cost(W: np.ndarray, hessian: np.ndarray, moments: np.ndarray, alpha: float, beta: float) -> float:
    smooth = np.sum(W * (hessian @ W / 2 - moments))
    return float(smooth + alpha * np.abs(W).sum() + beta * row_norms(W).sum())
