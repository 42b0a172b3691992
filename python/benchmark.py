"""Times the installed package: repeated steps on 1,000 rows, and spsolve against SciPy's on the given files.

usage: benchmark.py [MATRIX.mtx | MATRIX.mat ...]

The same steps in Go are: go test ./solver -run NONE -bench StepsOfThePythonBenchmark
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
import scipy.sparse.linalg

import asolve


def median_seconds(call: Callable[[], object], budget: float) -> float:
    times: list[float] = []
    while sum(times) < budget and len(times) < 10_000:
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def time_steps() -> None:
    n = 1000
    a, b = sp.diags([-1.0, 2.01, -1.0], [-1, 0, 1], (n, n), format="csr"), np.sin(np.arange(n))
    others, count = [a, 2 * a], iter(range(10**9))
    with asolve.prepare(a) as prepared, asolve.System(a, b) as live:

        def update_and_solve() -> None:
            prepared.update(others[next(count) % 2])
            prepared.solve(b)

        steps: dict[str, Callable[[], object]] = {
            "solve": lambda: prepared.solve(b),
            "update and solve": update_and_solve,
            "apply": lambda: live.apply(asolve.set_rhs(500, next(count) % 2)),
        }
        for name, step in steps.items():
            print(f"{name:18} {1e6 * median_seconds(step, 0.5):8.1f} us")


def read(path: Path) -> Any:
    if path.suffix != ".mat":
        return sp.csc_matrix(scipy.io.mmread(path))
    saved = scipy.io.loadmat(path)
    return sp.csc_matrix(saved["Problem"]["A"][0, 0] if "Problem" in saved else saved["A"])


def time_files(paths: list[Path]) -> None:
    warnings.simplefilter("ignore")
    ratios = []
    for path in paths:
        a = read(path)
        if a.shape[0] <= 1000:
            continue
        b = a @ np.random.default_rng(1).uniform(0.5, 1.5, a.shape[0])
        ours = median_seconds(partial(asolve.spsolve, a, b), 0.1)
        theirs = median_seconds(partial(scipy.sparse.linalg.spsolve, a, b), 0.1)
        ratios.append(theirs / ours)
        print(f"{path.name:24} asolve {1e3 * ours:8.2f} ms, SciPy {1e3 * theirs:8.2f} ms, {ratios[-1]:5.2f} times")
    if ratios:
        print(f"{len(ratios)} matrices: geometric mean {np.exp(np.mean(np.log(ratios))):.2f}, least {min(ratios):.2f}")


if __name__ == "__main__":
    time_steps()
    time_files([Path(name) for name in sys.argv[1:]])
