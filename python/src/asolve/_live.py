"""A system that changes, and studies of many variants of one."""

from __future__ import annotations

import operator
import struct
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from . import _library as c
from ._arrays import Array, Matrix, MatrixLike, address, objective_of, real_vector
from ._handle import Handle, Options
from ._report import Report

if TYPE_CHECKING:
    from collections.abc import Iterable

    from numpy.typing import ArrayLike

_CHANGE = struct.Struct("qqqd")  # an asolve_change


class Change(NamedTuple):
    """A part of an epoch or of a case. The functions below make one."""

    kind: int
    rows: tuple[int, ...]
    column: int = 0
    value: float = 0


def set_entry(row: int, column: int, value: float) -> Change:
    """Sets one entry of the matrix. Nothing is mirrored."""
    return Change(c.SET_ENTRY, (row,), column, value)


def add_entry(row: int, column: int, value: float) -> Change:
    """Adds to one entry of the matrix. Nothing is mirrored."""
    return Change(c.ADD_ENTRY, (row,), column, value)


def set_rhs(row: int, value: float) -> Change:
    """Sets one element of b."""
    return Change(c.SET_RHS, (row,), 0, value)


def leave(*rows: int) -> Change:
    """Takes unknowns out, which then hold 0. In least squares it takes measurements out."""
    return Change(c.LEAVE, rows)


def join(*rows: int) -> Change:
    """Brings back what has left."""
    return Change(c.JOIN, rows)


def reweight(row: int, weight: float) -> Change:
    """Sets the weight of a measurement in least squares."""
    return Change(c.REWEIGHT, (row,), 0, weight)


def _pack(changes: Change | Iterable[Change]) -> bytes:
    packed = []
    for change in [changes] if isinstance(changes, Change) else changes:
        if not isinstance(change, Change):
            raise TypeError(f"expected a change, such as asolve.set_entry(i, j, value), not {change!r}")
        if isinstance(change.value, (complex, np.complexfloating)):
            raise TypeError("live systems and studies are real, and so are their changes")
        try:
            for row in change.rows:
                packed.append(_CHANGE.pack(change.kind, row, change.column, change.value))
        except struct.error as error:
            raise TypeError(f"{change}: {error}") from None
    return b"".join(packed)


class System(Handle):
    """A real system that stays solved, and pays only for what changes. It is a context manager.

    With least_squares, weights or damping it is a problem of lstsq, whose rows are the measurements.
    """

    def __init__(
        self,
        A: MatrixLike,
        b: ArrayLike,
        *,
        least_squares: bool = False,
        weights: ArrayLike | None = None,
        damping: float = 0,
        **options: Unpack[Options],
    ) -> None:
        matrix = Matrix(A, objective_of(least_squares, weights, damping))
        rhs = real_vector(b, "b", matrix.rows)
        super().__init__(options)
        self._rows, self._columns, self._entries = matrix.rows, matrix.columns, matrix.entries
        self._call(self._library.asolve_start, (matrix, address(rhs)))

    def apply(self, *changes: Change, b: ArrayLike | None = None) -> Array:
        """Replaces b if it is given, makes the changes, and returns the new answer, or with none the present one.

        If a change is bad, none is made. After Ctrl-C the changes stand.
        """
        packed, x = _pack(changes), np.zeros(self._columns)
        rhs = None if b is None else real_vector(b, "b", self._rows)
        arguments = (None if rhs is None else address(rhs), len(packed) // _CHANGE.size, packed, address(x))
        self._call(self._library.asolve_apply, arguments, self._entries, x)
        return x


class Case(NamedTuple):
    """The watched elements of a case's answer, or None if it has none, and its report."""

    x: Array | None
    report: Report


def whatif(
    A: MatrixLike,
    b: ArrayLike,
    cases: Iterable[Change | Iterable[Change]],
    *,
    watch: Iterable[int] | None = None,
    least_squares: bool = False,
    weights: ArrayLike | None = None,
    damping: float = 0,
    **options: Unpack[Options],
) -> list[Case]:
    """Solves a real system, and that same system after the changes of each case.

    The result has the base first, and then the cases. A case without an answer raises nothing:
    its report has the status, such as cut-off. watch lists the elements of x to keep, by default all.
    """
    matrix = Matrix(A, objective_of(least_squares, weights, damping))
    rhs = real_vector(b, "b", matrix.rows)
    packed = [_pack(case) for case in cases]
    starts = np.cumsum([0, *map(len, packed)], dtype=np.int64) // _CHANGE.size
    watched = np.fromiter(range(matrix.columns) if watch is None else map(operator.index, watch), np.int64)
    x = np.empty((len(starts), len(watched)))
    study = (len(packed), address(starts), b"".join(packed), len(watched), address(watched), address(x))
    with Handle(options) as handle:
        handle._call(handle._library.asolve_whatif, (matrix, address(rhs), *study), len(starts) * matrix.entries)
        reports = handle.reports
    return [Case(x[k] if report.status == "converged" else None, report) for k, report in enumerate(reports)]
