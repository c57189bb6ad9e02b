"""Compressed modes, and localised orbitals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import numpy.typing as npt
import scipy.sparse

from . import _core
from ._arrays import Array, MatrixLike, Path, Struct, contiguous, dense, dense_or_sparse, has_complex, is_path
from ._meshes import MeshLike, is_mesh, mesh_file
from ._messages import InputError
from ._run import Options, Preset, Result, Run, counted, file_reading

if TYPE_CHECKING:
    from typing_extensions import Unpack

Format = Literal["csv", "npy", "npz", "mtx"]


class Price(NamedTuple):
    """What the locality of k modes costs, beside the k lowest eigenvectors.

    Attributes:
        eigenvalue_sum: The least energy that k orthonormal functions can have.
        energy_excess: tr(ΦᵀWΦ) less that sum.
        leakage: The share of the modes that lies outside the span of the eigenvectors.
        gap: From the k-th eigenvalue to the next, if that stands out from their spacing, or 0.
    """

    eigenvalue_sum: float
    energy_excess: float
    leakage: float
    gap: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModesResult(Result):
    """What modes() returns.

    Attributes:
        modes: Φ as a sparse array, with a row per input vertex and a column per mode, ordered by energy.
        energies: φᵀWφ + μ Σᵢ mᵢ|φᵢ| of each mode. They sum to the objective.
        supports: The share of the mass on which each mode is not zero.
        mu: As given, or as picked.
        stationarity: An upper bound on how far the modes are from a stationary point.
        price: For an operator whose eigenvalues took seconds at most, and otherwise None.
    """

    modes: scipy.sparse.csr_array
    energies: Array
    supports: Array
    mu: float
    stationarity: float
    price: Price | None
    _data: tuple[Struct, Struct, Struct]

    def _found(self) -> str:
        rows, count = self.modes.shape
        return f"{counted(count, 'mode')} on {counted(rows, 'row')} at mu = {self.mu:.4g}"

    def save(self, folder: Path, *, format: Format = "csv", report: bool = True) -> None:
        """Writes the output folder of `madmm modes`. The formats npz and mtx leave out the zeros."""
        self._save(lambda run: _core.save_modes(run, *self._data), folder, report, format=format)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocaliseResult(Result):
    """What localise() returns.

    Attributes:
        modes: Φ as a dense array, with a column for each orbital, the most local first.
        l1_norms: Of each column of S^½Φ, where they were minimised, and otherwise None.
        spreads: ⟨r²⟩ − ‖⟨r⟩‖² of each orbital, where they were minimised, and otherwise None.
        centres: ⟨r⟩, likewise, with a row for each orbital.
    """

    modes: Array
    l1_norms: Array | None
    spreads: Array | None
    centres: Array | None
    _data: tuple[Struct, Struct]

    def _found(self) -> str:
        return f"{counted(self.modes.shape[1], 'orbital')} on {counted(len(self.modes), 'row')}"

    def save(self, folder: Path, *, format: Format = "csv", report: bool = True) -> None:
        """Writes the output folder of `madmm localise`."""
        self._save(lambda run: _core.save_localised(run, *self._data), folder, report, format=format)


def _kind_of(matrix: Any, run: Run) -> str:
    if scipy.sparse.issparse(matrix):
        return "operator"
    if matrix.shape[0] != matrix.shape[1]:
        run.infer(f"The array was taken for {counted(len(matrix), 'point')}, as it is not square.")
        return "points"
    if np.abs(matrix - matrix.conj().T).max(initial=0) > 1e-6 * np.abs(matrix).max(initial=0):
        raise InputError("the square array is not symmetric. If its rows are points, pass kind='points'")
    run.infer("The array was taken for an operator, as it is symmetric.")
    return "operator"


def _matrix_file(matrix: Any, kind: str | None, run: Run) -> Struct:
    """What a reader would return for this array."""
    if not scipy.sparse.issparse(matrix):
        matrix = dense(matrix, "the domain")
        matrix = matrix.astype(np.complex128 if has_complex(matrix) else np.float64, copy=False)
    if matrix.ndim != 2:
        raise InputError(f"the domain must be a mesh, a path or a matrix, and not of the shape {matrix.shape}")
    kind = kind or _kind_of(matrix, run)
    if kind == "mesh":
        raise InputError("a mesh is a pair (vertices, faces)")
    return {"kind": kind, "points" if kind == "points" else "matrix": matrix}


def _domain_file(domain: Any, kind: str | None, reading: Struct, has_overlap: bool, run: Run) -> Struct:
    if kind not in (None, "mesh", "operator", "graph", "points"):
        raise InputError(f"kind must be mesh, operator, graph or points, and not {kind!r}")
    if is_path(domain):
        if _core.is_complex_file(domain):
            return run.note_file(domain, _core.read_operator(domain, reading, run.preparing())) | {"kind": "operator"}
        reading = reading | {"as": kind or ("operator" if has_overlap else None)}
        return run.note_file(domain, _core.read_domain(domain, reading, run.preparing()))
    if is_mesh(domain):
        if kind not in (None, "mesh"):
            raise InputError(f"a pair (vertices, faces) is a mesh, and kind is {kind!r}")
        return mesh_file(domain, run) | {"kind": "mesh"}
    file = _matrix_file(domain, kind, run)
    if not has_complex(file.get("matrix")):
        run.warn(_core.unsuitability(file))
    return file


def _add_row_data(file: Struct, mass: Any, coordinates: Any) -> None:
    """Gives an operator or a graph the masses and the positions of its rows."""
    if mass is None and coordinates is None:
        return
    if file["kind"] not in ("operator", "graph"):
        raise InputError("mass and coordinates go with an operator or a graph. A mesh or a cloud has its own")
    rows = file["matrix"].shape[0]
    if mass is not None:
        mass = dense_or_sparse(mass, "mass")
        if mass.shape == (rows, rows):
            mass, repairs = _core.lumped_masses(mass)
            file["repairs"] = file.get("repairs", []) + repairs
        elif mass.shape not in ((rows,), (rows, 1), (1, rows)):
            raise InputError(f"mass has the shape {mass.shape}, and {rows} rows take a vector or a square matrix")
        file["mass"] = dense(mass, "mass").reshape(-1)
    if coordinates is not None:
        points = file["points"] = contiguous(coordinates, np.dtype(np.float64), 2, "coordinates")
        if len(points) != rows or not 1 <= points.shape[1] <= 3 or not np.isfinite(points).all():
            raise InputError(
                f"coordinates must be {rows} finite rows of 1 to 3 values, and have the shape {points.shape}"
            )


def modes(
    domain: MeshLike | MatrixLike | Path,
    k: int,
    *,
    mu: float | None = None,
    support: float | None = None,
    energy_error: float | None = None,
    mass: MatrixLike | None = None,
    overlap: MatrixLike | None = None,
    coordinates: npt.ArrayLike | None = None,
    start: ModesResult | MatrixLike | None = None,
    starts: int = 1,
    preset: Preset = "tuned",
    kind: Literal["mesh", "operator", "graph", "points"] | None = None,
    fragments: Literal["drop", "keep"] = "drop",
    neighbours: int = 10,
    header: bool | None = None,
    columns: Sequence[str | int] = (),
    decimal: Literal["point", "comma"] | None = None,
    **options: Unpack[Options],
) -> ModesResult:
    """Compressed modes: minimises tr(ΦᵀWΦ) + μ Σᵢⱼ mᵢ|Φᵢⱼ| subject to Φᵀ diag(m) Φ = I.

    Args:
        domain: A pair (vertices, faces) of a surface or a solid, a symmetric or Hermitian matrix W, an array with
            a point in each row, or the path of any file that `madmm modes` reads.
        k: How many modes.
        mu: The weight μ. Zero gives the eigenvectors. Give one of `mu`, `support` and `energy_error`, or none.
        support: Picks μ so that a mode covers about this share of the mass. The default is 2/k, at most 0.5.
        energy_error: Picks μ so that the energy is at most this much over the sum of the lowest eigenvalues.
        mass: The masses m of an operator or a graph: a vector, or a mass matrix that is lumped by rows.
        overlap: A positive definite S, in the place of masses. The constraint is then ΦᵀSΦ = I.
        coordinates: A position for each row of an operator or a graph, for the table and the report.
        start: Modes on the same rows to go on from.
        starts: Keeps the best of this many starts.
        preset: "paper" takes the start and the steps of the MADMM paper.
        kind: What the domain is, where that could be read in two ways. "graph" takes an adjacency matrix.
        fragments: What becomes of loose parts with under 1% of the mass.
        neighbours: Of each point of a cloud.
        header: Whether the first row of a table in a file is no data.
        columns: Those of such a table to use, by name or by number from 1.
        decimal: Its decimal mark, where its numbers leave that open.
        **options: See Options.
    """
    run = Run(options, preset)
    run.notes.input_settings = {"as": kind, "keep_fragments": fragments == "keep", "neighbours": neighbours}
    if fragments not in ("drop", "keep"):
        raise InputError(f"fragments must be drop or keep, and not {fragments!r}")
    reading = file_reading(domain, header, columns, decimal)
    file = _domain_file(domain, kind, reading, overlap is not None, run)
    _add_row_data(file, mass, coordinates)
    first: Any = start.modes if isinstance(start, ModesResult) else start
    settings = {"count": k, "mu": mu, "support": support, "energy_error": energy_error, "starts": starts}
    wanted: Struct = settings | {"preset": preset, "complex_start" if has_complex(first) else "start": first}
    name = run.notes.inputs[0] if run.notes.inputs else "the domain"

    is_complex = has_complex(file.get("matrix")) or has_complex(overlap)
    if is_complex or overlap is not None:
        if file["kind"] != "operator":
            raise InputError("an overlap or complex entries go with an operator")
        hamiltonian = {"matrix": file["matrix"], "overlap": overlap, "mass": file.get("mass")}
        rows = _core.orbital_domain(file | {"matrix": abs(file["matrix"])}, is_complex, overlap is not None)
        run.note_repairs(rows["laplacian"]["repairs"], name)
        found = _core.orbital_modes(hamiltonian, wanted | {"dense": True}, run.solving())
    else:
        rows = _core.build_domain(file, {"fragments": fragments, "neighbours": neighbours}, run.preparing())
        run.note_repairs(rows["laplacian"]["repairs"], name)
        wanted |= {"dense": False, "price": file["kind"] == "operator" and mu != 0}
        found = _core.modes(rows["laplacian"], wanted, run.solving())

    sparse_modes = found["sparse_modes"]
    return ModesResult(
        modes=scipy.sparse.csr_array(found["complex_modes"]) if sparse_modes is None else sparse_modes.copy(),
        energies=found["energies"],
        supports=found["supports"],
        mu=found["mu"],
        stationarity=found["stationarity"],
        price=Price(**found["price"]) if found["price"] else None,
        _data=(rows, settings, found),
        **run.conclude(found["summary"]),
    )


def localise(
    orbitals: MatrixLike | Path,
    *,
    overlap: MatrixLike | None = None,
    positions: Sequence[MatrixLike] | Array | None = None,
    second_moment: MatrixLike | None = None,
    coordinates: npt.ArrayLike | None = None,
    starts: int = 1,
    **options: Unpack[Options],
) -> LocaliseResult:
    """Mixes orthonormal columns into the most local ones with the same span.

    It minimises the L1 norm of S^½Φ, or with `positions` or `coordinates` the spread as Foster and Boys define it.

    Args:
        orbitals: Real or complex columns, or the path of their file.
        overlap: The S under which they are orthonormal. The default is I.
        positions: The matrices of x, y and z in the basis, or of fewer axes.
        second_moment: The matrix of r². It changes no orbital, but completes the spreads.
        coordinates: In the place of `positions` on a grid: a row for each of its points.
        starts: Keeps the best of this many starts.
        **options: See Options.
    """
    run = Run(options)
    if is_path(orbitals):
        orbitals = run.note_file(orbitals, _core.read_operator(orbitals, {}, run.preparing()))["matrix"]
    orbitals = dense_or_sparse(orbitals, "orbitals")
    if scipy.sparse.issparse(positions) or (isinstance(positions, np.ndarray) and positions.ndim != 3):
        raise InputError("positions takes a matrix for each axis. For the points of a grid, pass coordinates")
    if positions is not None and len(positions) == 0:
        raise InputError("positions is empty. Give the matrix of at least one axis, or None for the L1 norm")
    settings = {
        "overlap": overlap,
        "positions": positions,
        "second_moment": second_moment,
        "coordinates": coordinates,
        "starts": starts,
    }
    run.notes.input_settings = {
        key: None if settings[key] is None else "an array" for key in ("overlap", "second_moment", "coordinates")
    } | {"positions": ["an array"] * (0 if positions is None else len(positions))}
    found = _core.localise(orbitals, settings, run.solving())
    return LocaliseResult(
        modes=found["complex_modes"] if found["complex_modes"].size else found["modes"],
        l1_norms=found["l1_norms"] if found["l1_norms"].size else None,
        spreads=found["spreads"] if found["spreads"].size else None,
        centres=found["centres"] if found["centres"].size else None,
        _data=(settings, found),
        **run.conclude(found["summary"]),
    )
