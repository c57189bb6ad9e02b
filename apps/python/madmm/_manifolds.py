"""The sets over which solve() minimises.

A point is one array. It is a vector where the manifold was given no columns, and complex where the manifold is.
Where a manifold takes `ranks`, an mpi4py communicator, `rows` is the number of rows that this rank owns.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from . import _core
from ._arrays import Array, Layout, MatrixLike, has_complex
from ._messages import InputError
from ._run import library_ranks


class Manifold(ABC):
    """A smooth set of arrays of one shape, with the inner product of their entries.

    A manifold of your own calls this constructor, and defines place() and project(). check() tests it.
    """

    def __init__(self, shape: int | Sequence[int], dtype: npt.DTypeLike = float) -> None:
        self._layout = Layout(tuple(map(int, np.atleast_1d(shape))), np.dtype(dtype).kind == "c")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a point."""
        return self._layout.shape

    @abstractmethod
    def place(self, x: Array) -> Array:
        """A point near any array. A point stays where it is."""

    @abstractmethod
    def project(self, x: Array, v: Array) -> Array:
        """The orthogonal projection of v onto the tangent space at x."""

    def retract(self, x: Array, v: Array, t: float = 1) -> Array:
        """The point that is reached from x by t times the tangent vector v."""
        return self.place(x + t * v)

    def random_point(self, seed: int = 0) -> Array:
        """The same point for the same seed."""
        return self._layout.unpack(self._part().random_point(seed))

    def _part(self) -> _core.Manifold:
        if not hasattr(self, "_layout"):
            raise InputError(f"{type(self).__name__}.__init__ must call super().__init__(shape)")
        pack, unpack = self._layout.pack, self._layout.unpack
        return _core.Manifold(
            "Manifold",
            self._layout.struct(),
            lambda x: pack(self.place(unpack(x)), "what place() returns"),
            lambda x, v: pack(self.project(unpack(x), unpack(v)), "what project() returns"),
            lambda x, v, t: pack(self.retract(unpack(x), unpack(v), t), "what retract() returns"),
        )


class _LibraryManifold(Manifold):
    """One of the library's. It remembers its arguments, by which it is shown and pickled."""

    _given: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        self = super().__new__(cls)
        self._given = (tuple(list(a) if isinstance(a, list) else a for a in arguments), keywords)
        return self

    def __init__(self, kind: str, *arguments: Any, is_vector: bool = False, is_complex: bool = False) -> None:
        self._arguments = arguments  # The library only refers to the ranks among them.
        self._built = _core.Manifold(kind, *arguments)
        rows, cols = self._built.shape()
        super().__init__(
            rows if is_vector else (rows, cols // 2 if is_complex else cols), complex if is_complex else float
        )

    def __reduce__(self) -> tuple[Callable[[], Any], tuple[()], dict[str, Any]]:
        attributes = {name: value for name, value in vars(self).items() if name not in ("_built", "_arguments")}
        return functools.partial(type(self), *self._given[0], **self._given[1]), (), attributes

    def __repr__(self) -> str:
        arguments, keywords = self._given
        shown = [f"<matrix of {a.shape}>" if getattr(a, "ndim", 0) == 2 else repr(a) for a in arguments]
        return f"{type(self).__name__}({', '.join(shown + [f'{key}={value!r}' for key, value in keywords.items()])})"

    def _part(self) -> _core.Manifold:
        if any(
            getattr(type(self), name) is not getattr(_LibraryManifold, name) for name in ("place", "project", "retract")
        ):
            return super()._part()  # A subclass has rules of its own.
        return self._built

    def place(self, x: Array) -> Array:
        return self._layout.unpack(self._built.place(self._layout.pack(x, "x")))

    def project(self, x: Array, v: Array) -> Array:
        return self._layout.unpack(self._built.project(self._layout.pack(x, "x"), self._layout.pack(v, "v")))

    def retract(self, x: Array, v: Array, t: float = 1) -> Array:
        return self._layout.unpack(self._built.retract(self._layout.pack(x, "x"), self._layout.pack(v, "v"), float(t)))


class Euclidean(_LibraryManifold):
    """All vectors of a length, or all matrices of a shape. With `dtype=complex`, the complex ones."""

    def __init__(self, rows: int, cols: int | None = None, *, dtype: npt.DTypeLike = float, ranks: Any = None) -> None:
        is_complex = np.dtype(dtype).kind == "c"
        width = (1 if cols is None else cols) * (2 if is_complex else 1)
        super().__init__("Euclidean", rows, width, library_ranks(ranks), is_vector=cols is None, is_complex=is_complex)


class Sphere(_LibraryManifold):
    """Vectors of unit length."""

    def __init__(self, rows: int, *, ranks: Any = None) -> None:
        super().__init__("Sphere", rows, library_ranks(ranks), is_vector=True)


class Oblique(_LibraryManifold):
    """Matrices whose rows, or whose columns, have unit length."""

    def __init__(self, rows: int, cols: int, unit: Literal["rows", "columns"] = "rows", *, ranks: Any = None) -> None:
        super().__init__("Oblique", rows, cols, unit, library_ranks(ranks))


class Stiefel(_LibraryManifold):
    """Matrices with orthonormal columns: XᵀX = I. Steps on a square one keep the sign of its determinant."""

    def __init__(self, rows: int, cols: int, *, ranks: Any = None) -> None:
        super().__init__("Stiefel", rows, cols, library_ranks(ranks))


class Grassmann(_LibraryManifold):
    """Subspaces, each held as an orthonormal basis. The objective must not depend on which basis that is."""

    def __init__(self, rows: int, cols: int, *, ranks: Any = None) -> None:
        super().__init__("Grassmann", rows, cols, library_ranks(ranks))


class Rotations(_LibraryManifold):
    """Orthogonal matrices of determinant 1."""

    def __init__(self, size: int) -> None:
        super().__init__("Rotations", size)


class FixedRank(_LibraryManifold):
    """The rows × cols matrices LRᵀ of a given rank. A point is L on top of R: `x[:rows]` and `x[rows:]`."""

    def __init__(self, rows: int, cols: int, rank: int) -> None:
        super().__init__("FixedRank", rows, cols, rank)


class FixedRankPsd(_LibraryManifold):
    """The positive semidefinite matrices YYᵀ of a given rank. A point is the factor Y."""

    def __init__(self, size: int, rank: int) -> None:
        super().__init__("FixedRankPsd", size, rank)


class PositiveDefinite(_LibraryManifold):
    """Symmetric positive definite matrices."""

    def __init__(self, size: int) -> None:
        super().__init__("PositiveDefinite", size)


class GeneralisedStiefel(_LibraryManifold):
    """Matrices with XᴴSX = I, for a positive definite overlap S. X is complex if S is, or if `dtype` says so."""

    def __init__(self, overlap: MatrixLike, cols: int, *, dtype: npt.DTypeLike = float) -> None:
        is_complex = has_complex(overlap) or np.dtype(dtype).kind == "c"
        super().__init__(
            "GeneralisedStiefel", overlap, cols, "complex" if is_complex else "real", is_complex=is_complex
        )


class ComplexStiefel(_LibraryManifold):
    """Complex matrices with orthonormal columns: XᴴX = I."""

    def __init__(self, rows: int, cols: int, *, ranks: Any = None) -> None:
        super().__init__("ComplexStiefel", rows, cols, library_ranks(ranks), is_complex=True)


class ComplexSphere(_LibraryManifold):
    """Complex vectors of unit length."""

    def __init__(self, rows: int, *, ranks: Any = None) -> None:
        super().__init__("ComplexSphere", rows, library_ranks(ranks), is_vector=True, is_complex=True)


class Unitary(_LibraryManifold):
    """Unitary matrices."""

    def __init__(self, size: int) -> None:
        super().__init__("Unitary", size, is_complex=True)


class UnitPhases(_LibraryManifold):
    """Complex vectors or matrices whose entries all have the modulus 1."""

    def __init__(self, rows: int, cols: int | None = None, *, ranks: Any = None) -> None:
        width = 1 if cols is None else cols
        super().__init__("UnitPhases", rows, width, library_ranks(ranks), is_vector=cols is None, is_complex=True)


class Shared(_LibraryManifold):
    """A small manifold of which every rank holds the same point. It can join distributed rows in a Product.

    Each rank gives its share of a value and of a gradient, and the shares are added up.
    """

    def __init__(self, whole: Manifold, ranks: Any) -> None:
        super().__init__("Shared", whole._part(), library_ranks(ranks))
        self._whole, self._layout = whole, whole._layout


class Product(_LibraryManifold):
    """One point of each factor, in one real array: `Product([a, b])`, or `Product(a, count)` for copies of one.

    The points are stacked if all have the same number of columns, and otherwise laid end to end in a vector.
    split() and join() go between that array and the points of the factors.
    """

    def __init__(self, factors: Sequence[Manifold] | Manifold, count: int = 1) -> None:
        if not isinstance(count, int | np.integer):
            raise InputError("a product takes a list of manifolds, or one manifold and a count")
        self.factors = ([factors] if isinstance(factors, Manifold) else list(factors)) * int(count)
        if not all(isinstance(factor, Manifold) for factor in self.factors):
            raise InputError("the factors of a product must be manifolds")
        is_vector = {factor._layout.cols for factor in self.factors} == {1}
        is_vector |= len({factor._layout.cols for factor in self.factors}) > 1
        super().__init__("Product", [factor._part() for factor in self.factors], is_vector=is_vector)

    def split(self, x: Any) -> list[Any]:
        """The part of a point or of a gradient that belongs to each factor. It takes tensors of PyTorch and JAX too."""
        entries, parts, end = x.reshape(-1), [], 0
        for layout in (factor._layout for factor in self.factors):
            begin, end = end, end + layout.rows * layout.cols
            part = entries[begin:end]
            parts.append((part[0::2] + 1j * part[1::2] if layout.is_complex else part).reshape(layout.shape))
        return parts

    def join(self, parts: Sequence[npt.ArrayLike]) -> Array:
        """The array that split() takes apart into these."""
        if len(parts) != len(self.factors):
            raise InputError(f"there are {len(parts)} parts for {len(self.factors)} factors")
        packed = [self.factors[i]._layout.pack(part, f"part {i}").reshape(-1) for i, part in enumerate(parts)]
        return np.concatenate(packed).reshape(self.shape)
