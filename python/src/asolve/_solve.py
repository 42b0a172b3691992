"""Single solves, and a matrix that is prepared for many."""

from __future__ import annotations

import dataclasses
import json
import os
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
import scipy.sparse

from . import _library as c
from ._arrays import Array, Matrix, MatrixLike, Objective, address, numbers, objective_of
from ._handle import Handle, Options
from ._report import Report

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Result(NamedTuple):
    """An answer, with a report for each column."""

    x: Array
    reports: list[Report]

    @property
    def report(self) -> Report:
        return self.reports[0]


class Fit(NamedTuple):
    """The answer of least squares. residual_norm has an element for each column if b has columns."""

    x: Array
    residual_norm: float | Array
    rank: int | None
    reports: list[Report]


class _Shape(NamedTuple):
    rows: int
    columns: int
    entries: int
    is_complex: bool


def _shape_of(matrix: Matrix) -> _Shape:
    return _Shape(matrix.rows, matrix.columns, matrix.entries, matrix.is_complex)


def _solve(
    handle: Handle, matrix: Matrix | None, shape: _Shape, b: ArrayLike, x0: ArrayLike | None = None, flags: int = 0
) -> Array:
    """Solves with the matrix, or with the handle's if that is None."""
    rhs = numbers(b, "b", shape.is_complex)
    if not 1 <= rhs.ndim <= 2 or len(rhs) != shape.rows:
        raise ValueError(f"b has the shape {rhs.shape}, but the matrix has {shape.rows} rows")
    count = 1 if rhs.ndim == 1 else rhs.shape[1]
    x = np.zeros(shape.columns if rhs.ndim == 1 else (shape.columns, count), rhs.dtype)
    if x0 is not None:
        guess = numbers(x0, "x0")
        if guess.shape != x.shape:
            raise ValueError(f"x0 has the shape {guess.shape}, but x has {x.shape}")
        np.copyto(x, guess, casting="safe")
        flags |= c.GUESS
    if rhs.dtype.kind == "c" and not shape.is_complex:
        count *= 2  # to a real matrix, the two parts are two columns
    arguments = (matrix, count, address(rhs), address(x), flags)
    handle._call(handle._library.asolve_solve, arguments, count * shape.entries, x)
    return x


def solve(A: MatrixLike, b: ArrayLike, x0: ArrayLike | None = None, **options: Unpack[Options]) -> Result:
    """Solves A @ x = b for a vector or for columns, and returns x with its reports."""
    matrix = Matrix(A)
    with Handle(options) as handle:
        return Result(_solve(handle, matrix, _shape_of(matrix), b, x0), handle.reports)


def spsolve(A: MatrixLike, b: ArrayLike, *, x0: ArrayLike | None = None, **options: Unpack[Options]) -> Any:
    """Solves A @ x = b, and returns x as scipy.sparse.linalg.spsolve does.

    That is a vector if b has one column, and otherwise an array, or a sparse matrix if b is one.
    """
    matrix = Matrix(A)
    with Handle(options) as handle:
        x = _solve(handle, matrix, _shape_of(matrix), b, x0)
    if x.ndim == 1 or x.shape[1] == 1:
        return x.ravel()
    return type(b)(x).tocsc() if scipy.sparse.issparse(b) else x  # type: ignore


def lstsq(
    A: MatrixLike, b: ArrayLike, *, weights: ArrayLike | None = None, damping: float = 0, **options: Unpack[Options]
) -> Fit:
    """Minimizes sum(weights * abs(b - A @ x)**2) + (damping * norm(x))**2, for A of any shape.

    If many x do, it returns the one of least norm, and deficient rank also gives a warning.
    """
    matrix = Matrix(A, Objective(weights, damping))
    with Handle(options) as handle:
        x = _solve(handle, matrix, _shape_of(matrix), b)
        reports = handle.reports
    norms = np.array([report.residual_norm for report in reports], float)
    if np.iscomplexobj(x) and not matrix.is_complex:
        norms = np.hypot(norms[0::2], norms[1::2])
    return Fit(x, float(norms[0]) if x.ndim == 1 else norms, reports[0].rank if reports else None, reports)


class Prepared(Handle):
    """A matrix with its factors or its preconditioner. See prepare."""

    def __init__(self, A: MatrixLike, objective: Objective | None, options: Options) -> None:
        matrix = Matrix(A, objective)
        super().__init__(options)
        self._objective, self._shape = objective, _shape_of(matrix)
        self._call(self._library.asolve_prepare, (matrix,), matrix.entries)

    def solve(self, b: ArrayLike, x0: ArrayLike | None = None, *, transpose: bool = False) -> Array:
        """Solves for a vector or for columns, with A or, if it is real, with A.T. x has as many dimensions as b."""
        return _solve(self, None, self._shape, b, x0, c.TRANSPOSE * transpose)

    def update(self, A: MatrixLike, *, weights: ArrayLike | None = None) -> None:
        """Replaces the matrix by one of the same shape, and the weights if they are given. It reuses what it can."""
        objective = self._objective
        if weights is not None:
            objective = objective_of(True, weights, objective.damping if objective else 0)
        matrix = Matrix(A, objective, self._shape.is_complex)
        self._call(self._library.asolve_update, (matrix,), matrix.entries)
        self._objective = objective
        if matrix.entries != self._shape.entries:
            self._shape = _shape_of(matrix)


def prepare(
    A: MatrixLike,
    *,
    least_squares: bool = False,
    weights: ArrayLike | None = None,
    damping: float = 0,
    **options: Unpack[Options],
) -> Prepared:
    """Does the set-up for many right-hand sides. The result is a context manager.

    With least_squares, weights or damping, its solves are those of lstsq.
    """
    return Prepared(A, objective_of(least_squares, weights, damping), options)


def plot(path: str | os.PathLike[str], *reports: Report, title: str = "") -> None:
    """Draws the convergence of one or more solves into a .png, .svg or .pdf file."""
    text = json.dumps([dataclasses.asdict(report) for report in reports])
    with Handle({}) as handle:
        handle._call(handle._library.asolve_plot, (os.fsencode(path), title.encode(), text.encode()))
