"""Each solver against its literal version, its constraints and its objective."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.svm import LinearSVC

from affectstream.models.solvers.baselines import solve_dlsr, solve_lsr, solve_svm
from affectstream.models.solvers.common import project_simplex
from affectstream.models.solvers.graph import BLOCK, nearest, neighbour_scatter
from affectstream.models.solvers.jcsfe import solve_jcsfe
from affectstream.models.solvers.kernels import fit_kernel_map
from affectstream.models.solvers.ogssl import adaptive_graph, solve_ogssl
from affectstream.models.solvers.pcper import local_means, solve_pcper
from affectstream.models.solvers.rsrrw import solve_rsrrw
from tests.models import literal
from tests.models.problems import solver_problem

X, Y = solver_problem()
JCSFE = {"alpha": 0.2, "beta": 0.3, "gamma": 0.5, "n_neighbors": 4}
OGSSL = {"alpha": 0.3, "beta": 0.2, "gamma": 0.5, "n_components": 3, "floor": 1e-3}


def assert_falls(objective):
    assert np.all(np.diff(objective) <= 1e-9 * abs(objective[0]))
    assert objective[-1] < objective[0]


def assert_on_simplex(rows):
    assert rows.min() >= 0
    assert_allclose(rows.sum(axis=1), 1)


@given(arrays(float, (3, 5), elements=st.floats(-20, 20)), arrays(float, (3, 5), elements=st.floats(0.1, 5)))
def test_simplex_projection(V, curvature):
    assert_allclose(project_simplex(V), [literal.simplex(v) for v in V], atol=1e-9)
    assert_allclose(project_simplex(V, curvature), list(map(literal.simplex, V, curvature)), atol=1e-9)


def test_graphs_are_right_beyond_the_first_block():
    points = np.random.default_rng(0).normal(size=(BLOCK + 9, 3))
    distances = cdist(points, points, "sqeuclidean") + 1e3 * np.eye(len(points))
    assert_array_equal(np.sort(nearest(points, 3)), np.sort(distances.argsort()[:, :3]))
    assert_allclose(
        adaptive_graph(points, 2.0)[0], [literal.simplex(-row / 4) for row in distances], atol=1e-9
    )


@pytest.mark.parametrize("ours", [{"ridge": 0, "sharpness": 0}, {"ridge": 0.5, "sharpness": 0.3}])
def test_jcsfe(ours):
    fast = solve_jcsfe(X, Y, **JCSFE, **ours, max_iter=4, tol=0)
    W, labels, objective = literal.jcsfe(X.T, Y, **JCSFE, **ours, max_iter=4)
    assert_allclose(fast.W, W, atol=1e-9)
    assert_allclose(fast.labels, labels, atol=1e-9)
    assert fast.objective[-1] == pytest.approx(objective)
    assert_on_simplex(fast.labels)
    assert_falls(fast.objective)


def test_jcsfe_reaches_the_optimum_of_the_published_objective():
    W, _, labels, _ = solve_jcsfe(X, Y, **JCSFE, ridge=0, sharpness=0, max_iter=100, tol=0)
    pull = X.T @ (np.vstack([Y, labels]) - X @ W) - JCSFE["gamma"] * neighbour_scatter(X, 4) @ W
    used = W.any(axis=1)
    assert 0 < used.sum() < len(W)
    # The pull of the smooth terms lies in the subdifferential of the two norms.
    beyond_l1 = np.where(W == 0, pull - pull.clip(-0.2, 0.2), pull - 0.2 * np.sign(W))
    assert_allclose(beyond_l1[used], 0.3 * W[used] / np.linalg.norm(W[used], axis=1)[:, None], atol=1e-7)
    assert np.all(np.linalg.norm(beyond_l1[~used], axis=1) <= 0.3)


@pytest.mark.parametrize(
    "ours",
    [
        {"floor": 0.01, "sharpness": 0, "intercept": True},
        {"floor": 0.5, "sharpness": 0.3, "intercept": False},
    ],
)
def test_rsrrw(ours):
    fast, kept = solve_rsrrw(X, Y, alpha=0.05, keep=0.9, **ours, max_iter=8, tol=0)
    W, b, labels, s, objective = literal.rsrrw(X.T, Y, alpha=0.05, keep=0.9, **ours, max_iter=8)
    assert_allclose(np.vstack([fast.W, fast.b, fast.labels]), np.vstack([W, b, labels]), atol=1e-7)
    assert_array_equal(kept, s)
    assert kept.sum() == 54
    assert fast.objective[-1] == pytest.approx(objective)
    assert_on_simplex(fast.labels)
    assert_falls(fast.objective)


@pytest.mark.parametrize("unit_length", [False, True])
def test_ogssl(unit_length):
    fast = solve_ogssl(X, Y, **OGSSL, unit_length=unit_length, balance=False, max_iter=5, tol=0)
    W, S, F, objective = literal.ogssl(X.T, Y, **OGSSL, unit_length=unit_length, max_iter=5)
    assert_allclose(fast.W @ fast.W.T, W @ W.T, atol=1e-7)  # an eigenvector's sign is arbitrary
    assert_allclose(fast.S, S, atol=1e-7)
    assert_allclose(fast.stages[-1], F, atol=1e-7)
    assert fast.objective[-1] == pytest.approx(objective)


def test_ogssl_keeps_its_constraints_and_descends():
    W, S, stages, objective = solve_ogssl(X, Y, **OGSSL, unit_length=False, balance=False, max_iter=15, tol=0)
    assert_allclose(W.T @ X.T @ X @ W, np.eye(3), atol=0.01)
    assert_on_simplex(S)
    assert not S.diagonal().any()
    assert_on_simplex(stages[-1])
    assert_array_equal(stages[-1][:30], Y)
    assert_falls(objective)


def test_ogssl_balances_the_classes():
    lopsided = np.tile([0.8, 0.1, 0.1], (30, 1))
    shares = [
        solve_ogssl(X, Y, **OGSSL, unit_length=True, balance=balance, max_iter=1, tol=0, guess=lopsided)
        .stages[-1][30:]
        .mean(axis=0)
        for balance in (False, True)
    ]
    assert shares[0][0] > 0.7
    assert_allclose(shares[1], 1 / 3, atol=0.01)


@pytest.mark.parametrize("kernel", ["linear", "rbf", "multi"])
@pytest.mark.parametrize("hard", [False, True])
def test_pcper(kernel, hard):
    phi = fit_kernel_map(X, kernel, n_landmarks=100)
    r = np.sqrt(phi.sigma) * cdist(X, X)
    four = (np.exp(-(r**2)) + np.exp(-r) + 1 / (1 + r**2) + 1 / (1 + r)) / 4
    K = {"linear": X @ X.T, "rbf": np.exp(-(r**2)), "multi": four}[kernel]
    settings = {"alpha": 0.5, "locality": 0.3, "C": 0.4, "hard": hard, "max_iter": 6}
    fast = solve_pcper(phi(X), local_means(X, 4, phi.sigma) @ phi(X), Y, **settings, tol=0)
    f, w, objective = literal.pcper(X.T, Y, K, **settings, n_neighbors=4, sigma=phi.sigma)
    assert_allclose(phi(X) @ fast.W, f, atol=1e-4)
    assert_allclose(fast.labels, w, atol=1e-4)
    assert fast.objective[-1] == pytest.approx(objective, rel=1e-4)
    assert 0 <= fast.labels.min() <= fast.labels.max() <= 1
    assert_falls(fast.objective)


@pytest.mark.parametrize("rescaled", [False, True])
def test_least_squares(rescaled):
    fast = solve_lsr(X, Y, alpha=0.1, rescaled=rescaled, max_iter=6, tol=0)
    slow = literal.lsr(X.T, Y, alpha=0.1, rescaled=rescaled, max_iter=6)
    assert_allclose(np.vstack(fast[:3]), np.vstack(slow), atol=1e-8)
    assert_on_simplex(fast.labels)
    assert_falls(fast.objective)


def test_dlsr():
    fast = solve_dlsr(X[:30], Y, alpha=0.1, max_iter=6, tol=0)
    assert_allclose(np.vstack(fast[:2]), np.vstack(literal.dlsr(X[:30].T, Y, alpha=0.1, max_iter=6)))
    assert_falls(fast.objective)


def test_svm_agrees_with_liblinear():
    fast = solve_svm(X[:30], Y, C=2.0, max_iter=500, tol=0)
    peer = LinearSVC(C=2.0, dual=False, tol=1e-10).fit(X[:30], Y.argmax(axis=1))
    assert_allclose(np.vstack(fast[:2]), np.vstack([peer.coef_.T, peer.intercept_]), atol=1e-4)
    assert_falls(fast.objective)
