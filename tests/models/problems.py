"""Small made-up problems with known answers."""

import numpy as np


def two_sessions(n=60, d=10, c=3, seed=0, shift=0.0, signal=4.0):
    """X (2n, d), y with the second half unlabelled, and the true labels. Feature k < c marks class k."""
    rng = np.random.default_rng(seed)
    truth = np.arange(2 * n) % c
    X = rng.normal(size=(2 * n, d))
    X[np.arange(2 * n), truth] += signal
    X[n:] += shift * rng.normal(size=d)
    return X, np.where(np.arange(2 * n) < n, truth, -1), truth


def solver_problem(seed=0):
    """Centred X (60, 8) whose classes overlap, and Y (30, 3) for its first rows."""
    X, y, _ = two_sessions(n=30, d=8, seed=seed, signal=2.0)
    return (X - X.mean(axis=0)) / 4, np.eye(3)[y[:30]]
