"""The surfaces and the graph on which madmm and its peers are timed, each as a file and as a matrix."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


@dataclass
class Mesh:
    name: str
    points: Array
    triangles: Indices


def lumpy_torus(size: int) -> Mesh:
    around = int((size / 3) ** 0.5)
    along = size // around
    i, j = np.divmod(np.arange(along * around), around)
    u, v = 2 * np.pi * i / along, 2 * np.pi * j / around
    tube = 1 + 0.3 * np.sin(3 * u + np.cos(u)) + 0.15 * np.cos(2 * v + 5 * u)
    reach = 3 + tube * np.cos(v)
    points = np.c_[reach * np.cos(u), reach * np.sin(u), tube * np.sin(v)]
    a, b, c, d = ((i + p) % along * around + (j + q) % around for p, q in [(0, 0), (1, 0), (1, 1), (0, 1)])
    return Mesh("generated", points, np.r_[np.c_[a, b, c], np.c_[a, c, d]])


def koala() -> Mesh:
    """From the folder that MADMM_DATA names. Without it, a generated surface of the same size."""
    path = Path(os.environ.get("MADMM_DATA", "")) / "meshes" / "koala.obj"
    if not path.exists():
        return lumpy_torus(50_000)
    lines = path.read_text().splitlines()
    points, corners = (np.loadtxt([line[2:] for line in lines if line.startswith(tag)]) for tag in ("v ", "f "))
    return Mesh(path.stem, points, corners.astype(np.int64) - 1)


def subdivided(mesh: Mesh) -> Mesh:
    """Each triangle cut into four."""
    size = len(mesh.points)
    following = np.roll(mesh.triangles, -1, axis=1)
    keys = np.minimum(mesh.triangles, following) * size + np.maximum(mesh.triangles, following)
    edges, edge_of_side = np.unique(keys, return_inverse=True)
    midpoints = (mesh.points[edges // size] + mesh.points[edges % size]) / 2
    (a, b, c), (ab, bc, ca) = mesh.triangles.T, size + edge_of_side.reshape(-1, 3).T
    triangles = np.c_[a, ab, ca, b, bc, ab, c, ca, bc, ab, bc, ca].reshape(-1, 3)
    return Mesh(mesh.name, np.r_[mesh.points, midpoints], triangles)


class Surface:
    """A mesh as an OFF file in the folder, and as H = m^-1/2 W m^-1/2 at unit area."""

    def __init__(self, mesh: Mesh, folder: Path) -> None:
        points, triangles = mesh.points, mesh.triangles
        self.name = f"{mesh.name}, {len(points):,} vertices"
        self.path = folder / f"{mesh.name}_{len(points)}.off"
        with self.path.open("w") as file:
            file.write(f"OFF\n{len(points)} {len(triangles)} 0\n")
            file.write("%.10g %.10g %.10g\n" * len(points) % tuple(points.ravel().tolist()))
            file.write("3 %d %d %d\n" * len(triangles) % tuple(triangles.ravel().tolist()))

        # The gradient of a corner's hat function is its opposite side, turned and divided by twice the area.
        sides = points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, -1, axis=1)]
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
        elements = np.einsum("tad,tbd->tab", sides, sides) / (4 * areas[:, None, None])
        rows, columns = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
        self.root_mass = np.sqrt(np.bincount(triangles.ravel(), np.repeat(areas, 3)) / (3 * areas.sum()))
        values = elements.ravel() / (self.root_mass[rows] * self.root_mass[columns])
        self.operator = sparse.csc_array((values, (rows, columns)))

    def objective(self, x: Array, mu: float) -> float:
        return float(np.sum(x * (self.operator @ x)) + mu * self.root_mass @ np.abs(x).sum(axis=1))


def preferential_attachment(nodes: int, links: int = 5) -> Indices:
    """The edges of a graph of Barabási and Albert: each new node links to others in proportion to their degrees."""
    random = np.random.default_rng(0)
    ends = [end for leaf in range(links) for end in (links, leaf)]
    for node in range(links + 1, nodes):
        chosen: set[int] = set()
        while len(chosen) < links:
            chosen.add(ends[random.integers(len(ends))])
        ends += [end for other in sorted(chosen) for end in (node, other)]
    return np.array(ends, dtype=np.int64).reshape(-1, 2)


def graph_laplacian(edges: Indices) -> sparse.csr_array:
    adjacency = sparse.csr_array((np.ones(edges.size), (edges.ravel(), edges[:, ::-1].ravel())))
    return sparse.csr_array(sparse.diags_array(adjacency.sum(axis=1)) - adjacency)
