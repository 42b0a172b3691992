"""Conversion of the caller's matrices and vectors to what the library reads."""

import ctypes
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _library as c

Array: TypeAlias = NDArray[Any]
MatrixLike: TypeAlias = Any
"""A SciPy sparse matrix or array in any format, or a dense one."""

_FLOAT64: np.dtype[Any] = np.dtype(np.float64)
_INT32: np.dtype[Any] = np.dtype(np.int32)
_INT64: np.dtype[Any] = np.dtype(np.int64)


def address(array: Array) -> int:
    """That of a contiguous array's data, in a third of the time that array.ctypes.data takes."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # it is read-only or empty
        return array.ctypes.data


def numbers(values: ArrayLike, name: str, as_complex: bool = False) -> Array:
    """The values as contiguous float64, or complex128 if they are complex or that is asked for."""
    if type(values) is np.ndarray and values.dtype is _FLOAT64 and values.flags.carray and not as_complex:
        return values
    if type(values) is not np.ndarray:
        if np.ma.is_masked(values):  # type: ignore[no-untyped-call]
            raise ValueError(f"{name} has masked elements; fill them in, or leave them out")
        values = values.toarray() if scipy.sparse.issparse(values) else np.asarray(values)  # type: ignore[union-attr]
    kind = values.dtype.kind
    if kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {values.dtype}")
    array = np.asarray(values, np.complex128 if as_complex or kind == "c" else np.float64, order="C")
    return array if array.flags.aligned else array.copy()


def real_vector(values: ArrayLike, name: str, length: int) -> Array:
    vector = numbers(values, name)
    if vector.dtype.kind == "c":
        raise TypeError(f"{name} must be real here")
    if vector.shape not in ((length,), (length, 1)):
        raise ValueError(f"{name} has the shape {vector.shape}, but the matrix has {length} rows")
    return vector


class Objective(NamedTuple):
    """What makes a problem one of least squares."""

    weights: ArrayLike | None
    damping: float


def objective_of(least_squares: bool, weights: ArrayLike | None, damping: float) -> Objective | None:
    """The objective, with its own copy of the weights, if any of the arguments asks for least squares."""
    if weights is not None:
        return Objective(numbers(weights, "weights").copy(), damping)
    return Objective(None, damping) if least_squares or damping else None


class Matrix(c.MatrixStruct):
    """An asolve_matrix that keeps its arrays alive."""

    def __init__(self, A: MatrixLike, objective: Objective | None = None, as_complex: bool = False) -> None:
        layout = getattr(A, "format", None)
        if layout not in ("csr", "csc") and not scipy.sparse.issparse(A):
            A = numbers(A, "A")
        shape = A.shape
        if len(shape) != 2:
            raise ValueError(f"A has the shape {shape}, and must have two dimensions")
        if layout not in ("csr", "csc"):
            A, layout = scipy.sparse.csr_matrix(A), "csr"
        rows, columns = shape
        if rows != columns and objective is None:
            raise ValueError(f"A is {rows} by {columns}, and must be square; see asolve.lstsq and least_squares=True")
        index = _INT32 if A.indptr.dtype is A.indices.dtype is _INT32 else _INT64
        starts, indices = np.ascontiguousarray(A.indptr, index), np.ascontiguousarray(A.indices, index)
        values = numbers(A.data, "A", as_complex)
        lines = rows if layout == "csr" else columns
        if starts.shape != (lines + 1,) or not 0 <= (entries := starts.item(-1)) <= min(indices.size, values.size):
            raise ValueError("the arrays of A do not fit its shape or each other")
        self.is_complex: bool = values.dtype.kind == "c"
        self.arrays = [starts, indices, values]
        flags = c.CSC * (layout == "csc") | c.INDEX64 * (index is _INT64) | c.COMPLEX * self.is_complex
        super().__init__(rows, columns, entries, flags, address(starts), address(indices), address(values))
        if objective is not None:
            self.flags, self.damping = flags | c.LEAST_SQUARES, objective.damping
        if objective is not None and objective.weights is not None:
            self.arrays.append(real_vector(objective.weights, "weights", rows))
            self.weights = address(self.arrays[-1])
