"""The smooth cost f of a problem.

Its derivatives are the Euclidean ones, of its formula in the entries of X. The gradient in a complex X is
∂f/∂Re X + i ∂f/∂Im X.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from . import _core
from ._arrays import Array, Layout, MatrixLike, dense_or_sparse
from ._messages import InputError
from ._prox import real_number

Evaluate = Callable[[Array], tuple[float, Array]]


class Cost(ABC):
    """A cost as a class. A plain function that does what evaluate() does serves as well."""

    @abstractmethod
    def evaluate(self, x: Array) -> tuple[float, Array]:
        """f(x) and ∇f(x). Outside the domain of f, return an infinite value, and the solver steps back."""

    def hessian(self, x: Array, v: Array) -> Array:
        """∇²f(x) v. Where it is not defined, trust regions take differences of gradients."""
        raise NotImplementedError

    def _has_hessian(self) -> bool:
        return type(self).hessian is not Cost.hessian

    def _part(self, layout: Layout) -> _core.Cost:
        """The library's cost on points of this layout."""

        def evaluate(x: Array) -> tuple[float, Array]:
            both = self.evaluate(layout.unpack(x))
            if not isinstance(both, tuple | list) or len(both) != 2:
                raise InputError(
                    "the cost must return its value and its gradient. For one in PyTorch or JAX that returns only "
                    "the value, pass TorchCost(cost) or JaxCost(cost)"
                )
            value = real_number(both[0], "the value of the cost")
            return value, np.zeros_like(x) if value == math.inf else layout.pack(both[1], "the gradient of the cost")

        def hessian(x: Array, v: Array) -> Array:
            return layout.pack(self.hessian(layout.unpack(x), layout.unpack(v)), "the product with the Hessian")

        return _core.Cost("Cost", evaluate, hessian if self._has_hessian() else None)


class CostFunction(Cost):
    """A cost from functions: evaluate(x) returns the value and the gradient, and hessian(x, v) returns ∇²f(x) v."""

    def __init__(self, evaluate: Evaluate, hessian: Callable[[Array, Array], Array] | None = None) -> None:
        self._evaluate, self._hessian = evaluate, hessian

    def evaluate(self, x: Array) -> tuple[float, Array]:
        return self._evaluate(x)

    def hessian(self, x: Array, v: Array) -> Array:
        return super().hessian(x, v) if self._hessian is None else self._hessian(x, v)

    def _has_hessian(self) -> bool:
        return self._hessian is not None


class QuadraticForm(Cost):
    """f(X) = Re tr(XᴴhX), for a square matrix h, sparse or dense.

    It runs without Python, and shows the solver its structure, from which that makes a preconditioner.
    """

    def __init__(self, h: MatrixLike) -> None:
        self.h = dense_or_sparse(h, "h")
        if self.h.ndim != 2 or self.h.shape[0] != self.h.shape[1]:
            raise InputError(f"the matrix of a quadratic form must be square, and has the shape {self.h.shape}")

    def __repr__(self) -> str:
        return f"QuadraticForm(<matrix of {self.h.shape}>)"

    def evaluate(self, x: Array) -> tuple[float, Array]:
        gradient = QuadraticForm.hessian(self, x, x)
        return float(np.vdot(x, gradient).real / 2), gradient

    def hessian(self, x: Array, v: Array) -> Array:
        return np.asarray(self.h @ v + self.h.conj().T @ v)

    def _has_hessian(self) -> bool:
        return type(self).hessian is not QuadraticForm.hessian  # Ours is wrong for a subclass that adds to the cost.

    def _part(self, layout: Layout) -> _core.Cost:
        if type(self).evaluate is not QuadraticForm.evaluate:
            return super()._part(layout)  # A subclass has rules of its own.
        if layout.is_complex:
            return _core.Cost("HermitianForm", self.h)
        return _core.Cost(
            "sparse QuadraticForm" if scipy.sparse.issparse(self.h) else "dense QuadraticForm", self.h.real
        )


class TorchCost(CostFunction):
    """A function from a tensor of doubles to a scalar tensor, whose derivatives PyTorch takes.

    With `hessian`, it is differentiated twice, for trust regions.
    """

    def __init__(self, function: Callable[[Any], Any], *, hessian: bool = False) -> None:
        self._function = function
        super().__init__(self._value_and_gradient, self._hessian_product if hessian else None)

    def _differentiate(self, x: Array, twice: bool) -> tuple[Any, Any, Any]:
        import torch

        point = torch.tensor(x, requires_grad=True)
        with torch.enable_grad():
            value = self._function(point)
            if not getattr(value, "requires_grad", False):
                if value == math.inf:  # The point lies outside the domain.
                    return point, torch.tensor(math.inf), torch.zeros_like(point)
                raise InputError("the cost must compute a tensor from its argument, by operations of PyTorch alone")
            return point, value, torch.autograd.grad(value.real, point, create_graph=twice)[0]

    def _value_and_gradient(self, x: Array) -> tuple[float, Array]:
        _, value, gradient = self._differentiate(x, twice=False)
        return value.item(), gradient.numpy(force=True)

    def _hessian_product(self, x: Array, v: Array) -> Array:
        import torch

        point, _, gradient = self._differentiate(x, twice=True)
        if not gradient.requires_grad:  # The cost is linear.
            return np.zeros_like(v)
        (product,) = torch.autograd.grad(gradient, point, torch.tensor(v), materialize_grads=True)
        return np.asarray(product.numpy(force=True))


class JaxCost(CostFunction):
    """A function from an array to a scalar, whose derivatives JAX takes, in double precision.

    With `hessian`, it is differentiated twice, for trust regions. It is compiled unless `jit` is False.
    """

    def __init__(self, function: Callable[[Any], Any], *, hessian: bool = False, jit: bool = True) -> None:
        import jax
        import jax.experimental

        switches: Any = jax if hasattr(jax, "enable_x64") else jax.experimental  # It moved in JAX 0.8.

        def value_and_gradient(x: Any) -> tuple[Any, Any]:
            value, gradient = jax.value_and_grad(lambda point: function(point).real)(x)
            return value, gradient.conj()  # JAX gives ∂f/∂Re X − i ∂f/∂Im X.

        def product(x: Any, v: Any) -> Any:
            return jax.jvp(lambda point: value_and_gradient(point)[1], (x,), (v,))[1]

        def prepared(derivative: Callable[..., Any]) -> Callable[..., Any]:
            compiled = jax.jit(derivative) if jit else derivative

            def call(*arrays: Array) -> Any:
                with switches.enable_x64(True):
                    return jax.device_get(compiled(*arrays))

            return call

        super().__init__(prepared(value_and_gradient), prepared(product) if hessian else None)
        self._rebuild = functools.partial(JaxCost, function, hessian=hessian, jit=jit)

    def __reduce__(self) -> tuple[Callable[[], Any], tuple[()]]:
        return self._rebuild, ()


def library_cost(cost: Cost | Evaluate | None, layout: Layout) -> _core.Cost:
    if cost is None:
        return _core.Cost("ZeroCost")
    if not isinstance(cost, Cost) and not callable(cost):
        raise InputError(
            f"the cost must be a function, None, or a Cost such as QuadraticForm(h), and not {type(cost).__name__}"
        )
    return (cost if isinstance(cost, Cost) else CostFunction(cost))._part(layout)
