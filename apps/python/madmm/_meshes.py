"""Meshes, from arrays and from files."""

from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from . import _core
from ._arrays import Array, Path, Struct, contiguous, dense
from ._messages import InputError
from ._run import Run

MeshLike: TypeAlias = tuple[npt.ArrayLike, npt.ArrayLike]


class Mesh(NamedTuple):
    """A row for each vertex, and a row of three vertex numbers, from 0, for each triangle."""

    vertices: Array
    faces: Array


def read_mesh(path: Path) -> Mesh:
    """Reads a surface in any format that the program does, with the file's own numbering of the vertices."""
    run = Run({})
    file = run.note_file(path, _core.read_mesh(path, {}, run.preparing()))
    run.note_repairs(file["repairs"], str(path))
    return Mesh(file["mesh"]["vertices"], file["mesh"]["triangles"])


def is_mesh(value: object) -> bool:
    """Whether it is a pair of tables, or has vertices and faces as the meshes of other packages do."""
    if hasattr(value, "vertices") and hasattr(value, "faces"):
        return True
    return isinstance(value, tuple | list) and len(value) == 2 and dense(value[0], "vertices").ndim == 2


def _are_tetrahedra(cells: Array) -> bool:
    """Tetrahedra share three corners with their neighbours, and the quadrilaterals of a surface only two."""
    sample = cells[np.isin(cells, cells[:50]).any(axis=1)]
    sides = np.sort(sample[:, list(combinations(range(4), 3))]).reshape(-1, 3)
    return bool(len(np.unique(sides, axis=0)) < 0.9 * len(sides))


def mesh_file(mesh: Any, run: Run) -> Struct:
    """What a reader would return for these arrays: a surface under "mesh", or a "solid"."""
    if not is_mesh(mesh):
        raise InputError(f"a mesh is a path or a pair (vertices, faces), and not {type(mesh).__name__}")
    given = (mesh.vertices, mesh.faces) if hasattr(mesh, "faces") else mesh
    vertices = contiguous(given[0], np.dtype(np.float64), 2, "vertices")
    cells = contiguous(given[1], np.dtype(np.int32), 2, "faces")
    if vertices.shape[1] not in (2, 3):
        raise InputError(f"vertices must have 2 or 3 columns, and have the shape {vertices.shape}")
    if cells.shape[1] not in (3, 4):
        raise InputError(f"faces must have 3 or 4 columns, and have the shape {cells.shape}")
    if cells.shape[1] == 4 and len(cells) > 4 and (cells[:, 0] == 3).all():
        raise InputError("each face begins with 3, which seems to count its corners. Pass faces[:, 1:]")
    if cells.size and cells.min() == 1 and cells.max() == len(vertices):
        raise InputError("the faces seem to number their vertices from 1. Subtract 1")
    if vertices.shape[1] == 2:
        vertices = np.pad(vertices, [(0, 0), (0, 1)])
    if cells.shape[1] == 3:
        return {"mesh": {"vertices": vertices, "triangles": cells}, "faces": len(cells)}
    if _are_tetrahedra(cells):
        run.infer("The cells of four corners were taken for tetrahedra, as they share triangles.")
        return {"solid": {"vertices": vertices, "tetrahedra": cells}, "faces": 0}
    run.infer("The cells of four corners were taken for quadrilaterals, as they share no triangles.")
    triangles = cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return {"mesh": {"vertices": vertices, "triangles": triangles}, "faces": len(cells)}
