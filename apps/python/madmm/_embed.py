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
from ._run import Options, Preset, Result, Run, counted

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
    """Those of a pandas DataFrame."""
    if not (hasattr(table, "columns") and hasattr(table, "index")):
        return None
    rows, columns = list(map(str, table.index)), list(map(str, table.columns))
    if rows != columns and sorted(rows) == sorted(columns):
        raise InputError("the rows and the columns of the table name the points in different orders. Sort both")
    return rows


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
    is_measured = ~np.isnan(measured) & (measured != missing)
    lower = np.where(is_measured, measured, np.where(np.isnan(lower), 0, lower))
    upper = np.where(is_measured, measured, np.where(np.isnan(upper), np.inf, upper))
    kept = (lower != 0) | np.isfinite(upper)
    middle = np.where(np.isfinite(upper), (lower + upper) / 2, np.nan)  # What the report draws.
    entries = records(DISTANCE, *some.ends(keys[kept]), middle[kept])
    return Pairs(some.points, entries=entries), records(BOUNDS, lower[kept], upper[kept])


def _anchor_rows(anchors: Any, labels: list[str], k: int) -> Any:
    if not isinstance(anchors, Mapping):
        return anchors
    numbers = {label: number for number, label in enumerate(labels)} | {i: i for i in range(len(labels))}
    rows = np.full((len(labels), k), np.nan)
    for point, place in anchors.items():
        if point not in numbers:
            raise InputError(f"the anchor {point!r} is no point of the distances")
        rows[numbers[point]] = Layout((k,)).pack(np.atleast_1d(place), f"the anchor {point!r}")[:, 0]
    return rows


def _read_pairs(distances: Path, reading: Struct, run: Run) -> tuple[Pairs, list[str], Array]:
    """The pairs of a file, their labels, and their bounds."""
    file = run.note_file(distances, _core.read_distances(distances, reading, run.preparing()))
    if file["has_weight_column"]:
        run.warn([f"{os.fspath(distances)} has a column of weights, which does not count. Pass them as weights=."])
    return Pairs.of_file(file), file["labels"], file["bounds"]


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
            numbers or labels to positions. The result is then in their frame.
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
    names = list(map(str, labels)) if labels is not None else _labels_of_frame(distances)
    given: dict[str, Pairs] = {}
    bounds: Array | None = None
    if is_path(distances):
        if lower is not None or upper is not None:
            raise InputError("lower and upper go with arrays. A file gives bounds in its columns of those names")
        reading = {
            "as": kind,
            "header": header,
            "columns": list(map(str, columns)),
            "mark": decimal,
            "missing": missing,
        }
        given["distances"], of_file, bounds = _read_pairs(distances, reading, run)
        names = names or of_file
    elif distances is not None:
        given["distances"] = Pairs.of_array(distances, "distances", run, missing)
    if upper is not None and not scipy.sparse.issparse(upper):
        upper = np.where(np.isposinf(limits := dense(upper, "upper")), np.nan, limits)
    given |= {name: Pairs.of_array(a, name, run) for name, a in [("lower", lower), ("upper", upper)] if a is not None}
    if not given:
        raise InputError("give distances, or lower and upper bounds")
    pairs = next(iter(given.values()))
    weighing = {} if weights is None else {"weights": Pairs.of_array(weights, "weights", run)}

    names = list(map(str, range(pairs.points))) if names is None else names
    if len(names) != pairs.points:
        raise InputError(f"there are {len(names)} labels for {pairs.points} points")
    for name, values in (given | weighing).items():
        if values.points != pairs.points:
            raise InputError(f"{name} is for {values.points} points, and {next(iter(given))} for {pairs.points}")
        _note_asymmetry(values, f"The array of {name}" if not is_path(distances) else name, names, run)
    if given.keys() != {"distances"}:
        pairs, bounds = _with_bounds(given, missing)
        missing = None  # A lower bound is no sentinel.

    held: Struct = {"points": pairs.points, "labels": names, "is_list": pairs.table is None, "table": pairs.table}
    held |= {"list": pairs.entries, "bounds": bounds, "weights": None}
    if weighing:
        found_weights = weighing["weights"].at(None if pairs.table is not None else pairs.keys())
        absent = np.isnan(found_weights)
        held["weights"] = (
            np.where(absent, 0.0 if scipy.sparse.issparse(weights) else 1.0, found_weights)
            if absent.any()
            else found_weights
        )
    if not is_path(distances) and (sentence := _core.similarity_warning(held)):
        run.warn([sentence])

    settings: Struct = {"dimension": k, "preset": preset, "loss": loss, "loss_only": loss_only, "missing": missing}
    places = {"anchors": _anchor_rows(anchors, names, k), "start": getattr(start, "points", start)}
    found = _core.embed(held, settings | places, run.solving())
    return EmbeddingResult(
        points=found["points"],
        labels=names,
        outliers=found["outliers"].view(np.recarray),
        point_errors=found["point_errors"].view(np.recarray),
        loose_points=found["loose_points"],
        stress=Stress(**found["stress"]),
        methods=found["methods"],
        _data=(held, settings, found),
        **run.conclude(found["summary"]),
    )
