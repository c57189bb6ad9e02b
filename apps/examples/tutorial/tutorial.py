"""The code of docs/tutorial.md. It fails if a check does. Given a folder, it also draws the page's pictures there."""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

import madmm

n, k, dx = 399, 5, 0.05  # Grid points, modes, and the spacing of the grid.
grid = np.linspace(-10 + dx, 10 - dx, n)
t = scipy.sparse.diags([-0.5, 1, -0.5], [-1, 0, 1], shape=(n, n)) / dx**2
potential = -np.cos(np.pi / 2 * grid)
h = t + scipy.sparse.diags(potential)

eigenvalues, eigenvectors = np.linalg.eigh(h.toarray())
lowest = eigenvalues[:k].sum()

plain = madmm.solve(madmm.Stiefel(n, k), madmm.QuadraticForm(h), tolerance=1e-6)

assert plain.converged
assert abs(plain.objective - lowest) < 1e-8
print(f"Sum of eigenvalues {lowest:.6g}, smooth minimum {plain.objective:.6g}")

mu = 0.03
result = madmm.solve(madmm.Stiefel(n, k), madmm.QuadraticForm(h), madmm.L1Norm(mu), tolerance=1e-6)

modes = result.z
assert modes is not None  # Only a smooth problem has no z.
energy = np.trace(modes.T @ (h @ modes))
zeros = np.mean(modes == 0)
assert result.converged
assert np.linalg.norm(modes.T @ modes - np.eye(k)) < 1e-5
assert energy > lowest
assert result.objective < lowest + mu * np.abs(plain.x).sum()
assert zeros > 0.5
print(f"Compressed modes: energy {energy:.6g}, {zeros:.0%} zeros")


def cost(u: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    tu = t @ u
    return np.sum(u * tu) - np.sum(u**4) / dx, 2 * tu - 4 / dx * u**3


bump = np.exp(-(grid**2))
bump /= np.linalg.norm(bump)
verdict = madmm.check(madmm.Sphere(n), cost, x=bump)
assert verdict.passed, verdict.message

soliton = madmm.solve(madmm.Sphere(n), cost, tolerance=1e-6, start=bump)

psi = soliton.x / np.sqrt(dx)
exact = 1 / (np.sqrt(2) * np.cosh(grid))
error = np.abs(psi - exact).max()
assert soliton.converged
assert abs(soliton.objective + 1 / 6) < 1e-3
assert error < 1e-3
print(f"Soliton: energy {soliton.objective:.6g}, largest error {error:.6g}")


def draw(folder: Path, states: NDArray[np.float64]) -> None:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    def new_axes() -> Axes:
        axes = Figure(figsize=(7, 2.2), layout="constrained").subplots()
        axes.set(xlabel="x", ylabel="ψ", xlim=(-10, 10))
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    def save(axes: Axes, name: str) -> None:
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        axes.figure.figure.savefig(folder / f"tutorial_{name}.png", dpi=100)

    for name, columns in ("eigenvectors", eigenvectors[:, :k]), ("modes", states * np.sign(states.sum(axis=0))):
        axes = new_axes()
        axes.fill_between(grid, 0, 1, where=potential < 0, color="0.93", transform=axes.get_xaxis_transform())
        axes.fill_between([], [], color="0.93", label="V < 0")
        axes.plot(grid, np.ma.masked_equal(columns, 0) / np.sqrt(dx))
        save(axes, name)

    axes = new_axes()
    axes.plot(grid, bump / np.sqrt(dx), ":", color="0.5", label="start")
    axes.plot(grid, psi, label="result")
    axes.plot(grid[::8], exact[::8], "k.", markersize=4, label="exact")
    save(axes, "soliton")


if len(sys.argv) > 1:
    draw(Path(sys.argv[1]), modes)
