"""The problems of the scaling benchmark, each for a number of cores."""

import argparse
import random
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from inputs import Mesh, lumpy_torus
from scipy.spatial.distance import pdist

JOBS = ("modes", "many-modes", "match", "embed")


@dataclass(frozen=True)
class Workload:
    arguments: list[str]
    size: str
    work: float  # What the time should be in proportion to.


def write_ply(mesh: Mesh, path: Path) -> None:
    faces = np.zeros(len(mesh.triangles), dtype=[("corners", "u1"), ("vertices", "<i4", 3)])
    faces["corners"], faces["vertices"] = 3, mesh.triangles
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(mesh.points)}"]
    header += [f"property double {axis}" for axis in "xyz"]
    header += [f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header", ""]
    path.write_bytes("\n".join(header).encode() + mesh.points.astype("<f8").tobytes() + faces.tobytes())


def write_landmarks_from_truth(meshes: Path, path: Path) -> None:
    """25 points of the .vts files for each shape and its next four, with a fifth sent to random ones."""
    truths = {file.stem: [int(line) - 1 for line in file.read_text().split()] for file in sorted(meshes.glob("*.vts"))}
    names = list(truths)
    draw = random.Random(0)
    points = draw.sample(range(len(truths[names[0]])), 25)
    pairs = {tuple(sorted((i, (i + step) % len(names)))) for i in range(len(names)) for step in range(1, 5)}
    lines = ["shape_a,vertex_a,shape_b,vertex_b"]
    for a, b in ((names[i], names[j]) for i, j in sorted(pairs) if i != j):
        wrong = draw.sample(points, 5)
        lines += [f"{a},{truths[a][p]},{b},{draw.choice(truths[b]) if p in wrong else truths[b][p]}" for p in points]
    path.write_text("\n".join(lines) + "\n")


class Workloads:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options = options
        self.scratch = scratch

    def of(self, job: str, cores: int, strong: bool) -> Workload:
        if job == "match":
            return self.given_shapes() if strong and self.options.meshes else self.poses(self.options.shapes * cores)
        if job == "embed":
            return self.distances(round(self.options.points * cores**0.5))
        return self.surface(cores, 10 if job == "modes" else self.options.modes * cores)

    def mesh(self, cores: int) -> Mesh:
        return lumpy_torus(self.options.rows * cores)

    def surface(self, cores: int, modes: int) -> Workload:
        path, rows = self.scratch / f"torus{cores}.ply", self.options.rows * cores
        if not path.exists():
            write_ply(self.mesh(cores), path)
        return Workload(["modes", str(path), "-k", str(modes), "--format", "npz"], f"{rows:,} x {modes:,}", rows)

    def distances(self, points: int) -> Workload:
        """A tenth of them are doubled."""
        path = self.scratch / f"distances{points}.npy"
        if not path.exists():
            draw = np.random.default_rng(0)
            table = pdist(draw.random((points, 3)))
            table[draw.random(len(table)) < 0.1] *= 2
            np.save(path, table)
        return Workload(["embed", str(path), "-k", "3"], f"{points:,} points", points**2)

    def poses(self, shapes: int) -> Workload:
        folder = self.scratch / f"poses{shapes}"
        if not folder.exists():
            sizes = ["--poses", str(shapes), "--vertices", str(self.options.vertices)]
            subprocess.run([self.options.program, "generate", folder, *sizes], check=True, capture_output=True)
        return Workload(
            ["match", str(folder), "--landmarks", str(folder / "landmarks.csv")], f"{shapes} shapes", shapes
        )

    def given_shapes(self) -> Workload:
        meshes, landmarks = self.options.meshes, self.options.landmarks or self.scratch / "landmarks.csv"
        if self.options.landmarks is None:
            write_landmarks_from_truth(meshes, landmarks)
        return Workload(["match", str(meshes), "--landmarks", str(landmarks)], meshes.name, 1)
