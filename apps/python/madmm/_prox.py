"""The non-smooth terms g of a problem, each by its value and its proximal operator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy.typing as npt

from . import _core
from ._arrays import Array, Layout, dense
from ._messages import InputError


def real_number(value: Any, name: str) -> float:
    """A number, or an array of one. An imaginary part that only rounding has left is dropped."""
    if type(value) is float:
        return value
    values = dense(value, name)
    if values.size != 1 or abs(values.imag.item()) > 1e-8 * abs(values.item()):
        raise InputError(f"{name} must be one real number, and is {value!r:.60}")
    return float(values.real.item())


class Prox(ABC):
    """A convex function g, which need not be smooth or finite. One of your own defines these two methods."""

    @abstractmethod
    def value(self, z: Array) -> float:
        """g(z), which is infinite outside a constraint."""

    @abstractmethod
    def apply(self, v: Array, t: float) -> Array:
        """The z that minimises g(z) + ‖z − v‖² / 2t."""

    def _part(self, layout: Layout) -> _core.Prox:
        """The library's term on arrays of this layout."""
        return _core.Prox(
            "Prox",
            lambda z: real_number(self.value(layout.unpack(z)), "the value of a prox"),
            lambda v, t: layout.pack(self.apply(layout.unpack(v), t), "the proximal point"),
        )


class ProxFunction(Prox):
    """A term from two functions: value(z) gives g(z), and apply(v, t) returns its proximal point."""

    def __init__(self, value: Callable[[Array], float], apply: Callable[[Array, float], Array]) -> None:
        self._value, self._apply = value, apply

    def value(self, z: Array) -> float:
        return self._value(z)

    def apply(self, v: Array, t: float) -> Array:
        return self._apply(v, t)


class _LibraryProx(Prox):
    """One of the library's. Its constructor checks the arguments at once, and each solve builds it for its shape."""

    def __post_init__(self) -> None:
        self._build(Layout((1,)))

    @abstractmethod
    def _build(self, layout: Layout) -> _core.Prox: ...

    def _takes_complex(self) -> bool:
        return False

    def _checked(self, layout: Layout) -> _core.Prox:
        if layout.is_complex and not self._takes_complex():
            raise InputError(f"{self!r} takes real entries, and these are complex")
        return self._build(layout)

    def _part(self, layout: Layout) -> _core.Prox:
        if type(self).value is not _LibraryProx.value or type(self).apply is not _LibraryProx.apply:
            return super()._part(layout)  # A subclass has rules of its own.
        return self._checked(layout)

    def value(self, z: Array) -> float:
        layout = Layout.of(z, "z")
        return self._checked(layout).value(layout.pack(z, "z"))

    def apply(self, v: Array, t: float) -> Array:
        layout = Layout.of(v, "v")
        return layout.unpack(self._checked(layout).apply(layout.pack(v, "v"), float(t)))


@dataclass(eq=False)
class L1Norm(_LibraryProx):
    """μ Σ wᵢⱼ|zᵢⱼ|, of real entries or of the moduli of complex ones. The weights broadcast as in NumPy."""

    mu: float = 1
    weights: npt.ArrayLike | None = None

    def __post_init__(self) -> None:
        self._build(Layout((1,) if self.weights is None else dense(self.weights, "weights").shape))

    def _takes_complex(self) -> bool:
        return True

    def _build(self, layout: Layout) -> _core.Prox:
        if self.weights is None:
            return _core.Prox("ComplexL1Norm", self.mu, None) if layout.is_complex else _core.Prox("L1Norm", self.mu)
        weights = layout.broadcast(self.weights, "weights").reshape(layout.rows, -1)
        by_rows = (weights == weights[:, :1]).all()
        if not layout.is_complex:
            return _core.Prox("weighted L1Norm", self.mu, weights[:, :1] if by_rows else weights)
        if not by_rows:
            raise InputError("the L1 norm of complex entries takes one weight for each row")
        return _core.Prox("ComplexL1Norm", self.mu, weights[:, 0])


@dataclass(eq=False)
class L21Norm(_LibraryProx):
    """μ times the sum of the lengths of the rows, or of the columns."""

    mu: float = 1
    groups: Literal["rows", "columns"] = "rows"

    def _takes_complex(self) -> bool:
        return self.groups == "rows"

    def _build(self, layout: Layout) -> _core.Prox:
        return _core.Prox("L21Norm", self.mu, self.groups)


@dataclass(eq=False)
class NuclearNorm(_LibraryProx):
    """μ times the sum of the singular values."""

    mu: float = 1

    def _build(self, layout: Layout) -> _core.Prox:
        return _core.Prox("NuclearNorm", self.mu)


@dataclass(eq=False)
class LInfNorm(_LibraryProx):
    """μ max |zᵢⱼ|."""

    mu: float = 1

    def _build(self, layout: Layout) -> _core.Prox:
        return _core.Prox("LInfNorm", self.mu)


@dataclass(eq=False)
class ElasticNet(_LibraryProx):
    """Σ (l1 |zᵢⱼ| + l2 zᵢⱼ² / 2)."""

    l1: float
    l2: float

    def _build(self, layout: Layout) -> _core.Prox:
        return _core.Prox("ElasticNet", self.l1, self.l2)


@dataclass(eq=False)
class Huber(_LibraryProx):
    """μ Σ h(zᵢⱼ), where h(z) is z² / 2 up to |z| = δ, and δ(|z| − δ / 2) beyond."""

    mu: float
    delta: float

    def _build(self, layout: Layout) -> _core.Prox:
        return _core.Prox("Huber", self.mu, self.delta)


@dataclass(eq=False)
class Box(_LibraryProx):
    """The constraint lower ≤ zᵢⱼ ≤ upper. A bound may be infinite, and the two may be equal."""

    lower: float
    upper: float

    def _build(self, layout: Layout) -> _core.Prox:
        return _core.Prox("Box", real_number(self.lower, "the lower bound"), real_number(self.upper, "the upper bound"))


@dataclass(eq=False)
class NonNegative(_LibraryProx):
    """The constraint zᵢⱼ ≥ 0."""

    def _build(self, layout: Layout) -> _core.Prox:
        return _core.Prox("Box", 0, math.inf)


@dataclass(eq=False)
class Offset(_LibraryProx):
    """g(z − offset), for any g. The offset broadcasts as in NumPy."""

    g: Prox
    offset: npt.ArrayLike

    def __post_init__(self) -> None:
        if not isinstance(self.g, Prox):
            raise InputError(f"Offset takes a Prox and then an array, and not {type(self.g).__name__} first")

    def _takes_complex(self) -> bool:
        return True

    def _build(self, layout: Layout) -> _core.Prox:
        return _core.Prox(
            "Offset", self.g._part(layout), layout.pack(layout.broadcast(self.offset, "offset"), "offset")
        )
