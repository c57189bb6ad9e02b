"""`madmm localise --positions` against PySCF's Boys localiser with its restarts for stability.

Run it with OMP_NUM_THREADS=1. Both get the canonical orbitals. Times are CPU seconds without reading and writing:
madmm's are the phases of its summary, scaled by the share of the wall time for which the process ran.
"""

import argparse
import json
import resource
import subprocess
import time
from pathlib import Path

import numpy as np
from molecules import MOLECULES, Array
from pyscf import gto, lib, lo, scf

MOST_RESTARTS = 50


def spread(folder: Path, orbitals: Array) -> float:
    """Σ ⟨r²⟩ − ⟨r⟩², in bohr²."""
    x, y, z, r2 = (np.sum(orbitals * (np.load(folder / f"{name}.npy") @ orbitals), 0) for name in ("x", "y", "z", "r2"))
    return float(np.sum(r2 - x**2 - y**2 - z**2))


def write_matrices(molecule: gto.Mole, cycles: int, folder: Path) -> None:
    """Without cycles, the Fock matrix is that of the sum of the atoms' densities."""
    field = scf.RHF(molecule)
    if cycles > 0:
        field = field.density_fit().run(max_cycle=cycles, conv_tol=1e-7)
    else:
        field.direct_scf_tol = 1e-8
    fock = field.get_fock(dm=field.make_rdm1() if cycles > 0 else field.get_init_guess())
    overlap = field.get_ovlp()
    matrices = dict(zip("xyz", molecule.intor("int1e_r"))) | {"r2": molecule.intor("int1e_r2"), "F": fock, "S": overlap}
    matrices["C"] = field.eig(fock, overlap)[1][:, : molecule.nelectron // 2]
    folder.mkdir(parents=True, exist_ok=True)
    for name, matrix in matrices.items():
        np.save(folder / f"{name}.npy", matrix)


def run_pyscf(molecule: gto.Mole, folder: Path) -> dict[str, float]:
    np.random.seed(0)
    localiser = lo.Boys(molecule, np.load(folder / "C.npy"))
    begun = time.process_time()
    orbitals = localiser.kernel()
    for _ in range(MOST_RESTARTS):
        orbitals, stable = localiser.stability(return_status=True)
        if stable:
            break
        orbitals = localiser.kernel(orbitals)
    return {"seconds": time.process_time() - begun, "spread": spread(folder, orbitals)}


def run_madmm(program: Path, folder: Path) -> dict[str, float]:
    command = [str(program.resolve()), "localise", "C.npy", "--overlap", "S.npy", "--positions", "x.npy", "y.npy"]
    command += ["z.npy", "--format", "npy", "--threads", "1", "--no-report", "--quiet", "-o", "out"]
    before, begun = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, cwd=folder, check=True)
    after, wall = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - begun
    process = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    phases = json.loads((folder / "out" / "summary.json").read_text())["seconds"]
    solving = sum(seconds for phase, seconds in phases.items() if phase not in ("read", "write", "total"))
    return {
        "seconds": solving * min(1, process / wall),
        "process": process,
        "spread": spread(folder, np.load(folder / "out" / "modes.npy")),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecules", nargs="*", default=list(MOLECULES))
    parser.add_argument("--program", type=Path, default=Path("build/bin/madmm"))
    parser.add_argument("--folder", type=Path, default=Path("build/orbitals"), help="keeps PySCF's results for reuse")
    arguments = parser.parse_args()
    lib.num_threads(1)
    print("| Molecule | Basis | Functions | Orbitals | PySCF's spread | Seconds | madmm's spread | Seconds | Process |")
    for name in arguments.molecules:
        atoms, basis, cycles = MOLECULES[name]
        molecule, folder = gto.M(atom=atoms, basis=basis, verbose=0), arguments.folder / name
        if not (folder / "C.npy").exists():
            write_matrices(molecule, cycles, folder)
        if not (folder / "pyscf.json").exists():
            (folder / "pyscf.json").write_text(json.dumps(run_pyscf(molecule, folder)))
        peer, own = json.loads((folder / "pyscf.json").read_text()), run_madmm(arguments.program, folder)
        print(
            f"| {name} | {basis} | {molecule.nao} | {molecule.nelectron // 2} | {peer['spread']:.4f} | "
            f"{peer['seconds']:.3g} | {own['spread']:.4f} | {own['seconds']:.3g} | {own['process']:.3g} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
