"""Robust Euclidean embedding."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import numpy.typing as npt
import scipy.sparse

from . import _core
from ._arrays import Array, Layout, MatrixLike, Path, Records, Struct, dense, is_path
from ._messages import InputError
from ._pairs import BOUNDS, DISTANCE, Pairs, records
from ._run import Options, Preset, Result, Run, counted, file_reading, read_only

if TYPE_CHECKING:
    from typing_extensions import Unpack

Loss = Literal["squared", "plain", "relative"]


class Stress(NamedTuple):
    """The usual figures of a fit, of the fitted distances f against the given ones d, without weights.

    Attributes:
        all: Kruskal's stress-1, the root of Σ (f − d)² / Σ f².
        kept: The same without the rejected pairs.
        rms_error: The root mean square of f − d, without the rejected pairs.
        median_relative_error: The median of |f − d| / d, on a sample of the pairs.
    """

    all: float
    kept: float
    rms_error: float
    median_relative_error: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EmbeddingResult(Result):
    """What embed() returns.

    Attributes:
        points: A row for each. Without anchors they are centred and on principal axes, the longest first.
        labels: What messages and files call each point.
        outliers: The pairs that the fit rejects, as records of `a`, `b`, `given` and `fitted`.
        point_errors: A record of `pairs`, `rejected` and `median_error` for each point.
        loose_points: Those with too few distances to be pinned down.
        stress: The figures of the fit.
        methods: What was used beside the loop, such as "robust weights".
    """

    points: Array
    labels: list[str]
    outliers: Records
    point_errors: Records
    loose_points: Array
    stress: Stress
    methods: list[str]
    _data: tuple[Struct, Struct, Struct]

    def _found(self) -> str:
        points, k = self.points.shape
        return (
            f"{counted(points, 'point')} in {counted(k, 'dimension')}, {counted(len(self.outliers), 'pair')} rejected"
        )

    def save(self, folder: Path, *, report: bool = True) -> None:
        """Writes the output folder of `madmm embed`. The report reads the distances again, so leave them unchanged."""
        self._save(lambda run: _core.save_embedding(run, *self._data), folder, report)


def _labels_of_frame(table: Any) -> list[str] | None:
    """The labels of the rows of a pandas DataFrame."""
    if not (hasattr(table, "columns") and hasattr(table, "index")):
        return None
    rows = list(map(str, table.index))
    _require_same_order(list(map(str, table.columns)), rows, "the columns of a table", "its rows")
    return rows


def _require_same_order(own: list[str] | None, labels: list[str], name: str, other: str = "the distances") -> None:
    if own is not None and own != labels and sorted(own) == sorted(labels):
        raise InputError(f"{name} and {other} name the points in different orders. Sort both")


def _note_asymmetry(pairs: Pairs, name: str, labels: list[str], run: Run) -> None:
    if pairs.asymmetry is not None:
        sentence, repairs = _core.asymmetry_notes(name, pairs.asymmetry, labels)
        run.note_repairs(repairs, name)
        run.warn([sentence])


def _with_bounds(given: dict[str, Pairs], missing: float | None) -> tuple[Pairs, Array]:
    """One list of the pairs that have bounds. A distance that is measured is both of them."""
    some = next(iter(given.values()))
    keys = np.unique(np.concatenate([pairs.keys() for pairs in given.values()]))
    measured, lower, upper = (
        given[name].at(keys) if name in given else np.full(len(keys), np.nan)
        for name in ("distances", "lower", "upper")
    )
    measured, lower, upper = (np.where(values == missing, np.nan, values) for values in (measured, lower, upper))
    lower = np.where(np.isnan(measured), np.where(np.isnan(lower), 0, lower), measured)
    upper = np.where(np.isnan(measured), np.where(np.isnan(upper), np.inf, upper), measured)
    kept = (lower != 0) | np.isfinite(upper)
    middle = np.where(np.isfinite(upper), (lower + upper) / 2, np.nan)  # What the report draws.
    entries = records(DISTANCE, *some.ends(keys[kept]), middle[kept])
    return Pairs(some.points, entries=entries), records(BOUNDS, lower[kept], upper[kept])


def _anchor_rows(anchors: Any, labels: list[str], k: int) -> Any:
    """A key is a label, or a point's number from 0 where no label could be taken for one."""
    if not isinstance(anchors, Mapping):
        return anchors
    numbers = {label: number for number, label in enumerate(labels)}
    if not any(label.isdigit() for label in labels):
        numbers |= {str(number): number for number in range(len(labels))}
    rows = np.full((len(labels), k), np.nan)
    for point, place in anchors.items():
        if str(point) not in numbers:
            raise InputError(f"the anchor {point!r} is no point of the distances")
        rows[numbers[str(point)]] = Layout((k,)).pack(np.atleast_1d(place), f"the anchor {point!r}")[:, 0]
    return rows


def _as_stored(missing: float | None, arrays: dict[str, Any]) -> float | None:
    """The sentinel as an array of less precision holds it."""
    dtype = getattr(next(iter(arrays.values())), "dtype", None)
    if missing is not None and isinstance(dtype, np.dtype) and dtype.kind == "f":
        return float(dtype.type(missing))
    return missing


def _read_pairs(path: Path, reading: Struct, run: Run) -> tuple[Pairs, list[str], Array]:
    """The pairs of a file, their labels, and their bounds."""
    file = run.note_file(path, _core.read_distances(path, reading, run.preparing()))
    if file["has_weight_column"]:
        run.warn([f"{os.fspath(path)} has a column of weights, which does not count. Pass them as weights=."])
    pairs = Pairs.of_file(file)
    _note_asymmetry(pairs, os.fspath(path), file["labels"], run)
    return pairs, file["labels"], file["bounds"]


def _checked_pairs(name: str, array: Any, labels: list[str], missing: float | None, run: Run) -> Pairs:
    """The pairs of an array for the points with these labels. An empty list gets the points' numbers."""
    _require_same_order(_labels_of_frame(array), labels, name)
    if name == "upper" and not scipy.sparse.issparse(array):
        array = dense(array, name)
        array = np.where(np.isposinf(array), np.nan, array)
    pairs = Pairs.of_array(array, name, run, missing)
    if not labels:
        labels.extend(map(str, range(pairs.points)))
    if pairs.points != len(labels):
        raise InputError(f"{name} is for {pairs.points} points, and the labels or the distances for {len(labels)}")
    _note_asymmetry(pairs, f"The array of {name}", labels, run)
    return pairs


def _weights_of(pairs: Pairs, weights: Any, labels: list[str], run: Run) -> Array:
    """One for each pair. Those that are left out are 0 in a sparse array, and 1 otherwise."""
    values = _checked_pairs("weights", weights, labels, None, run).at(None if pairs.table is not None else pairs.keys())
    absent = np.isnan(values)
    return np.where(absent, 0.0 if scipy.sparse.issparse(weights) else 1.0, values) if absent.any() else values


def embed(
    distances: MatrixLike | Path | None = None,
    k: int = 2,
    *,
    weights: MatrixLike | None = None,
    lower: MatrixLike | None = None,
    upper: MatrixLike | None = None,
    missing: float | None = None,
    labels: Sequence[object] | None = None,
    loss: Loss = "squared",
    loss_only: bool = False,
    anchors: npt.ArrayLike | Mapping[Any, npt.ArrayLike] | None = None,
    start: EmbeddingResult | npt.ArrayLike | None = None,
    preset: Preset = "tuned",
    kind: Literal["table", "list", "phylip"] | None = None,
    header: bool | None = None,
    columns: Sequence[str | int] = (),
    decimal: Literal["point", "comma"] | None = None,
    **options: Unpack[Options],
) -> EmbeddingResult:
    """Places points in k dimensions so that they fit given distances, some of which may be wrong or unknown.

    Args:
        distances: Plain, not squared. A square array, a condensed one as from SciPy's pdist, a sparse one, or the
            path of any file that `madmm embed` reads. NaN is unknown, and so is what a sparse array leaves out.
        k: The dimension of the points.
        weights: One for each pair, as an array in any of those forms. A sparse one gives 0 to what it leaves out.
        lower: Lower bounds, likewise, for pairs whose distance is unknown.
        upper: Upper bounds, likewise.
        missing: A value that also means unknown, such as -1, 0 or 9999.
        labels: What messages and files call each point.
        loss: The error that is minimised: of squared distances, of distances, or of their ratios.
        loss_only: Uses no robust weights and no smooth finish.
        anchors: Points that are fixed: a row for each point with NaN for the free ones, or a dictionary from
            labels to positions. Points without labels go by their numbers. The result is then in their frame.
        start: A row for each point.
        preset: "paper" takes the start and the steps of the MADMM paper.
        kind: The layout of a file, where that could be read in two ways.
        header: Whether the first row of a table in a file is no data.
        columns: Those of such a table to use, by name or by number from 1.
        decimal: Its decimal mark, where its numbers leave that open.
        **options: See Options.
    """
    run = Run(options, preset)
    run.notes.input_settings = {"as": kind, "missing": missing}
    reading = file_reading(distances, header, columns, decimal) | {"as": kind, "missing": missing}
    names = list(map(str, labels)) if labels is not None else _labels_of_frame(distances) or []
    arrays = {name: a for name, a in [("distances", distances), ("lower", lower), ("upper", upper)] if a is not None}
    bounds: Array | None = None
    if not arrays:
        raise InputError("give distances, or lower and upper bounds")
    if is_path(distances):
        if len(arrays) > 1 or labels is not None:
            raise InputError("lower, upper and labels go with arrays. A file has columns for them")
        pairs, names, bounds = _read_pairs(distances, reading, run)
    else:
        if kind is not None:
            raise InputError("kind says how a file is read, and this input is no path")
        missing = _as_stored(missing, arrays)
        given = {name: _checked_pairs(name, array, names, missing, run) for name, array in arrays.items()}
        if given.keys() == {"distances"}:
            pairs = given["distances"]
        else:
            (pairs, bounds), missing = _with_bounds(given, missing), None
    for name, table in [("anchors", anchors), ("start", start)]:
        _require_same_order(_labels_of_frame(table), names, name)

    held: Struct = {
        "points": pairs.points,
        "labels": names,
        "is_list": pairs.table is None,
        "table": pairs.table,
        "list": pairs.entries,
        "bounds": bounds,
        "weights": None if weights is None else _weights_of(pairs, weights, names, run),
    }
    if not is_path(distances) and (sentence := _core.similarity_warning(held)):
        run.warn([sentence])

    settings: Struct = {"dimension": k, "preset": preset, "loss": loss, "loss_only": loss_only, "missing": missing}
    places = {"anchors": _anchor_rows(anchors, names, k), "start": getattr(start, "points", start)}
    found = _core.embed(held, settings | places, run.solving())
    return EmbeddingResult(
        points=found["points"],
        labels=list(names),
        outliers=read_only(found["outliers"]),
        point_errors=found["point_errors"].view(np.recarray),
        loose_points=found["loose_points"].copy(),
        stress=Stress(**found["stress"]),
        methods=found["methods"],
        _data=(held, settings, found),
        **run.conclude(found["summary"]),
    )
