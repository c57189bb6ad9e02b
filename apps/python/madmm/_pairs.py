"""Values on the pairs of n points, from square, condensed and sparse arrays."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from . import _core
from ._arrays import Array, Struct, contiguous, dense_or_sparse, real
from ._messages import InputError
from ._run import Run

DISTANCE = np.dtype([("a", np.int32), ("b", np.int32), ("value", np.float64)])
BOUNDS = np.dtype([("lower", np.float64), ("upper", np.float64)])


def records(dtype: np.dtype[Any], *columns: Array) -> Array:
    return np.asarray(np.rec.fromarrays(columns, dtype=dtype))


@dataclass
class Pairs:
    """Either a `table` of all pairs in the order of SciPy's pdist, or `entries` with a < b in that order.

    The place of a pair in such a table is its key.
    """

    points: int
    table: Array | None = None
    entries: Array | None = None
    asymmetry: Struct | None = None

    @classmethod
    def of_file(cls, file: Struct) -> "Pairs":
        held = {"entries": file["list"]} if file["is_list"] else {"table": file["table"]}
        return cls(len(file["labels"]), asymmetry=file["asymmetry"] if file["asymmetry"]["pairs"] else None, **held)

    @classmethod
    def of_array(cls, array: Any, name: str, run: Run, missing: float | None = None) -> "Pairs":
        """A condensed array of doubles is used where it lies, and of a square one only the half is copied."""
        values = {"name": name, "weights": name == "weights", "missing": missing}
        array = real(dense_or_sparse(array, name), name)
        if array.ndim == 1:
            points = (1 + math.isqrt(1 + 8 * array.shape[0])) // 2
            if points * (points - 1) != 2 * array.shape[0]:
                raise InputError(f"{name} has {array.shape[0]} values, and no number of points has that many pairs")
            return cls(points, table=contiguous(array, np.dtype(np.float64), 1, name))
        if array.ndim != 2 or array.shape[0] != array.shape[1] or array.shape[0] < 2:
            raise InputError(
                f"{name} has the shape {array.shape}, and must be square or condensed, for 2 points or more. "
                "For rows of a, b and a value, pass scipy.sparse.coo_array((values, (a, b)), shape=(n, n))"
            )
        if scipy.sparse.issparse(array):
            stored = scipy.sparse.coo_array(array, dtype=np.float64, copy=True)
            count = stored.nnz
            stored.sum_duplicates()
            if stored.nnz < count:
                run.warn(
                    [
                        f"The array of {name} repeats entries, which add up as in SciPy. Average repeated measurements first."
                    ]
                )
            entries = records(DISTANCE, stored.row, stored.col, stored.data)
            return cls.of_file(_core.pairs_of_entries(array.shape[0], entries, values, run.preparing()))
        if array.dtype not in (np.float64, np.float32) or not array.flags.aligned:
            array = array.astype(np.float64)
        return cls.of_file(_core.pairs_of_square(array, values, run.preparing()))

    def row_starts(self) -> Array:
        rows = np.arange(self.points, dtype=np.int64)
        return rows * (2 * self.points - rows - 1) // 2

    def keys(self) -> Array:
        """Of the pairs whose value is known."""
        if self.entries is not None:
            return np.asarray(self.row_starts()[self.entries["a"]] + self.entries["b"] - self.entries["a"] - 1)
        return np.flatnonzero(~np.isnan(np.asarray(self.table)))

    def ends(self, keys: Array) -> tuple[Array, Array]:
        """The two points of each pair."""
        starts = self.row_starts()
        a = np.searchsorted(starts, keys, side="right") - 1
        return a, keys - starts[a] + a + 1

    def at(self, keys: Array | None) -> Array:
        """The values of these pairs, or of all. They are NaN where none is known."""
        if self.table is not None:
            return self.table if keys is None else self.table[keys]
        assert self.entries is not None
        own = self.keys()
        if keys is None:
            values = np.full(self.points * (self.points - 1) // 2, np.nan)
            values[own] = self.entries["value"]
            return values
        places = np.searchsorted(own, keys)
        return np.where(np.append(own, -1)[places] == keys, np.append(self.entries["value"], np.nan)[places], np.nan)
