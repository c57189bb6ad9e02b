"""Compressed modes against what a Python user would run: SciPy's eigsh, and the paper's MADMM on pymanopt."""

import argparse
import csv
import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pymanopt
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.linalg import polar, qr
from scipy.sparse.linalg import eigsh

Array = NDArray[np.float64]
MODES = 10
MU = 300.0


class Surface:
    """A lumpy torus of about `size` vertices: as an OFF file, and as H = m^-1/2 W m^-1/2 at unit area."""

    def __init__(self, size: int, path: Path) -> None:
        around = int((size / 3) ** 0.5)
        along = size // around
        i, j = np.divmod(np.arange(along * around), around)
        u, v = 2 * np.pi * i / along, 2 * np.pi * j / around
        tube = 1 + 0.3 * np.sin(3 * u + np.cos(u)) + 0.15 * np.cos(2 * v + 5 * u)
        reach = 3 + tube * np.cos(v)
        points = np.c_[reach * np.cos(u), reach * np.sin(u), tube * np.sin(v)]
        a, b, c, d = ((i + p) % along * around + (j + q) % around for p, q in [(0, 0), (1, 0), (1, 1), (0, 1)])
        triangles = np.r_[np.c_[a, b, c], np.c_[a, c, d]]
        with path.open("w") as file:
            file.write(f"OFF\n{len(points)} {len(triangles)} 0\n")
            np.savetxt(file, points, "%.9g")
            np.savetxt(file, triangles, "3 %d %d %d")

        # The gradient of a corner's hat function is its opposite side, turned and divided by twice the area.
        sides = points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, -1, axis=1)]
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
        elements = np.einsum("tad,tbd->tab", sides, sides) / (4 * areas[:, None, None])
        rows, columns = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
        self.root_mass = np.sqrt(np.bincount(triangles.ravel(), np.repeat(areas, 3)) / (3 * areas.sum()))
        values = elements.ravel() / (self.root_mass[rows] * self.root_mass[columns])
        self.operator = sparse.csc_array((values, (rows, columns)))
        self.path = path

    def eigenvectors(self) -> Array:
        vectors: Array = eigsh(self.operator, MODES, sigma=-1e-2)[1]
        return vectors

    def objective(self, x: Array) -> float:
        return float(np.sum(x * (self.operator @ x)) + MU * self.root_mass @ np.abs(x).sum(axis=1))


def best_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        began = time.perf_counter()
        call()
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


def start_modes(program: Path, surface: Surface, out: Path, *flags: str) -> subprocess.Popen[bytes]:
    settings = ["-k", str(MODES), "--mu", str(MU), "-o", str(out), "--quiet", *flags]
    return subprocess.Popen([str(program), "modes", str(surface.path), *settings])


def wait(*runs: subprocess.Popen[bytes]) -> None:
    if any([run.wait() for run in runs]):
        raise SystemExit("madmm modes did not converge")


def pymanopt_seconds(surface: Surface, rho: float, goal: float, patience: float) -> float:
    """The time to the goal from the localised eigenvectors, which are not counted. At most `patience`."""
    vectors = surface.eigenvectors()
    x = vectors @ polar(vectors[qr(vectors.T, pivoting=True, mode="economic")[2][:MODES]].T)[0]
    target, dual = x.copy(), np.zeros_like(x)
    manifold = pymanopt.manifolds.Stiefel(*x.shape)

    def cost(point: Array) -> float:
        return float(np.sum(point * (surface.operator @ point)) + rho / 2 * np.sum((point - target) ** 2))

    def gradient(point: Array) -> Array:
        return np.asarray(2 * (surface.operator @ point) + rho * (point - target))

    wrap = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(manifold, wrap(cost), euclidean_gradient=wrap(gradient))
    threshold = MU / rho * surface.root_mass[:, None]
    seconds = 0.0
    while seconds < patience and surface.objective(x) > goal:
        began = time.perf_counter()
        # pymanopt counts its final check as an iteration, so this takes the paper's three steps.
        x = pymanopt.optimizers.ConjugateGradient(max_iterations=4, verbosity=0).run(problem, initial_point=x).point
        moved = x + dual
        dual = np.clip(moved, -threshold, threshold)
        target = moved - 2 * dual
        seconds += time.perf_counter() - began
    return min(seconds, patience)


def measure(program: Path, scratch: Path) -> list[tuple[str, float, str]]:
    out, other = scratch / "out", scratch / "other"
    large = Surface(130_000, scratch / "large.off")
    threaded = best_seconds(lambda: wait(start_modes(program, large, out, "--threads", "2")))
    side_by_side = best_seconds(
        lambda: wait(*(start_modes(program, large, folder, "--threads", "1") for folder in (out, other)))
    )
    scipy_seconds = best_seconds(large.eigenvectors)

    small = Surface(8_000, scratch / "small.off")
    wait(start_modes(program, small, out, "--tol", "1e-4"))
    goal = 1.001 * json.loads((out / "summary.json").read_text())["objective"]
    with (out / "history.csv").open() as file:
        arrival = next(row for row in csv.DictReader(file) if float(row["objective"]) <= goal)
    ours = float(arrival["seconds"])
    patience = theirs = 200 * ours
    for factor in (1, 2):
        theirs = pymanopt_seconds(small, factor * float(arrival["rho"]), goal, theirs)
    bound = ", at least" if theirs == patience else ""
    return [
        ("130,000 vertices: seconds from file to file", threaded, ""),
        ("130,000 vertices: over SciPy's eigsh in memory", threaded / scipy_seconds, "<= 0.5"),
        ("130,000 vertices: two threads against two runs side by side", side_by_side / (2 * threaded), ">= 0.75"),
        (f"8,000 vertices: pymanopt over ours, to within 1e-3{bound}", theirs / ours, ">= 100"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/bin/madmm"))
    parser.add_argument("--json", type=Path, help="also write the figures here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        figures = measure(arguments.program, Path(scratch))
    for what, measured, target in figures:
        print(f"{what:78} {measured:10.5g}" + (f"   target {target}" if target else ""))
    if arguments.json:
        records = [dict(zip(("what", "measured", "target"), figure, strict=True)) for figure in figures]
        arguments.json.write_text(json.dumps(records, indent=2) + "\n")


if __name__ == "__main__":
    main()
