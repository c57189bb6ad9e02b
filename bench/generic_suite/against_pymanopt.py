"""Times pymanopt on the smooth problems of the suite, beside madmm.

Each of its solvers gets the exact gradient and Hessian, and is timed until it comes within 1e-6 of the
minimum, as a share of the gap at its start, or as near as madmm came if that is less near. The fastest counts.
"""

import math
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
import pymanopt  # noqa: E402
import scipy.sparse  # noqa: E402

MOST_SECONDS = 10.0
GAP = 1e-6


class ReachedError(Exception):
    """Ends a solver from within its cost."""


class Statement:
    """tr(XᵀAX), or ½‖AX − B‖² where there is a B, as bench_generic_suite wrote it."""

    def __init__(self, path: Path) -> None:
        lines = path.read_text().splitlines()
        self.kind, *facts = lines[0].split()
        rows, self.n, self.k, count = map(int, facts[:4])
        self.minimum, self.reached, self.seconds = map(float, facts[4:])
        i, j, values = np.loadtxt(lines[1 : count + 1]).T
        self.a: Any = scipy.sparse.csr_array((values, (i.astype(int), j.astype(int))), shape=(rows, self.n))
        if 4 * count > rows * self.n:
            self.a = self.a.toarray()
        self.b = np.loadtxt(lines[count + 1 :], ndmin=2) if any(lines[count + 1 :]) else None

    def manifold(self) -> Any:
        if self.kind == "rotations":
            return pymanopt.manifolds.SpecialOrthogonalGroup(3, k=self.n // 3)
        if self.kind == "oblique":  # Its columns have unit length, and our rows.
            return pymanopt.manifolds.Oblique(self.k, self.n)
        return getattr(pymanopt.manifolds, self.kind.capitalize())(self.n, self.k)

    def ours(self, x: Any) -> Any:
        return x.T if self.kind == "oblique" else x.reshape(self.n, self.k)

    def theirs(self, x: Any, like: Any) -> Any:
        return x.T if self.kind == "oblique" else x.reshape(like.shape)

    def cost(self, x: Any) -> float:
        x = self.ours(x)
        return float(np.vdot(x, self.a @ x) if self.b is None else np.sum((self.a @ x - self.b) ** 2) / 2)

    def hessian(self, x: Any, v: Any) -> Any:
        product = self.a @ self.ours(v)
        return self.theirs(2 * product if self.b is None else self.a.T @ product, x)

    def gradient(self, x: Any) -> Any:
        if self.b is None:
            return self.hessian(x, x)
        return self.theirs(self.a.T @ (self.a @ self.ours(x) - self.b), x)


def seconds_of(solver: Any, statement: Statement) -> float:
    """The processor time until the goal, or infinity."""
    manifold = statement.manifold()
    np.random.seed(0)
    start = manifold.random_point()
    goal = max(statement.reached, statement.minimum + GAP * (statement.cost(start) - statement.minimum))

    def cost(x: Any) -> float:
        value = statement.cost(x)
        if value <= goal:
            raise ReachedError
        return value

    wrap = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold,
        wrap(cost),
        euclidean_gradient=wrap(lambda x: statement.gradient(x)),
        euclidean_hessian=wrap(lambda x, v: statement.hessian(x, v)),
    )
    optimizer = solver(
        max_time=MOST_SECONDS, max_iterations=10**6, max_cost_evaluations=10**9, min_gradient_norm=0, verbosity=0
    )
    begin = time.process_time()
    try:
        optimizer.run(problem, initial_point=start)
    except ReachedError:
        return time.process_time() - begin
    return math.inf


def main() -> None:
    solvers = (pymanopt.optimizers.ConjugateGradient, pymanopt.optimizers.TrustRegions)
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        command = ["build/bin/bench_generic_suite", "--seeds", "1", "--statements", folder]
        subprocess.run(command, check=False, stdout=subprocess.DEVNULL)
        for path in sorted(Path(folder).iterdir()):
            statement = Statement(path)
            peer = min(seconds_of(solver, statement) for solver in solvers)
            ratios.append(peer / statement.seconds)
            print(f"{path.stem:24} madmm {statement.seconds:8.4f} s  pymanopt {peer:8.4f} s  {ratios[-1]:6.1f}x")
    print(f"madmm is {statistics.median(ratios):.1f} times as fast in the median.")


if __name__ == "__main__":
    main()
