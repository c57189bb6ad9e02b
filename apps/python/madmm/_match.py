"""Correspondence across a collection of shapes."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from . import _core
from ._arrays import Array, Path, Records, Struct, contiguous, dense, is_path
from ._meshes import Mesh, MeshLike, mesh_file
from ._messages import InputError
from ._pairs import records
from ._run import Options, Preset, Result, Run, counted, read_only

if TYPE_CHECKING:
    from typing_extensions import Unpack

_LANDMARK = np.dtype([(name, np.int64) for name in ("shape_a", "vertex_a", "shape_b", "vertex_b")])


class MatchedShape(NamedTuple):
    """How one shape was matched.

    Attributes:
        name: What messages and files call it.
        residual: The median of the residuals of its links.
        suspect: Whether its maps are likely to be wrong. A warning says why.
        reversed: The share of its area that is mapped inside out.
        mirrored: Whether it was matched as a mirror image of most other shapes.
    """

    name: str
    residual: float
    suspect: bool
    reversed: float
    mirrored: bool


def _shape_number(shape: int | str, names: list[str]) -> int:
    if isinstance(shape, str):
        if shape not in names:
            raise InputError(f"no shape is named {shape!r}. The first is {names[0]!r}")
        return names.index(shape)
    if not 0 <= operator.index(shape) < len(names):
        raise InputError(f"there is no shape {shape}, as the {len(names)} shapes are numbered from 0")
    return int(shape)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MatchResult(Result):
    """What match() returns. Its methods take a shape by its number or its name.

    Attributes:
        shapes: How each was matched.
        links: The pairs of shapes that share data, as records of `shape_a`, `shape_b` and `residual`.
        landmarks: A record of `residual`, `rejected` and `misplaced_on` (a shape, or -1) for each that was given.
        descriptors: As given, or as picked.
    """

    shapes: list[MatchedShape]
    links: Records
    landmarks: Records
    descriptors: str
    _data: tuple[Struct, Struct, Struct]

    def _found(self) -> str:
        rejected = f", {self.landmarks.rejected.sum()} of {counted(len(self.landmarks), 'landmark')} rejected"
        return counted(len(self.shapes), "shape") + (rejected if len(self.landmarks) else "")

    def _between(self, work: Callable[..., Any], a: int | str, b: int | str, values: Any = None) -> Any:
        if not self._summary["has_result"]:
            raise InputError("there are no maps, as the match was stopped before it had a result")
        collection, _, found = self._data
        both = [_shape_number(shape, collection["names"]) for shape in (a, b)]
        source, target = (collection["shapes"][i] | found["shapes"][i] for i in both)
        return work(source, target, values, {"threads": self._notes.settings.get("threads")})

    def map(self, a: int | str, b: int | str) -> Array:
        """For each vertex of shape a, the vertex of shape b that corresponds to it."""
        return np.asarray(self._between(_core.vertex_map, a, b))

    def remesh(self, a: int | str, b: int | str) -> Mesh:
        """The triangles and the vertex order of shape a, on the surface and in the frame of shape b."""
        mesh = self._between(_core.remesh, a, b)
        return Mesh(mesh["vertices"], mesh["triangles"])

    def transfer_fields(self, a: int | str, b: int | str, values: npt.ArrayLike) -> Array:
        """Interpolates values, with a row for each vertex of shape a, at the vertices of shape b."""
        given = dense(values, "values")
        return np.asarray(self._between(_core.transfer_fields, a, b, given)).reshape(-1, *given.shape[1:])

    def transfer_labels(self, a: int | str, b: int | str, labels: npt.ArrayLike) -> Array:
        """Likewise for labels of any type, which are never mixed."""
        kinds, numbers = np.unique(np.asarray(labels), return_inverse=True)
        carried = self._between(_core.transfer_labels, a, b, numbers.reshape(np.shape(labels)))
        return np.asarray(kinds[carried.astype(np.intp)]).reshape(-1, *np.shape(labels)[1:])

    def transfer_points(self, a: int | str, b: int | str, positions: npt.ArrayLike) -> Array:
        """Takes positions, a row for each, to the closest points of shape a, and returns their images on shape b."""
        return np.asarray(self._between(_core.transfer_points, a, b, positions))

    def save(
        self,
        folder: Path,
        *,
        maps: Literal["linked", "all", "none"] = "linked",
        remesh: int | str | None = None,
        report: bool = True,
    ) -> None:
        """Writes the output folder of `madmm match`, which `madmm map` and `madmm transfer` read.

        With `remesh`, it also writes all shapes with the triangles of that one, their mean and their components.
        """
        pattern = None if remesh is None else _shape_number(remesh, self._data[0]["names"])
        self._save(lambda run: _core.save_match(run, *self._data), folder, report, maps=maps, remesh=pattern)


def _named_shapes(shapes: Any) -> tuple[list[Any], list[str]]:
    """Files name their shapes, and so do the keys of a dictionary. Others are numbered."""
    if isinstance(shapes, Mapping):
        if not all(isinstance(name, str) for name in shapes):
            raise InputError("the names of the shapes must be text, since a number means a shape's position")
        return list(shapes.values()), list(shapes)
    if not is_path(shapes) and not isinstance(shapes, Iterable):
        raise InputError(f"shapes must be a list or a dictionary of meshes, and not {type(shapes).__name__}")
    given = list(shapes) if isinstance(shapes, Iterable) and not is_path(shapes) else [shapes]
    if all(map(is_path, given)):
        return _core.shape_files(given)
    return given, [f"shape{number}" for number in range(len(given))]


def _load_shape(shape: Any, name: str, run: Run) -> Struct:
    if is_path(shape):
        file = run.note_file(shape, _core.read_mesh(shape, {}, run.preparing()))
        run.note_repairs(file["repairs"], name)
    else:
        file = mesh_file(shape, run)
    if "mesh" not in file:
        raise InputError(f"the shape {name!r} is a solid. Pass the triangles of its boundary")
    return {"mesh": {key: array.copy() for key, array in file["mesh"].items()}}  # The result outlives the call.


def _landmark_records(landmarks: Any, names: list[str]) -> Array:
    rows = list(landmarks) if isinstance(landmarks, Iterator) else landmarks
    if isinstance(rows, Sequence) and all(isinstance(row, Sequence) for row in rows):
        rows = [[_shape_number(cell, names) if isinstance(cell, str) else cell for cell in row] for row in rows]
    rows = np.atleast_1d(dense(rows, "landmarks"))
    table = contiguous(rows if len(rows) else np.zeros((0, 4)), np.dtype(np.int64), 2, "landmarks")
    if table.shape[1] == 2 and len(names) == 2:
        table = np.insert(table, [0, 1], [0, 1], axis=1)
    if table.shape[1] != 4:
        raise InputError(
            f"landmarks has the shape {table.shape}, and takes rows of shape_a, vertex_a, shape_b, vertex_b"
        )
    return records(_LANDMARK, *table.T)


def match(
    shapes: Sequence[MeshLike | Path] | Mapping[str, MeshLike | Path] | Path,
    landmarks: npt.ArrayLike | Path | None = None,
    *,
    functions: Sequence[npt.ArrayLike] | None = None,
    k: int = 25,
    refined_size: int = 100,
    mu: float = 10,
    descriptors: Literal["automatic", "none", "wave", "heat", "both"] = "automatic",
    preset: Preset = "tuned",
    **options: Unpack[Options],
) -> MatchResult:
    """Finds corresponding points on a collection of shapes that bend without stretching much.

    Args:
        shapes: Two or more pairs (vertices, faces) or paths, as a list or by their names, or a folder of meshes.
        landmarks: Rows of shape_a, vertex_a, shape_b and vertex_b, numbered from 0, or for two shapes rows of
            their two vertices, or the path of any landmarks that `madmm match` reads. Some may be wrong.
        functions: For each shape, an array with a row per vertex. Equal columns correspond across all shapes.
        k: The eigenfunctions per shape that are coupled.
        refined_size: The eigenfunctions that refinement ends with. Zero turns it off.
        mu: The weight of keeping the Laplacians diagonal.
        descriptors: Kernel signatures that serve as data. "automatic" is "wave" if there is little other data.
        preset: "paper" takes the start and the steps of the MADMM paper.
        **options: See Options.
    """
    run = Run(options, preset)
    if descriptors not in ("automatic", "none", "wave", "heat", "both"):
        raise InputError(f"descriptors must be automatic, none, wave, heat or both, and not {descriptors!r}")
    given, names = _named_shapes(shapes)
    loaded = [_load_shape(shape, name, run) for shape, name in zip(given, names, strict=True)]
    collection: Struct = {"names": names, "shapes": loaded, "landmark_names": []}
    if is_path(landmarks):
        file = _core.read_landmarks(landmarks, names, [shape["mesh"] for shape in loaded], run.preparing())
        run.note_file(landmarks, file)
        collection |= {"landmarks": file["landmarks"], "landmark_names": file["names"]}
    elif landmarks is not None:
        collection["landmarks"] = _landmark_records(landmarks, names)
    with_functions = loaded
    if functions is not None:
        if len(functions) != len(loaded):
            raise InputError(f"there are functions for {len(functions)} shapes, and {len(loaded)} shapes")
        with_functions = [shape | {"functions": values} for shape, values in zip(loaded, functions, strict=True)]

    settings: Struct = {"basis_size": k, "refined_size": refined_size, "mu": mu, "preset": preset}
    settings["descriptors"] = "auto" if descriptors == "automatic" else descriptors
    found = _core.match(collection | {"shapes": with_functions}, settings, run.solving())
    if run.comm is not None:  # Only its owner has the coordinates of a shape.
        of_ranks = run.comm.allgather(found["shapes"])
        found["shapes"] = [of_ranks[shape["owner"]][i] for i, shape in enumerate(found["shapes"])]
    matched = list(zip(names, found["shapes"], strict=False))
    for name, shape in matched:
        run.note_repairs(shape["repairs"], name)
    return MatchResult(
        shapes=[MatchedShape(name, *(shape[key] for key in MatchedShape._fields[1:])) for name, shape in matched],
        links=read_only(found["links"]),
        landmarks=read_only(found["landmarks"]),
        descriptors=found["descriptors"],
        _data=(collection, settings, found),
        **run.conclude(found["summary"]),
    )
