"""What a solve says of itself."""

import json
from dataclasses import dataclass, field
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray


class Sample(TypedDict):
    """The residual at one moment of a solve."""

    seconds: float
    iterations: float
    pseudocycles: int
    residual: float
    verified: bool
    stage: str


@dataclass(frozen=True)
class Report:
    """How a solve went. A field that does not apply is None or empty."""

    status: str
    """converged, or else diverged, stalled, iteration-limit, timeout, canceled, cut-off or singular."""
    message: str
    warnings: list[str]
    method: str
    precond: str
    schedule: str
    why: str
    reuse: str
    """What became of the last set-up: kept, updated, refreshed or rebuilt."""
    iterations: int
    tolerance: float
    residual: float | None
    """The norm of b - A @ x, relative to that of b."""
    error_estimate: float | None
    condition: float | None
    setup_seconds: float
    solve_seconds: float
    rank: int | None
    inertia: list[int] | None
    """The numbers of positive, negative and zero eigenvalues, from complete factors, as are the next two."""
    log_determinant: float | None
    determinant_sign: int | None
    residual_norm: float | None
    """Of least squares, as is the next."""
    optimality: float | None
    max_change: float | None
    """Of a case, as is the next: its largest difference from the base's x."""
    cut_off: list[int]
    history: list[Sample] = field(repr=False)


def parse_reports(text: bytes) -> list[Report]:
    return [Report(**fields) for fields in json.loads(text)]


class NotConverged(np.linalg.LinAlgError):
    """A solve ended without a verified answer.

    `report` is that of the first column without one, and `x` is the best vector found. Both are
    None if the solve never began.
    """

    def __init__(self, message: str, report: Report | None = None, x: NDArray[Any] | None = None) -> None:
        super().__init__(message)
        self.report, self.x = report, x


class SingularMatrix(NotConverged):
    """The matrix is singular, and b is not in its range. asolve.lstsq takes such a system."""


class AccuracyWarning(RuntimeWarning):
    """The answer passed its tests, but the data do not determine it."""
