"""Arrays of any order, stride and type become those that the library takes. A caller's array is never changed."""

import json
import math
import os
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ._messages import InputError

Array: TypeAlias = npt.NDArray[Any]
Records: TypeAlias = np.recarray[Any, Any]
MatrixLike: TypeAlias = npt.ArrayLike | scipy.sparse.sparray | scipy.sparse.spmatrix
Path: TypeAlias = str | os.PathLike[str]
Struct: TypeAlias = dict[str, Any]  # One of C++, by the names of its members.


def is_path(value: object) -> TypeGuard[Path]:
    return isinstance(value, str | os.PathLike)


def dense(array: Any, name: str) -> Array:
    """The numbers of anything that NumPy can read, or of a sparse matrix. Masked entries become NaN."""
    if scipy.sparse.issparse(array):
        array = array.toarray()
    elif np.ma.is_masked(array):
        array = np.where(np.ma.getmaskarray(array), np.nan, array.data)
    try:
        values = np.asarray(array)
        if values.dtype.kind == "O" and hasattr(array, "to_numpy"):  # pandas has a missing value of its own.
            values = array.to_numpy(np.float64, na_value=np.nan)
        elif values.dtype.kind == "O" and values.ndim > 0:
            values = values.astype(np.float64)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if values.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of numbers, and not {array!r:.60}")
    return values


def dense_or_sparse(matrix: Any, name: str) -> Any:
    return matrix if scipy.sparse.issparse(matrix) else dense(matrix, name)


def has_complex(array: Any) -> bool:
    """Whether an array, dense or sparse, is complex. None is not."""
    return np.iscomplexobj(array)


def real(array: Any, name: str) -> Any:
    """The array itself, dense or sparse, unless it is complex."""
    if has_complex(array):
        raise InputError(f"{name} must be real, and is complex")
    return array


def contiguous(array: Any, dtype: np.dtype[Any], dimensions: int, name: str) -> Array:
    """In C order and of this type, copied only where it differs. A vector serves as a column, and None is empty."""
    if array is None:
        return np.zeros((0,) * dimensions, dtype)
    values = np.asarray(array) if dtype.names else dense(array, name)
    if values.ndim == 1 and dimensions == 2:
        values = values[:, np.newaxis]
    if values.ndim != dimensions:
        raise InputError(f"{name} must be a {'vector' if dimensions == 1 else 'matrix'}, not of shape {values.shape}")
    if dtype.kind != "c":
        real(values, name)
    with np.errstate(invalid="ignore"):
        converted = np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED"])
    if dtype.kind == "i" and values.dtype != dtype and (wrong := values[converted != values]).size:
        raise InputError(f"{name} must hold whole numbers in range, and holds {wrong[0]}")
    return converted


def compressed(matrix: Any, order: str, name: str) -> Any:
    """As a csr_array or csc_array of doubles, with its indices sorted and each entry once."""
    matrix = real(dense_or_sparse(matrix, name), name)
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, not of shape {matrix.shape}")
    make = scipy.sparse.csr_array if order == "csr" else scipy.sparse.csc_array
    result = make(matrix.astype(np.float64, copy=False))
    result.check_format()
    if not result.has_canonical_format:
        result = result.copy()
        result.sum_duplicates()
    return result


def real_and_imaginary(matrix: Any, name: str) -> tuple[Any, ...]:
    """Both parts of a complex matrix, or a real one alone."""
    matrix = matrix.tocsc() if scipy.sparse.issparse(matrix) else dense(matrix, name)
    return (matrix.real, matrix.imag) if has_complex(matrix) else (matrix,)


def from_real_form(form: Any) -> Any:
    """The complex matrix whose real form has a block [a −b; b a] for each entry a + ib."""
    return form[0::2, 0::2] + 1j * form[1::2, 0::2]


def json_text(value: object) -> str:
    """JSON in which NumPy's scalars are numbers, NaN and infinity are null, and text is UTF-8."""
    text = json.dumps(value, default=lambda x: x.item() if isinstance(x, np.generic) else str(x))
    finite = json.loads(text, parse_constant=lambda name: None)
    return json.dumps(finite, ensure_ascii=False).encode(errors="replace").decode()


@dataclass(frozen=True)
class Layout:
    """How an array of any shape, real or complex, lies in one of the library's real matrices.

    The first axis gives the rows. Real and imaginary parts alternate within a row.
    """

    shape: tuple[int, ...]
    is_complex: bool = False

    @classmethod
    def of(cls, array: Any, name: str) -> "Layout":
        values = dense(array, name)
        return cls(values.shape, has_complex(values))

    @property
    def rows(self) -> int:
        return self.shape[0] if self.shape else 1

    @property
    def cols(self) -> int:
        return math.prod(self.shape[1:]) * (2 if self.is_complex else 1)

    def struct(self) -> Struct:
        return {"rows": self.rows, "cols": self.cols}

    def unpack(self, matrix: Array) -> Array:
        return (matrix.view(np.complex128) if self.is_complex else matrix).reshape(self.shape)

    def pack(self, array: Any, name: str) -> Array:
        """The matrix of an array of this shape. A vector and a column stand for each other."""
        values = dense(array, name)
        if values.shape != self.shape and (*values.shape, 1) != self.shape and values.shape != (*self.shape, 1):
            raise InputError(f"{name} has the shape {values.shape}, and must have {self.shape}")
        if not self.is_complex:
            real(values, name)
        values = np.ascontiguousarray(values, np.complex128 if self.is_complex else np.float64)
        return values.reshape(-1).view(np.float64).reshape(self.rows, self.cols)

    def broadcast(self, array: Any, name: str) -> Array:
        """The array at this shape, by NumPy's rules."""
        values = dense(array, name)
        try:
            return np.broadcast_to(values[..., 0] if values.shape == (*self.shape, 1) else values, self.shape)
        except ValueError:
            raise InputError(f"{name} has the shape {values.shape}, which does not fit {self.shape}") from None
