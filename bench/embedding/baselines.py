"""Other ways to embed a table of plain distances, each tuned for the L1 cost on the squares."""

import cvxpy
import numpy as np
from cvxpy.atoms.norm1 import norm1
from numpy.typing import NDArray
from sklearn.manifold import MDS

Array = NDArray[np.float64]


def squared_distances(points: Array) -> Array:
    """Also for a stack of configurations."""
    lengths = (points * points).sum(-1)
    squares: Array = lengths[..., :, None] + lengths[..., None, :] - 2 * points @ points.swapaxes(-1, -2)
    return squares


def l1_cost(points: Array, table: Array) -> float:
    return float(np.abs(squared_distances(points) - table**2).sum() / 2)


def leading_factor(gram: Array, k: int) -> Array:
    values, vectors = np.linalg.eigh(gram)
    factor: Array = vectors[:, -k:] * np.sqrt(np.maximum(values[-k:], 0))
    return factor


def classical(table: Array, k: int) -> Array:
    centring = np.eye(len(table)) - 1 / len(table)
    return leading_factor(-0.5 * centring @ table**2 @ centring, k)


def subgradient(table: Array, k: int, iterations: int = 5000) -> Array:
    """Cayton and Dasgupta's Y ← Y - (c/√t) G from classical MDS: the best iterate of ten values of c."""
    steps = 2.0 ** -np.arange(10)[:, None, None] / len(table)
    points = np.tile(classical(table, k), (len(steps), 1, 1))
    squares = table**2
    best, lowest = points[0].copy(), np.inf
    for t in range(1, iterations + 1):
        residuals = squared_distances(points) - squares
        costs = np.abs(residuals).sum((1, 2))
        if costs.min() < lowest:
            best, lowest = points[costs.argmin()].copy(), costs.min()
        signs = np.sign(residuals)
        points -= steps / np.sqrt(t) * 2 * (signs.sum(-1, keepdims=True) * points - signs @ points)
    return np.asarray(best)


def semidefinite(table: Array, k: int) -> Array:
    """Their convex program without the bound on the rank, cut to its k leading eigenvectors."""
    unit = float(np.sqrt(np.mean(table**2)))
    a, b = np.triu_indices(len(table), 1)
    gram = cvxpy.Variable(table.shape, PSD=True)
    fitted = gram[a, a] + gram[b, b] - 2 * gram[a, b]
    cost = norm1(fitted - (table[a, b] / unit) ** 2)
    problem = cvxpy.Problem(cvxpy.Minimize(cost), [gram @ np.ones(len(table)) == 0])
    problem.solve(solver="SCS", eps=1e-4)  # type: ignore[no-untyped-call, unused-ignore]
    return unit * leading_factor(np.asarray(gram.value), k)


def smacof(table: Array, k: int) -> Array:
    """scikit-learn's, from one classical start, which is both its quickest and its most accurate setting."""
    model = MDS(n_components=k, metric="precomputed", init="classical_mds", n_init=1)
    return np.asarray(model.fit_transform(table))
