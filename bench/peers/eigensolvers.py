"""The peers for plain eigenvectors, and SCDM, which localises them.

A peer is a program with the arguments MATRIX VECTORS COUNT PATIENCE. It reads a symmetric matrix as its size, its
starts and its columns in int32 and its values in float64. It writes the lowest COUNT eigenvectors one after another,
and prints the seconds that it took to factorise and solve. SIGALRM ends it once those exceed PATIENCE.
"""

import glob
import math
import os
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from inputs import Array, Surface
from scipy.linalg import polar, qr

PEERS = ("Spectra", "SLEPc", "SLEPc-slices")
# Up to this many vectors the factor is most of the work, so that slicing cannot pay and a second thread may not.
FEW_VECTORS = 20


def peer_environment(threads: int) -> dict[str, str]:
    return os.environ | {
        "OPENBLAS_NUM_THREADS": str(threads),
        "OMP_THREAD_LIMIT": "1",  # CHOLMOD's own loops ask for four threads, which would fight with OpenBLAS's.
        "PYTHONPATH": os.pathsep.join(glob.glob("/usr/lib/*cdir/*/*-real/lib/python3/dist-packages")),
    }


def write_matrix(surface: Surface, path: Path) -> None:
    matrix = surface.operator
    with path.open("wb") as file:
        np.r_[matrix.shape[0], matrix.indptr, matrix.indices].astype(np.int32).tofile(file)
        matrix.data.tofile(file)


@dataclass
class Eigenvectors:
    seconds: float
    vectors: Array | None  # None if the peer was cut off, and `seconds` is a lower bound.


@dataclass
class Eigensolvers:
    names: list[str]
    spectra: Path
    scratch: Path

    def command(self, name: str, arguments: list[str]) -> list[str]:
        if name == "Spectra":
            return [str(self.spectra), *arguments]
        script = Path(__file__).with_name("slepc_peer.py")
        return ["/usr/bin/python3", str(script), *arguments, *(["--slices"] if name == "SLEPc-slices" else [])]

    def run(self, name: str, count: int, threads: int, patience: float) -> Eigenvectors:
        matrix, vectors = self.scratch / "matrix.bin", self.scratch / "vectors.bin"
        command = self.command(name, [str(matrix), str(vectors), str(count), str(patience)])
        ended = subprocess.run(command, env=peer_environment(threads), stdout=subprocess.PIPE)
        if ended.returncode == -signal.SIGALRM:
            return Eigenvectors(math.ceil(patience), None)
        ended.check_returncode()
        return Eigenvectors(float(ended.stdout), np.fromfile(vectors).reshape(count, -1).T)

    def race(self, surface: Surface, count: int, patience: float, repeats: int = 1) -> dict[str, Eigenvectors]:
        """The best run of each peer. None goes on for longer than `patience`, or than the fastest before it."""
        write_matrix(surface, self.scratch / "matrix.bin")
        few = count <= FEW_VECTORS
        best: dict[str, Eigenvectors] = {}
        likely_order = ("SLEPc", "Spectra") if few else ("SLEPc-slices", "SLEPc", "Spectra")
        for name in filter(self.names.__contains__, likely_order):
            for threads in ([1, 2] if few else [2]) * repeats:
                result = self.run(name, count, threads, patience)
                if name not in best or result.vectors is not None and result.seconds < best[name].seconds:
                    best[name] = result
                patience = min(patience, result.seconds)
        if not best:
            raise RuntimeError(f"none of the chosen peers runs for {count} eigenvectors")
        traces = [surface.objective(result.vectors, 0) for result in best.values() if result.vectors is not None]
        if traces and max(traces) > 1.001 * min(traces):
            raise RuntimeError(f"the peers disagree on the sum of the eigenvalues: {traces}")
        return best


def fastest(results: dict[str, Eigenvectors]) -> Eigenvectors:
    return min(results.values(), key=lambda result: result.seconds)


def scdm(vectors: Array) -> Array:
    """Selected columns of the density matrix (Damle, Lin and Ying, 2015), orthonormalised symmetrically."""
    selected = qr(vectors.T, mode="r", pivoting=True, check_finite=False)[1][: vectors.shape[1]]
    localised: Array = vectors @ polar(vectors[selected].T)[0]
    return localised
