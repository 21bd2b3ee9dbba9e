"""Slow, literal versions of the solvers' equations, sharing no code with them.

They keep the papers' layout (X is d × n, a column a sample), build every matrix that the papers name, and
update rows one at a time. The terms that we add appear where the solvers' docstrings put them.
"""

import numpy as np
from numpy.linalg import inv, norm
from scipy.linalg import eigh


def simplex(v, a=1.0):
    """argmin Σ a y² - 2 v y on the simplex, by Newton's method on the multiplier."""
    a = np.broadcast_to(a, v.shape)
    level = np.min(v - a)
    for _ in range(100):
        y = np.maximum(v - level, 0) / a
        if abs(y.sum() - 1) < 1e-12:
            break
        level += (y.sum() - 1) / np.sum(1 / a[y > 0])
    return y


def distances_from(X, i):
    return np.sum((X - X[:, [i]]) ** 2, axis=0)


def neighbours(X, i, k):
    return [j for j in np.argsort(distances_from(X, i)) if j != i][:k]


def laplacian(S):
    return np.diag(S.sum(axis=1)) - S


def jcsfe(X, Yl, *, alpha, beta, gamma, ridge, sharpness, n_neighbors, max_iter, steps=20):
    """Returns W, Yu and the objective."""
    (d, n), (n_labelled, c) = X.shape, Yl.shape
    S = np.zeros((n, n))
    for i in range(n):
        for j in neighbours(X, i, n_neighbors):
            S[i, j] = S[j, i] = 1  # equation 4
    L = laplacian(S)
    Xl = X[:, :n_labelled]
    W = inv(Xl @ Xl.T + gamma * X @ L @ X.T + (ridge + 0.1) * np.eye(d)) @ Xl @ (Yl - 1 / c)
    lipschitz = norm(X @ X.T + gamma * X @ L @ X.T + ridge * np.eye(d))

    def labels():  # equation 8
        return np.vstack([Yl, *(simplex(X[:, i] @ W, 1 - sharpness) for i in range(n_labelled, n))])

    Y = labels()
    for _ in range(max_iter):
        previous, b_previous, b = W, 1, 1
        for _ in range(steps):
            V = W + (b_previous - 1) / b * (W - previous)
            G = V - (X @ X.T @ V - X @ Y + gamma * X @ L @ X.T @ V + ridge * V) / lipschitz
            previous, W = W, np.sign(G) * np.maximum(np.abs(G) - alpha / lipschitz, 0)  # equation 9
            for w in W:
                w *= 1 - beta / lipschitz / norm(w) if norm(w) > beta / lipschitz else 0
            b_previous, b = b, (1 + np.sqrt(4 * b**2 + 1)) / 2
        Y = labels()
    F = X.T @ W
    smooth = norm(F - Y) ** 2 + gamma * np.trace(F.T @ L @ F) + ridge * norm(W) ** 2
    smooth += sharpness * sum(1 - y @ y for y in Y)
    return W, Y[n_labelled:], smooth / 2 + alpha * np.abs(W).sum() + beta * norm(W, axis=1).sum()


def rescaling(W):
    """RSRRW's equation 25."""
    lengths = np.sqrt(norm(W, axis=1) ** 2 + 1e-12)
    return np.diag(lengths.sum() / lengths)


def rsrrw(X, Yl, *, alpha, keep, floor, sharpness, intercept, max_iter):
    """Returns W, b, Yu, s and the objective."""
    (d, n), (n_labelled, c) = X.shape, Yl.shape

    def regress(X, Z, Lambda, penalty):
        one = np.ones((X.shape[1], 1))
        if not intercept:
            return inv(X @ Lambda @ X.T + penalty) @ X @ Lambda @ (Z - 1 / c).T, np.full(c, 1 / c)
        H = np.eye(len(one)) - Lambda @ one @ one.T / (one.T @ Lambda @ one)
        K = H @ Lambda @ H.T
        W = inv(X @ K @ X.T + penalty) @ X @ K @ Z.T  # equation 26
        return W, ((Z @ Lambda @ one - W.T @ X @ Lambda @ one) / (one.T @ Lambda @ one)).ravel()  # 22

    def loss(i):
        y, m = Y[:, i], M[:, i]
        e = norm(W.T @ X[:, i] + b - y - (2 * y - 1) * m) ** 2
        return np.sqrt(e + np.sum(4 * y * (1 - y) * m**2) + sharpness * (1 - y @ y) + floor**2)

    def update_labels_and_drag():
        for i in range(n):
            f, m = W.T @ X[:, i] + b, M[:, i]
            if i >= n_labelled:
                Y[:, i] = simplex((1 + 2 * m) * f + m, 1 + 4 * m - sharpness)
            M[:, i] = np.maximum((f - Y[:, i]) * (2 * Y[:, i] - 1), 0)

    Y, M, s = np.hstack([Yl.T, np.zeros((c, n - n_labelled))]), np.zeros((c, n)), np.ones(n)
    W, b = regress(X[:, :n_labelled], Yl.T, np.eye(n_labelled), alpha * d * np.eye(d))
    update_labels_and_drag()
    for _ in range(max_iter):
        Lambda = np.diag(s) @ np.diag([1 / (2 * loss(i)) for i in range(n)])  # equations 18 and 20
        W, b = regress(X, Y + (2 * Y - 1) * M, Lambda, alpha * rescaling(W))
        update_labels_and_drag()
        losses = np.array([loss(i) for i in range(n)])
        s = 1.0 * (losses <= np.sort(losses)[round(keep * n) - 1])  # theorem 1
    return W, b, Y.T[n_labelled:], s, s @ losses + alpha * np.sqrt(norm(W, axis=1) ** 2 + 1e-12).sum() ** 2


def ogssl(X, Yl, *, alpha, beta, gamma, n_components, floor, unit_length, max_iter):
    """Algorithm 1. Returns W, S, F and the objective."""
    (d, n), (n_labelled, c) = X.shape, Yl.shape
    St = X @ (np.eye(n) - 1 / n) @ X.T
    St += 1e-3 * np.trace(St) / d * np.eye(d)

    def graph(distances):  # equation 17
        return np.array(
            [np.insert(simplex(-np.delete(distances(i), i) / (2 * alpha)), i, 0) for i in range(n)]
        )

    def distances(i):
        return np.sum((W.T @ (X - X[:, [i]])) ** 2, axis=0) + gamma * distances_from(F.T, i)

    S = graph(lambda i: distances_from(X, i))
    F, Q = np.vstack([Yl, np.full((n - n_labelled, c), 1 / c)]), np.eye(d)
    for _ in range(max_iter):
        A = (S + S.T) / 2
        F = np.vstack([Yl, *(simplex(A[i] @ F / A[i].sum()) for i in range(n_labelled, n))])  # equation 9
        W = eigh(2 * X @ laplacian(A) @ X.T + beta * Q, St)[1][:, :n_components]  # equation 14
        if unit_length:
            W = W / norm(W, axis=0)
        lengths = np.sqrt(norm(W, axis=1) ** 2 + floor**2)
        Q = np.diag(1 / (2 * lengths))  # equation 12
        S = graph(distances)
    return W, S, F, sum(S[i] @ distances(i) + alpha * S[i] @ S[i] for i in range(n)) + beta * lengths.sum()


def pcper(X, Yl, K, *, alpha, locality, C, hard, n_neighbors, sigma, max_iter):
    """Theorems 1 and 2, for the kernel matrix K. Returns f (n, c), w (u, c) and the objective."""
    n, (n_labelled, c) = X.shape[1], Yl.shape
    u, classes = n - n_labelled, np.eye(c)
    Kbar = np.zeros((n, n))
    for j in range(n):
        near = neighbours(X, j, n_neighbors)
        weights = np.exp(-sigma * distances_from(X, j)[near])
        Kbar[:, j] = K[:, near] @ weights / weights.sum()  # equation 6
    J, L = np.hstack([np.eye(u)] * c), np.kron(classes, np.ones(u))

    def costs(j):
        return np.array(
            [norm(a @ K[:, j] - m) ** 2 + locality * norm(a @ Kbar[:, j] - m) ** 2 for m in classes]
        )

    w = np.zeros((u, c))
    for _ in range(max_iter):
        V = np.diag(w.T.ravel() ** 2)
        right, left = np.zeros((c, n)), alpha * K + 1e-9 * np.eye(n)  # a linear kernel's matrix is singular
        for weight, kernel in ((1, K), (locality, Kbar)):
            Kl, Ku = kernel[:, :n_labelled], kernel[:, n_labelled:]
            right += weight * (Yl.T @ Kl.T + L @ V @ J.T @ Ku.T)
            left += weight * (Kl @ Kl.T + Ku @ J @ V @ J.T @ Ku.T)
        a = np.linalg.solve(left.T, right.T).T
        rows = [costs(j) for j in range(n_labelled, n)]
        w = np.array([classes[row.argmin()] if hard else np.exp(-row / (2 * C)) for row in rows])  # 10, 14
    objective = sum(costs(j) @ row**2 for j, row in enumerate([*Yl, *w])) + alpha * np.trace(a @ K @ a.T)
    return (a @ K).T, w, objective + (0 if hard else C * np.sum(w**2 * np.log(w**2) - w**2 + 1))


def lsr(X, Yl, *, alpha, rescaled, max_iter):
    """RSRRW's equations 2 and 4. Returns W, b and Yu."""
    (d, n), n_labelled = X.shape, len(Yl)
    W, b = centred_ridge(X[:, :n_labelled], Yl, alpha * np.eye(d) * (d if rescaled else 1))

    def labels():
        return np.vstack([Yl, *(simplex(X[:, i] @ W + b) for i in range(n_labelled, n))])

    for _ in range(max_iter):
        W, b = centred_ridge(X, labels(), alpha * (rescaling(W) if rescaled else np.eye(d)))
    return W, b, labels()[n_labelled:]


def dlsr(X, Y, *, alpha, max_iter):
    """RSRRW's equation 5. Returns W and b."""
    B, M = np.where(Y == 1, 1, -1), np.zeros(Y.shape)
    for _ in range(max_iter):
        W, b = centred_ridge(X, Y + B * M, alpha * np.eye(len(X)))
        M = np.maximum((X.T @ W + b - Y) / B, 0)
    return W, b


def centred_ridge(X, Y, penalty):
    H = np.eye(len(Y)) - 1 / len(Y)
    W = inv(X @ H @ X.T + penalty) @ X @ H @ Y
    return W, (Y - X.T @ W).mean(axis=0)


def graph_network(weights, x, offset):
    """DGCNN's equations 2 to 13 for one x (nodes, bands), filtering in the graph's Fourier basis."""
    adjacency = np.maximum((weights["adjacency"] + weights["adjacency"].T) / 2, 0)
    values, U = eigh(laplacian(adjacency))
    scaled = 2 * values / values.max() - 1
    hidden = weights["filter_bias"]
    for k, theta in enumerate(np.split(weights["filters"], len(weights["filters"]) // x.shape[1])):
        hidden = hidden + U @ np.diag(np.polynomial.Chebyshev.basis(k)(scaled)) @ U.T @ x @ theta
    return (np.maximum(hidden, 0) - offset).ravel() @ weights["output"] + weights["output_bias"]
