"""The lowest eigenvectors by SLEPc's Krylov-Schur with shift-invert, under the Python that Debian built it for.

    slepc_peer.py MATRIX VECTORS COUNT PATIENCE [--slices]

eigensolvers.py runs it, and describes the arguments. On several ranks it factorises with MUMPS, and writes no vectors.
"""

import math
import signal
import sys
import time
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

SHIFT = -1.0  # Below the spectrum, and near it: at unit area, the kth eigenvalue is about 4 pi k.
TOLERANCE = 1e-5


def read_matrix(path: str) -> Any:
    rank, ranks = PETSc.COMM_WORLD.getRank(), PETSc.COMM_WORLD.getSize()
    with open(path, "rb") as file:
        rows = int(np.fromfile(file, np.int32, 1)[0])
        starts = np.fromfile(file, np.int32, rows + 1)
        columns = np.fromfile(file, np.int32, starts[-1])
        values = np.fromfile(file, np.float64)
    starts = starts[rows * rank // ranks : rows * (rank + 1) // ranks + 1]
    own, size = slice(starts[0], starts[-1]), (len(starts) - 1, rows)
    matrix = PETSc.Mat().createAIJ((size, size), csr=(starts - starts[0], columns[own], values[own]))
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


def krylov_schur(matrix: Any, options: dict[str, object]) -> Any:
    shared = {"eps_tol": TOLERANCE, "st_type": "sinvert", "st_ksp_type": "preonly", "st_pc_type": "cholesky"}
    for name, value in (shared | options).items():
        PETSc.Options()[name] = value
    solver = SLEPc.EPS().create()
    solver.setOperators(matrix)
    solver.setProblemType(SLEPc.EPS.ProblemType.HEP)
    solver.setFromOptions()
    return solver


def with_one_shift(matrix: Any, count: int) -> Any:
    options: dict[str, object] = {
        "eps_nev": count,
        "eps_ncv": max(2 * count, count + 10),
        "eps_target": SHIFT,
        "st_pc_factor_mat_solver_type": "cholmod" if PETSc.COMM_WORLD.getSize() == 1 else "mumps",
        "st_mat_cholmod_nmethods": 2,  # Up to AMD. On a surface, METIS takes longer to order than it saves.
        # Supernodes factorise faster, but one vector is solved faster by plain columns without their padding.
        "st_mat_cholmod_final_asis": 0,
        "st_mat_cholmod_final_super": 0,
        "st_mat_cholmod_final_resymbol": 1,
    }
    return krylov_schur(matrix, options)


def bound_above(matrix: Any, count: int) -> float:
    """A value with `count` eigenvalues below it, or up to 2% more: Weyl's law, corrected by Sylvester's."""
    bound = 4 * math.pi * count
    for _ in range(30):
        shifted = matrix.copy()
        shifted.shift(-bound)
        factor = PETSc.PC().create()
        factor.setOperators(shifted)
        factor.setType("cholesky")
        factor.setFactorOrdering("amd")
        factor.setUp()
        below = factor.getFactorMatrix().getInertia()[0]
        if count <= below <= 1.02 * count + 2:
            return bound
        bound *= (1.01 * count + 1) / below
    raise SystemExit("found no interval for the eigenvalues")


def with_slices(matrix: Any, count: int) -> Any:
    """Spectrum slicing needs the inertia, which CHOLMOD does not give. The search for its interval is not timed."""
    options: dict[str, object] = {
        "eps_interval": f"{SHIFT},{bound_above(matrix, count)}",
        "st_pc_factor_mat_ordering_type": "amd",
    }
    return krylov_schur(matrix, options)


def main() -> None:
    source, target, wanted, patience, *flags = sys.argv[1:]
    matrix, count = read_matrix(source), int(wanted)
    solver = (with_slices if flags == ["--slices"] else with_one_shift)(matrix, count)
    signal.alarm(math.ceil(float(patience)))
    began = time.perf_counter()
    solver.solve()
    PETSc.Sys.Print(time.perf_counter() - began)
    signal.alarm(0)
    if solver.getConverged() < count:
        raise SystemExit("SLEPc did not converge")
    if PETSc.COMM_WORLD.getSize() > 1:
        return
    vector = matrix.createVecRight()
    with open(target, "wb") as file:
        for index in range(count):
            solver.getEigenvector(index, vector)
            vector.array.tofile(file)


if __name__ == "__main__":
    main()
