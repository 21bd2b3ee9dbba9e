"""Distances and neighbour graphs between windows."""

import numpy as np
from scipy import sparse

BLOCK = 128  # rows at a time: a block stays in the cache, and memory does not grow as n²


def squared_distances(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """(a, b) squared distances between the rows of A (a, d) and B (b, d)."""
    distances = (-2 * A) @ B.T
    distances += np.einsum("ij,ij->i", A, A)[:, None]
    distances += np.einsum("ij,ij->i", B, B)
    return np.maximum(distances, 0, out=distances)


def nearest(X: np.ndarray, k: int, among: np.ndarray | None = None) -> np.ndarray:
    """(n, k) indices of each row's nearest rows of `among`, or else of the other rows of X, in no order."""
    pool = X if among is None else among
    k = min(k, len(pool) - (among is None))
    half_norms = np.einsum("ij,ij->i", pool, pool) / 2
    indices = np.empty((len(X), k), dtype=np.intp)
    for start in range(0, len(X), BLOCK):
        remoteness = half_norms - X[start : start + BLOCK] @ pool.T
        if among is None:
            np.fill_diagonal(remoteness[:, start:], np.inf)
        indices[start : start + BLOCK] = np.argpartition(remoteness, k - 1, axis=1)[:, :k]
    return indices


def edges(indices: np.ndarray, weights: np.ndarray, n_columns: int) -> sparse.csr_array:
    """The sparse (n, n_columns) matrix that holds `weights` (n, k) at `indices` (n, k)."""
    n, k = indices.shape
    return sparse.csr_array((weights.ravel(), indices.ravel(), np.arange(n + 1) * k), shape=(n, n_columns))


def neighbour_scatter(X: np.ndarray, k: int) -> np.ndarray:
    """XᵀLX (d, d), with L the Laplacian of the 0-1 graph that joins each row to its k nearest."""
    indices = nearest(X, k)
    graph = edges(indices, np.ones(indices.shape), len(X))
    graph = graph.maximum(graph.T)
    return X.T @ (graph.sum(axis=1)[:, None] * X - graph @ X)
