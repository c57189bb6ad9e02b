"""The smooth maps A of the terms g(A(X))."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from . import _core
from ._arrays import Array, Layout, dense_or_sparse, has_complex
from ._messages import InputError


class Map(ABC):
    """A smooth map, linear or not. One of your own defines these two methods, and check() tests them."""

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """A(x), as an array of any shape."""

    @abstractmethod
    def adjoint(self, x: Array, w: Array) -> Array:
        """A′(x)ᵀw, which is the gradient of ⟨w, A(x)⟩ in x."""


class NonlinearMap(Map):
    """A map from two functions: apply(x) gives A(x), and adjoint(x, w) gives A′(x)ᵀw."""

    def __init__(self, apply: Callable[[Array], Array], adjoint: Callable[[Array, Array], Array]) -> None:
        self._apply, self._adjoint = apply, adjoint

    def apply(self, x: Array) -> Array:
        return self._apply(x)

    def adjoint(self, x: Array, w: Array) -> Array:
        return self._adjoint(x, w)


class LinearMap(Map):
    """A matrix-free linear or affine map: apply(x) gives Ax, and adjoint(w) gives Aᵀw."""

    def __init__(self, apply: Callable[[Array], Array], adjoint: Callable[[Array], Array]) -> None:
        self._apply, self._adjoint = apply, adjoint

    def apply(self, x: Array) -> Array:
        return self._apply(x)

    def adjoint(self, x: Array, w: Array) -> Array:
        return self._adjoint(w)


def _python_map(map: Map, points: Layout, some_point: Callable[[], Array]) -> tuple[_core.Map, Layout]:
    images = Layout.of(map.apply(some_point()), "what a map returns")

    def apply(x: Array) -> Array:
        return images.pack(map.apply(points.unpack(x)), "what a map returns")

    def adjoint(x: Array, w: Array) -> Array:
        return points.pack(map.adjoint(points.unpack(x), images.unpack(w)), "what the adjoint of a map returns")

    def linear_adjoint(w: Array) -> Array:
        assert isinstance(map, LinearMap)
        return points.pack(map._adjoint(images.unpack(w)), "what the adjoint of a map returns")

    if type(map) is LinearMap:
        return _core.Map("LinearMap", images.struct(), apply, linear_adjoint), images
    return _core.Map("NonlinearMap", images.struct(), apply, adjoint), images


def _require_fit(shape: tuple[int, ...], points: Layout) -> None:
    if len(shape) != 2 or shape[1] != points.rows:
        raise InputError(f"a map of the shape {shape} cannot multiply points of the shape {points.shape}")


def _operator_map(operator: Any, points: Layout) -> LinearMap:
    _require_fit(operator.shape, points)
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except NotImplementedError:
        raise InputError("a LinearOperator needs its adjoint too. Give it an rmatvec") from None
    return LinearMap(operator.dot, operator.H.dot)


def library_map(map: Any, points: Layout, some_point: Callable[[], Array]) -> tuple[_core.Map, Layout]:
    """The library's map for None, a matrix, a LinearOperator or a Map, and the layout of its images."""
    if map is None:
        return _core.Map("Identity"), points
    if hasattr(map, "rmatvec"):
        map = _operator_map(map, points)
    if isinstance(map, Map):
        return _python_map(map, points, some_point)
    if callable(map):
        raise InputError("a map needs its adjoint too. Pass LinearMap(apply, adjoint) or NonlinearMap(apply, adjoint)")
    matrix = dense_or_sparse(map, "the map")
    _require_fit(matrix.shape, points)
    if has_complex(matrix) and not points.is_complex:
        raise InputError("the map is complex, and the manifold is real")
    kind = "ComplexMap" if points.is_complex else "SparseMap" if scipy.sparse.issparse(matrix) else "DenseMap"
    return _core.Map(kind, matrix), Layout((matrix.shape[0], *points.shape[1:]), points.is_complex)
