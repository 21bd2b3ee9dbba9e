"""PCP-ER's kernels, as explicit feature maps."""

from typing import NamedTuple

import numpy as np

from affectstream.models.solvers.graph import squared_distances


class KernelMap(NamedTuple):
    """φ with φ(x)·φ(z) = K(x, z) wherever x or z is a landmark (Nyström's method)."""

    kernel: str
    sigma: float
    landmarks: np.ndarray  # (p, d)
    basis: np.ndarray  # (p, p)

    def __call__(self, X: np.ndarray) -> np.ndarray:
        if self.kernel == "linear":
            return X
        return kernel_matrix(X, self.landmarks, self.kernel, self.sigma) @ self.basis


def fit_kernel_map(X: np.ndarray, kernel: str, n_landmarks: int) -> KernelMap:
    """The map for X (n, d), with evenly spaced landmarks. σ is one over the mean squared distance."""
    sigma = 1 / (2 * float(X.var(axis=0).sum()) or 1.0)
    if kernel == "linear":
        return KernelMap(kernel, sigma, np.empty(0), np.empty(0))
    landmarks = X[np.linspace(0, len(X) - 1, min(n_landmarks, len(X))).round().astype(int)]
    gram = kernel_matrix(landmarks, landmarks, kernel, sigma) + 1e-6 * np.eye(len(landmarks))
    return KernelMap(kernel, sigma, landmarks, np.linalg.inv(np.linalg.cholesky(gram)).T)


def kernel_matrix(A: np.ndarray, B: np.ndarray, kernel: str, sigma: float) -> np.ndarray:
    """(a, b) for "rbf", or "multi": the mean of the Gaussian, Laplacian and two inverse kernels."""
    squared = sigma * squared_distances(A, B)
    if kernel == "rbf":
        return np.exp(-squared)
    distances = np.sqrt(np.maximum(squared - 1e-12, 0))  # the root would magnify rounding around zero
    return (np.exp(-squared) + np.exp(-distances) + 1 / (1 + squared) + 1 / (1 + distances)) / 4
