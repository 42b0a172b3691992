"""Sparse linear systems and least squares that stay solved while they change.

    x = asolve.spsolve(A, b)

    with asolve.prepare(A) as prepared:
        x = prepared.solve(b)

A is any SciPy sparse matrix or a dense array, and indices count from 0. Every answer is
verified: a solve that has none raises NotConverged, and bad input raises ValueError or
TypeError. Arrays are copied, calls release the GIL, and Ctrl-C stops a solve.
"""

from ._handle import Options
from ._live import Case, Change, System, add_entry, join, leave, reweight, set_entry, set_rhs, whatif
from ._report import AccuracyWarning, NotConverged, Report, Sample, SingularMatrix
from ._solve import Fit, Prepared, Result, lstsq, plot, prepare, solve, spsolve

__all__ = [
    "AccuracyWarning",
    "Case",
    "Change",
    "Fit",
    "NotConverged",
    "Options",
    "Prepared",
    "Report",
    "Result",
    "Sample",
    "SingularMatrix",
    "System",
    "add_entry",
    "join",
    "leave",
    "lstsq",
    "plot",
    "prepare",
    "reweight",
    "set_entry",
    "set_rhs",
    "solve",
    "spsolve",
    "whatif",
]
