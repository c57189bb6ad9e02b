"""The generic solve: f(X) + Σᵢ gᵢ(Aᵢ(X)) over X on a manifold."""

from __future__ import annotations

import pathlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from . import _core
from ._arrays import Array, Layout, MatrixLike, Path, Struct
from ._costs import Cost, Evaluate, library_cost
from ._manifolds import Manifold
from ._maps import Map, library_map
from ._messages import InputError
from ._prox import Prox
from ._run import Options, Result, Run, require_function

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Term(NamedTuple):
    """One term g(A(X)). The map is None for the identity, a matrix, a SciPy LinearOperator, or a Map."""

    g: Prox
    map: Map | MatrixLike | None = None


class TermResult(NamedTuple):
    """Where a term ended.

    Attributes:
        z: Equal to A(X) within the tolerance, but with the exact zeros, rank or bounds of g.
        multiplier: The Lagrange multiplier of A(X) = Z, a subgradient of g at z.
    """

    z: Array
    multiplier: Array


@dataclass(frozen=True)
class Verdict:
    """The outcome of check(). It is true if the check passed, and its message says what was tested or is wrong."""

    passed: bool
    message: str

    def __bool__(self) -> bool:
        return self.passed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolveResult(Result):
    """What solve() returns. It also serves as the start of a later solve.

    Attributes:
        x: On the manifold, whether or not the solve converged.
        z: That of the first term, or None for a smooth problem.
        terms: Where each term ended.
    """

    x: Array
    z: Array | Any  # Not optional, so that type checkers let users who gave a term go on.
    terms: list[TermResult]

    def _found(self) -> str:
        return f"x of the shape {self.x.shape}"

    def save(self, folder: Path, *, report: bool = True) -> None:
        """Writes x.npy, and z.npy and multiplier.npy for each term, with summary.json, history.csv and the report.

        From the second term on, the names end in _2, _3 and so on.
        """
        files = {"x.npy": self.x}
        for number, term in enumerate(self.terms, start=1):
            ending = ".npy" if number == 1 else f"_{number}.npy"
            files |= {"z" + ending: term.z, "multiplier" + ending: term.multiplier}

        def write(staging: str) -> None:
            for name, array in files.items():
                np.save(pathlib.Path(staging, name), array)

        self._save(lambda run: _core.save_solution(run, self._summary, list(files), write), folder, report)


def _terms_of(g: Any, map: Any) -> list[Term]:
    if isinstance(g, Prox):
        return [Term(g, map)]
    if map is not None:
        raise InputError("map goes with a single g. With several terms, give each as Term(g, map)")
    if g is None:
        return []
    given = g if isinstance(g, Sequence) and not isinstance(g, Term) else [g]
    terms = [Term(*term) if isinstance(term, tuple) else Term(term) for term in given]
    for term in terms:
        if not isinstance(term.g, Prox):
            raise InputError(
                f"a term must be a Prox, such as L1Norm(mu) or ProxFunction(value, apply), and not {term.g!r:.60}"
            )
    return terms


class _Problem:
    """The library's parts of a problem, and the layouts of its point and of the images of its maps."""

    def __init__(self, manifold: Manifold, cost: Any, g: Any, map: Any, point: Any) -> None:
        if not isinstance(manifold, Manifold):
            raise InputError(f"the manifold must be a madmm.Manifold, and not {type(manifold).__name__}")
        domain = manifold._part()
        self.points = manifold._layout
        self.x = None if point is None else self.points.pack(point, "the start")
        self.images: list[Layout] = []
        terms = []
        for term in _terms_of(g, map):
            # A map in Python shows the shape of its images at the start, since its domain may not be all points.
            part, images = library_map(
                term.map,
                self.points,
                lambda: manifold.random_point() if self.x is None else self.points.unpack(self.x.copy()),
            )
            terms.append((term.g._part(images), part))
            self.images.append(images)
        self.parts = (domain, library_cost(cost, self.points), terms)


def solve(
    manifold: Manifold,
    cost: Cost | Evaluate | None = None,
    g: Prox | Term | Sequence[Prox | Term] | None = None,
    map: Map | MatrixLike | None = None,
    *,
    start: SolveResult | npt.ArrayLike | None = None,
    starts: int = 1,
    solver: Literal["lbfgs", "conjugate_gradients", "gradient_descent", "trust_regions"] = "lbfgs",
    steps: int = 0,
    eliminate_z: bool = True,
    preconditioner: Callable[[Array, float, Array], Array] | None = None,
    x_step: Callable[[Array, float, list[Array]], Array] | None = None,
    **options: Unpack[Options],
) -> SolveResult:
    """Finds a stationary point of f(X) + g(A(X)) over X on a manifold, by MADMM.

    Args:
        manifold: The set of X, such as Stiefel(n, k).
        cost: The smooth f: a function that returns its value and its Euclidean gradient, a Cost, or None for 0.
        g: The non-smooth term, such as L1Norm(mu), or a list of Terms. Without one, the problem is smooth.
        map: The A of a single term: a matrix, a SciPy LinearOperator or a Map. The default is the identity.
        start: A point of the manifold, or an earlier result with its multipliers. The default is random.
        starts: Keeps the best of this many starts, which run on several threads. `ranks` share them.
        solver: The smooth solver that takes the X-steps.
        steps: The most steps of that solver in one iteration. Zero leaves it to the library.
        eliminate_z: Lets Z follow X within an X-step. Without it the iteration is the paper's, and slower.
        preconditioner: A function of (x, rho, v) that returns about (∇²f(x) + ρAᵀA)⁻¹ v.
        x_step: A function of (x, rho, targets) that returns a point which lowers
            f(X) + ρ/2 Σᵢ ‖Aᵢ(X) − targets[i]‖², in the place of the solver.
        **options: See Options.
    """
    run = Run(options)
    require_function(preconditioner, "preconditioner")
    require_function(x_step, "x_step")
    run.notes.input_settings = {"solver": solver, "starts": starts}
    problem = _Problem(manifold, cost, g, map, start.x if isinstance(start, SolveResult) else start)
    pack, unpack = problem.points.pack, problem.points.unpack
    earlier = start.terms if isinstance(start, SolveResult) else []
    method: Struct = {
        "start": {"x": problem.x, "multipliers": [Layout.of(u, "").pack(u, "a multiplier") for _, u in earlier]},
        "starts": starts,
        "solver": solver,
        "steps": steps,
        "eliminate_z": eliminate_z,
        "preconditioner": None,
        "x_step": None,
    }
    if preconditioner is not None:
        method["preconditioner"] = lambda x, rho, v: pack(
            preconditioner(unpack(x), rho, unpack(v)), "what the preconditioner returns"
        )
    if x_step is not None:
        method["x_step"] = lambda x, rho, targets: pack(
            x_step(unpack(x), rho, [images.unpack(z) for images, z in zip(problem.images, targets, strict=True)]),
            "what x_step returns",
        )

    with run.deferring_ctrl_c():
        found = _core.solve(problem.parts, method, run.solving())
    terms = [
        TermResult(images.unpack(term["z"]), images.unpack(term["multiplier"]))
        for images, term in zip(problem.images, found["terms"], strict=True)
    ]
    return SolveResult(
        x=unpack(found["x"]), z=terms[0].z if terms else None, terms=terms, **run.conclude(found["summary"])
    )


def check(
    manifold: Manifold,
    cost: Cost | Evaluate | None = None,
    g: Prox | Term | Sequence[Prox | Term] | None = None,
    map: Map | MatrixLike | None = None,
    *,
    x: npt.ArrayLike | None = None,
    seed: int = 0,
) -> Verdict:
    """Tests the parts of a problem numerically: the manifold, the gradient, the Hessian, each adjoint and each prox.

    It takes the problem as solve() does, and returns the first failure. The tests are made at `x`, which is random
    by default; give one if your points are far from the size 1.
    """
    problem = _Problem(manifold, cost, g, map, x)
    return Verdict(**_core.check(problem.parts, {"x": problem.x, "seed": seed}))
