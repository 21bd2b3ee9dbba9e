"""OGSSL: label propagation over a graph that is learned in a subspace.

    min  Σᵢⱼ sᵢⱼ(|Wᵀxᵢ - Wᵀxⱼ|² + γ|fᵢ - fⱼ|²) + α sᵢⱼ² + β Σₖ sqrt(|wₖ|² + floor²)

over W with WᵀSₜW = I, and the rows of S and the unlabelled rows of F, each on the simplex.
"""

from typing import NamedTuple

import numpy as np

from affectstream.models.solvers.common import project_simplex, row_norms, settled
from affectstream.models.solvers.graph import BLOCK, squared_distances

SHRINKAGE = 1e-3  # of the mean variance, added to Sₜ, which is nearly singular on smoothed features
BALANCING_STEPS = 10


class GraphSolution(NamedTuple):
    W: np.ndarray  # (d, m)
    S: np.ndarray  # (n, n)
    stages: list[np.ndarray]  # F (n, c) after each iteration
    objective: list[float]


def solve_ogssl(
    X: np.ndarray,
    Y: np.ndarray,
    *,
    alpha: float,
    beta: float,
    gamma: float,
    n_components: int,
    floor: float,
    unit_length: bool,
    balance: bool,
    max_iter: int,
    tol: float,
    guess: np.ndarray | None = None,
    W: np.ndarray | None = None,
) -> GraphSolution:
    """X (n, d) is centred, and the n × n work is done in its precision. Y is (l, c).

    `guess` (u, c) holds first labels for the unlabelled rows, and W (d, m) a first subspace. The first graph
    comes from those that are given, or else from the distances in X.
    """
    n_labelled, c = Y.shape
    F = np.vstack([Y, np.full((len(X) - n_labelled, c), 1 / c) if guess is None else guess])
    if guess is None:
        S, _ = adaptive_graph(X, alpha)
    else:
        S, _ = adaptive_graph(_points(X, np.zeros((X.shape[1], 0)) if W is None else W, F, gamma), alpha)
    whitener = _whitener(X)

    stages: list[np.ndarray] = []
    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        degrees = S.sum(axis=0) + 1
        reweighting = np.ones(X.shape[1]) if W is None else 1 / (2 * row_norms(W, floor))
        W = _subspace(X, S, degrees, beta * reweighting, whitener, n_components)
        if unit_length:
            W /= np.linalg.norm(W, axis=0)
        labels = F.astype(S.dtype)
        means = (S[n_labelled:] @ labels + S[:, n_labelled:].T @ labels) / degrees[n_labelled:, None]
        F = np.vstack([Y, _balanced(means) if balance else project_simplex(means)])
        S, cost = adaptive_graph(_points(X, W, F, gamma), alpha)
        stages.append(F)
        objective.append(cost + beta * float(row_norms(W, floor).sum()))
    assert W is not None
    return GraphSolution(W, S, stages, objective)


def adaptive_graph(points: np.ndarray, alpha: float) -> tuple[np.ndarray, float]:
    """Equation 17 for points (n, m): S (n, n) with no self-loops, and its cost Σ s·distance² + α s²."""
    S = np.empty((len(points), len(points)), dtype=points.dtype)
    cost = 0.0
    for start in range(0, len(points), BLOCK):
        distances = squared_distances(points[start : start + BLOCK], points)
        np.fill_diagonal(distances[:, start:], distances.max() + 4 * alpha)  # too far to get any weight
        S[start : start + BLOCK] = rows = neighbour_weights(distances, alpha)
        cost += float(np.vdot(rows, distances)) + alpha * float(np.vdot(rows, rows))
    return S, cost


def neighbour_weights(distances: np.ndarray, alpha: float) -> np.ndarray:
    """For each row of squared distances (a, b), the weights on the simplex that minimise that cost."""
    return project_simplex((distances.min(axis=1, keepdims=True) - distances) / float(2 * alpha))


def _points(X: np.ndarray, W: np.ndarray, F: np.ndarray, gamma: float) -> np.ndarray:
    return np.hstack([X @ W.astype(X.dtype), gamma**0.5 * F], dtype=X.dtype)


def _whitener(X: np.ndarray) -> np.ndarray:
    """T (d, d) with TᵀSₜT = I, which makes every generalised eigenproblem an ordinary one."""
    scatter = (X.T @ X).astype(float)
    ridge = SHRINKAGE * np.trace(scatter) / len(scatter) or 1.0
    return np.linalg.inv(np.linalg.cholesky(scatter + ridge * np.eye(len(scatter)))).T


def _subspace(
    X: np.ndarray, S: np.ndarray, degrees: np.ndarray, penalty: np.ndarray, whitener: np.ndarray, m: int
) -> np.ndarray:
    """Equation 14. Σ sᵢⱼ(xᵢ - xⱼ)(xᵢ - xⱼ)ᵀ is half + halfᵀ, so no Laplacian is built."""
    half = X.T @ (degrees[:, None] / 2 * X - S @ X)
    return whitener @ np.linalg.eigh(whitener.T @ (half + half.T + np.diag(penalty)) @ whitener)[1][:, :m]


def _balanced(means: np.ndarray) -> np.ndarray:
    """Rows on the simplex near `means` (u, c), shifted together until the classes are about equal."""
    labels = project_simplex(means)
    for _ in range(BALANCING_STEPS if len(means) else 0):
        means = means - labels.mean(axis=0)
        labels = project_simplex(means)
    return labels
