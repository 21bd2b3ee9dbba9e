"""Each semi-supervised solver against its literal version, at the size of two SEED-IV sessions.

Both do the same iterations, set-up included, and must give the same answer before their times count.
"""

import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from affectstream.models.solvers.jcsfe import solve_jcsfe
from affectstream.models.solvers.kernels import fit_kernel_map
from affectstream.models.solvers.ogssl import solve_ogssl
from affectstream.models.solvers.pcper import local_means, solve_pcper
from affectstream.models.solvers.rsrrw import solve_rsrrw
from tests.models import literal

LABELLED, UNLABELLED, FEATURES, CLASSES = 851, 832, 310, 4
ITERATIONS = 5

Versions = tuple[Callable[[], np.ndarray], Callable[[], np.ndarray]]  # each returns the soft labels


def sessions() -> tuple[np.ndarray, np.ndarray]:
    """Made-up windows in clips of 35, with about the spread of features scaled to [0, 1]."""
    rng = np.random.default_rng(0)
    clips = np.arange(LABELLED + UNLABELLED) // 35
    X = rng.normal(size=(len(clips), FEATURES)) + rng.normal(size=(clips[-1] + 1, FEATURES))[clips]
    X += 0.5 * rng.normal(size=(CLASSES, FEATURES))[clips % CLASSES]
    return (X - X.mean(axis=0)) / 6, np.eye(CLASSES)[clips[:LABELLED] % CLASSES]


def jcsfe(X: np.ndarray, Y: np.ndarray) -> Versions:
    settings = {"alpha": 0.5, "beta": 0.5, "gamma": 16, "ridge": 20, "sharpness": 0.25, "n_neighbors": 10}
    return (
        lambda: solve_jcsfe(X, Y, **settings, max_iter=ITERATIONS, tol=0).labels,
        lambda: literal.jcsfe(X.T, Y, **settings, max_iter=ITERATIONS)[1],
    )


def ogssl(X: np.ndarray, Y: np.ndarray) -> Versions:
    settings = {"alpha": 170, "beta": 340, "gamma": 2, "n_components": 3, "floor": 0.5, "unit_length": True}
    return (
        lambda: solve_ogssl(
            X.astype(np.float32), Y, **settings, balance=False, max_iter=ITERATIONS, tol=0
        ).stages[-1],
        lambda: literal.ogssl(X.T, Y, **settings, max_iter=ITERATIONS)[2],
    )


def rsrrw(X: np.ndarray, Y: np.ndarray) -> Versions:
    settings = {"alpha": 0.5, "keep": 0.98, "floor": 0.5, "sharpness": 0.25, "intercept": True}
    return (
        lambda: solve_rsrrw(X, Y, **settings, max_iter=ITERATIONS, tol=0)[0].labels,
        lambda: literal.rsrrw(X.T, Y, **settings, max_iter=ITERATIONS)[2],
    )


def pcper(X: np.ndarray, Y: np.ndarray) -> Versions:
    settings = {"alpha": 80, "locality": 0.1, "C": 0.4, "hard": False, "max_iter": ITERATIONS}
    sigma = fit_kernel_map(X, "linear", 1).sigma
    return (
        lambda: solve_pcper(X, local_means(X, 5, sigma) @ X, Y, **settings, tol=0).labels,
        lambda: literal.pcper(X.T, Y, X @ X.T, **settings, n_neighbors=5, sigma=sigma)[1],
    )


def timed(run: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    start = time.process_time()
    labels = run()
    return time.process_time() - start, labels


def main() -> None:
    X, Y = sessions()
    print(f"{LABELLED} + {UNLABELLED} windows, {FEATURES} features, {ITERATIONS} iterations, one thread")
    print(f"{'solver':8}{'CPU ms':>9}{'literal':>9}{'ratio':>7}{'largest difference':>20}")
    with threadpool_limits(1):
        for solver in (jcsfe, ogssl, rsrrw, pcper):
            fast, slow = solver(X, Y)
            ours, labels = timed(fast)
            theirs, expected = timed(slow)
            difference = np.abs(labels - expected).max()
            if not difference < 1e-3:
                raise RuntimeError(f"{solver.__name__} differs from its literal version by {difference:.2g}")
            times = f"{ours * 1e3:9.0f}{theirs * 1e3:9.0f}{theirs / ours:7.1f}"
            print(f"{solver.__name__:8}{times}{difference:20.1e}")


if __name__ == "__main__":
    main()
