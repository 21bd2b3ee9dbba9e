"""Steps that several solvers share."""

from typing import NamedTuple

import numpy as np


class Solution(NamedTuple):
    W: np.ndarray  # (d, c)
    b: np.ndarray  # (c,)
    labels: np.ndarray  # (u, c) for the unlabelled rows
    objective: list[float]  # after each iteration


def project_simplex(V: np.ndarray, curvature: np.ndarray | float = 1.0) -> np.ndarray:
    """For each row v of V (n, c), the y >= 0 with sum 1 that minimises sum(curvature * y² - 2 v y).

    With a curvature of 1 this is the Euclidean projection onto the simplex.
    """
    if isinstance(curvature, np.ndarray):
        order = np.argsort(-V, axis=1)
        ranked, slopes = np.take_along_axis(V, order, 1), 1 / np.take_along_axis(curvature, order, 1)
    else:
        ranked, slopes = -np.sort(-V, axis=1), np.full((1, V.shape[1]), 1 / curvature, V.dtype)
    levels = (np.cumsum(ranked * slopes, axis=1) - 1) / np.cumsum(slopes, axis=1)
    return np.maximum(V - levels.max(axis=1, keepdims=True), 0) / curvature


def impurity(Y: np.ndarray) -> np.ndarray:
    """1 - |y|² for each row of Y (n, c): zero for a hard label, largest for a uniform one."""
    return 1 - np.einsum("ij,ij->i", Y, Y)


def row_norms(W: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """sqrt(|w|² + floor²) for each row of W."""
    return np.sqrt(np.einsum("ij,ij->i", W, W) + floor**2)


def squared_l21(W: np.ndarray) -> tuple[float, np.ndarray]:
    """|W|²₂,₁, and the q (d,) for which Σ qⱼ|wⱼ|² touches it from above at W (d, c)."""
    norms = row_norms(W, 1e-6)
    return float(norms.sum() ** 2), norms.sum() / norms


def solve_ridge(gram: np.ndarray, penalty: np.ndarray | float, moments: np.ndarray) -> np.ndarray:
    """(gram + diag(penalty))⁻¹ moments, for gram (d, d) and moments (d, c)."""
    system = gram.copy()
    system[np.diag_indices_from(system)] += penalty
    return np.linalg.solve(system, moments)


def settled(objective: list[float], tol: float) -> bool:
    """Whether the last iteration changed the objective by less than `tol` of its value."""
    return len(objective) > 1 and abs(objective[-2] - objective[-1]) < tol * abs(objective[-2])
