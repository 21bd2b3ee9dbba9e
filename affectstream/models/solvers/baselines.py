"""The linear baselines that the papers compare with."""

import numpy as np
from scipy.optimize import minimize

from affectstream.models.solvers.common import Solution, project_simplex, settled, solve_ridge, squared_l21

Start = tuple[np.ndarray, np.ndarray] | None  # W (d, c) and b (c,)


def solve_lsr(
    X: np.ndarray,
    Y: np.ndarray,
    *,
    alpha: float,
    rescaled: bool,
    max_iter: int,
    tol: float,
    start: Start = None,
) -> Solution:
    """min |XW + b - Y|² + α|W|², or α|W|²₂,₁ if `rescaled`, with the unlabelled rows of Y on the simplex."""
    W, b = start or labelled_fit(X[: len(Y)], Y, alpha * X.shape[1] if rescaled else alpha, intercept=True)
    mean = X.mean(axis=0)
    centred = X - mean
    gram = centred.T @ centred
    targets = np.vstack([Y, project_simplex(X[len(Y) :] @ W + b)])
    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        W = solve_ridge(gram, alpha * squared_l21(W)[1] if rescaled else alpha, centred.T @ targets)
        b = targets.mean(axis=0) - mean @ W
        scores = X @ W + b
        targets[len(Y) :] = project_simplex(scores[len(Y) :])
        penalty = squared_l21(W)[0] if rescaled else np.sum(W**2)
        objective.append(float(np.sum((scores - targets) ** 2) + alpha * penalty))
    return Solution(W, b, targets[len(Y) :], objective)


def solve_dlsr(
    X: np.ndarray, Y: np.ndarray, *, alpha: float, max_iter: int, tol: float, start: Start = None
) -> Solution:
    """min |XW + b - Y - (2Y - 1)⊙M|² + α|W|² with M >= 0, on labelled rows X (l, d) alone."""
    mean = X.mean(axis=0)
    centred = X - mean
    fitter = solve_ridge(centred.T @ centred, alpha, centred.T)
    direction = 2 * Y - 1

    def dragged(scores: np.ndarray) -> np.ndarray:
        return Y + direction * np.maximum(direction * (scores - Y), 0)

    targets = Y if start is None else dragged(X @ start[0] + start[1])
    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        W = fitter @ targets
        b = targets.mean(axis=0) - mean @ W
        scores = X @ W + b
        targets = dragged(scores)
        objective.append(float(np.sum((scores - targets) ** 2) + alpha * np.sum(W**2)))
    return Solution(W, b, Y[:0], objective)


def solve_svm(
    X: np.ndarray, Y: np.ndarray, *, C: float, max_iter: int, tol: float, start: Start = None
) -> Solution:
    """One-against-the-rest squared hinge loss: liblinear's problem, but liblinear cannot start warm."""
    rows, signs = np.column_stack([X, np.ones(len(X))]), 2 * Y - 1

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        W = flat.reshape(-1, Y.shape[1])
        slack = np.maximum(1 - signs * (rows @ W), 0)
        return np.sum(W**2) / 2 + C * np.sum(slack**2), (W - 2 * C * (rows.T @ (signs * slack))).ravel()

    objective: list[float] = []
    first = np.zeros(rows.shape[1] * Y.shape[1]) if start is None else np.vstack(start).ravel()
    result = minimize(
        cost,
        first,
        jac=True,
        method="L-BFGS-B",
        callback=lambda intermediate_result: objective.append(float(intermediate_result.fun)),
        options={"maxiter": max_iter, "ftol": tol},
    )
    W = result.x.reshape(-1, Y.shape[1])
    return Solution(W[:-1], W[-1], Y[:0], objective or [float(result.fun)])


def labelled_fit(
    X: np.ndarray, Y: np.ndarray, penalty: float, intercept: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Ridge regression of Y (l, c) on X (l, d): W (d, c) and b (c,), which without `intercept` is 1 / c."""
    if not intercept:
        b = np.full(Y.shape[1], 1 / Y.shape[1])
        return solve_ridge(X.T @ X, penalty, X.T @ (Y - b)), b
    centred = X - X.mean(axis=0)
    W = solve_ridge(centred.T @ centred, penalty, centred.T @ Y)
    return W, Y.mean(axis=0) - X.mean(axis=0) @ W
