"""PCP-ER: kernel regression onto possibilistic memberships.

    min  Σᵢ Σₘ wᵢₘ² (|f(xᵢ) - cₘ|² + λₛ|f(x̂ᵢ) - cₘ|²) + α|f|² + C Σⱼ Σₘ (wⱼₘ² ln wⱼₘ² - wⱼₘ²)

over f and the memberships w of the unlabelled rows j, where x̂ is a row's local weighted mean and cₘ is
class m, one-hot. With f(x) = Wᵀφ(x), the step for f is a weighted ridge regression.
"""

import numpy as np
from scipy import sparse
from scipy.special import softmax, xlogy

from affectstream.models.solvers.common import Solution, settled, solve_ridge
from affectstream.models.solvers.graph import edges, nearest


def solve_pcper(
    features: np.ndarray,
    local: np.ndarray,
    Y: np.ndarray,
    *,
    alpha: float,
    locality: float,
    C: float,
    hard: bool,
    max_iter: int,
    tol: float,
    guess: np.ndarray | None = None,
) -> Solution:
    """`features` is φ(x) and `local` is φ(x̂), each (n, p). `guess` (u, c) holds first memberships."""
    n_labelled = len(Y)
    known_gram, known = _normal_equations(features[:n_labelled], local[:n_labelled], Y, locality)
    w = np.zeros((len(features) - n_labelled, Y.shape[1])) if guess is None else guess

    objective: list[float] = []
    while len(objective) < max_iter and not settled(objective, tol):
        gram, moments = _normal_equations(features[n_labelled:], local[n_labelled:], w**2, locality)
        W = solve_ridge(known_gram + gram, alpha, known + moments)
        costs = class_costs(features @ W, local @ W, locality)
        w = memberships(costs[n_labelled:], C, hard)
        # Adding C for each membership keeps the entropy term positive, so that a relative tolerance works.
        entropy = 0.0 if hard else C * np.sum(xlogy(w**2, w**2) - w**2 + 1)
        objective.append(float(np.sum(np.vstack([Y, w**2]) * costs) + alpha * np.sum(W**2) + entropy))
    return Solution(W, np.zeros(Y.shape[1]), w, objective)


def class_costs(scores: np.ndarray, local_scores: np.ndarray, locality: float) -> np.ndarray:
    """(n, c) |f(x) - cₘ|² + λₛ|f(x̂) - cₘ|²."""
    own, local = (np.sum(f**2, axis=1, keepdims=True) - 2 * f + 1 for f in (scores, local_scores))
    return own + locality * local


def memberships(costs: np.ndarray, C: float, hard: bool) -> np.ndarray:
    """(n, c) equation 10, or the cheapest class alone (equation 14)."""
    return np.eye(costs.shape[1])[costs.argmin(axis=1)] if hard else np.exp(-costs.clip(0) / (2 * C))


def local_means(X: np.ndarray, k: int, sigma: float, among: np.ndarray | None = None) -> sparse.csr_array:
    """The matrix that averages each row's k nearest rows of `among`, or else of X (equation 1)."""
    pool = X if among is None else among
    indices = nearest(X, k, among)
    distances = np.column_stack([np.sum((X - pool[column]) ** 2, axis=1) for column in indices.T])
    return edges(indices, softmax(-sigma * distances, axis=1), len(pool))


def _normal_equations(
    features: np.ndarray, local: np.ndarray, weights: np.ndarray, locality: float
) -> tuple[np.ndarray, np.ndarray]:
    root = np.sqrt(weights.sum(axis=1, keepdims=True))
    own, near = root * features, root * local
    return own.T @ own + locality * (near.T @ near), features.T @ weights + locality * (local.T @ weights)
