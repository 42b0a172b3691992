"""Tests of the installed package, against NumPy and SciPy."""

import copy
import ctypes
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg
from numpy.testing import assert_allclose

import asolve
from asolve import _library

FORMATS = ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"]
# On a long chain with a shift of 1e-3, this makes steady progress for tens of thousands of sweeps.
SLOW = {"method": "jacobi", "max_iterations": 10**9, "tol": 1e-11}


def chain(n, shift=0.0):
    return sp.diags([-1.0, 2.0 + shift, -1.0], [-1, 0, 1], (n, n), format="csr")


def system(dtype=float, n=30):
    random = np.random.default_rng(1)
    a = sp.random(n, n, 0.15, random_state=1) + 4 * sp.eye(n)
    if dtype is complex:
        a = a + 1j * sp.random(n, n, 0.1, random_state=2)
    return a.tocsr(), random.standard_normal(n)


def close(x, want):
    assert x.shape == want.shape
    assert_allclose(x, want, rtol=0, atol=1e-7 * abs(want).max())


def run(script):
    """Runs a script in a Python of its own, and returns what it prints."""
    prelude = "import os, signal, threading, numpy as np, scipy.sparse as sp, asolve\n"
    done = subprocess.run([sys.executable, "-c", prelude + script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("layout", FORMATS)
def test_every_format(layout, dtype):
    a, b = system(dtype)
    want = np.linalg.solve(a.toarray(), b)
    close(asolve.spsolve(a.asformat(layout), b), want)
    close(asolve.spsolve(getattr(sp, layout + "_array")(a), b), want)


@pytest.mark.parametrize("layout", ["csr", "csc"])
@pytest.mark.parametrize("widths", [(np.int64, np.int64), (np.int32, np.int64)])
def test_wide_indices(layout, widths):
    a, b = system()
    a = a.asformat(layout)
    want = np.linalg.solve(a.toarray(), b)
    a.indptr, a.indices = a.indptr.astype(widths[0]), a.indices.astype(widths[1])
    close(asolve.spsolve(a, b), want)
    a.indices[0] += 2**32
    with pytest.raises(ValueError, match="outside"):
        asolve.spsolve(a, b)


def test_other_types_and_layouts():
    dense, want = [[4, -1], [-1, 3]], np.array([1.0, 2.0])
    unsorted = sp.csr_matrix(([-1, 9, -5, 3, -1], [1, 0, 0, 1, 0], [0, 3, 5]))
    for a in dense, np.asfortranarray(dense, np.float32), sp.csr_matrix(dense, dtype=np.int8), unsorted:
        for b in [2, 5], np.array([2.0, 0, 5])[::2], np.array([2, 5], ">f8"), [[2], [5]], sp.csc_matrix([[2], [5]]):
            close(asolve.spsolve(a, b), want)
    assert unsorted.indices.tolist() == [1, 0, 0, 1, 0]
    assert asolve.spsolve(sp.csr_matrix((0, 0)), []).shape == (0,)


@pytest.mark.parametrize("dtype", [float, complex])
def test_columns_and_complex_right_hand_sides(dtype):
    a, b = system(dtype)
    real = np.asfortranarray(np.outer(b, [1, 0, -3]))
    with asolve.prepare(a) as prepared:
        for rhs in real, real * (1 + 2j), b * 1j, real[:, :1]:
            want = np.linalg.solve(a.toarray(), rhs)
            close(prepared.solve(rhs), want)
            close(prepared.solve(rhs, x0=want), want)
            close(asolve.solve(a, rhs).x, want)
        assert prepared.solve(real[:, :0]).shape == (len(b), 0)
    close(asolve.spsolve(a, sp.csc_matrix(real)).toarray(), np.linalg.solve(a.toarray(), real))


@pytest.mark.parametrize("dtype", [float, complex])
def test_update_and_arrays_that_change_afterwards(dtype):
    a, b = system(dtype)
    with asolve.prepare(a) as prepared:
        want = np.linalg.solve(a.toarray(), b)
        a.data *= 2
        first = prepared.solve(b)
        prepared.update(a)
        a.data[:] = np.nan
        close(prepared.solve(b), want / 2)
        close(first, want)
        for bad in a, chain(5):
            with pytest.raises(ValueError):
                prepared.update(bad)
        close(prepared.solve(b), want / 2)
        assert prepared.report.status == "converged"


def test_updates_follow_any_change_of_layout_or_pattern():
    def by_rows(values, columns):
        return sp.csr_matrix((np.array(values, float), columns, [0, 2, len(columns)]), (2, 2))

    plain, lower = by_rows([4, 1, 2, 5], [0, 1, 0, 1]), by_rows([4, 1, 5], [0, 1, 1]).T
    unsorted, repeated = by_rows([1, 4, 2, 5], [1, 0, 0, 1]), by_rows([4, 1, 2, 5], [0, 0, 0, 1])
    b = np.array([1.0, 2.0])
    with asolve.prepare(plain) as prepared:
        for a in (plain, plain.T, unsorted, repeated, lower, lower.T, plain):
            for _ in range(2):
                a.data += 1
                prepared.update(a)
                np.testing.assert_allclose(prepared.solve(b), np.linalg.solve(a.toarray(), b))


def test_transpose():
    a, b = system()
    close(asolve.prepare(a).solve(b, transpose=True), np.linalg.solve(a.toarray().T, b))


def test_a_system_large_enough_for_the_helper_thread():
    a, b = chain(30_000, 0.1), np.ones(30_000)
    close(asolve.spsolve(a, b), scipy.sparse.linalg.spsolve(a, b))


def test_bad_input():
    a, b = system()
    short = a.copy()
    short.data = short.data[:5]
    for error, message, call in [
        (ValueError, "shape", lambda: asolve.spsolve(a, b[1:])),
        (ValueError, "shape", lambda: asolve.spsolve(a, b.reshape(-1, 1, 1))),
        (ValueError, "shape", lambda: asolve.spsolve(a, 1.0)),
        (ValueError, "x0", lambda: asolve.spsolve(a, b, x0=b[1:])),
        (ValueError, "lstsq", lambda: asolve.spsolve(a[1:], b[1:])),
        (ValueError, "two dimensions", lambda: asolve.spsolve(b, b)),
        (ValueError, "do not fit", lambda: asolve.spsolve(short, b)),
        (ValueError, "NaN", lambda: asolve.spsolve(a * np.nan, b)),
        (ValueError, "NaN", lambda: asolve.spsolve(a, b * np.nan)),
        (ValueError, "Inf", lambda: asolve.prepare(a).solve(b * np.inf)),
        (ValueError, "masked", lambda: asolve.spsolve(a, np.ma.masked_less(b, 0))),
        (ValueError, "method", lambda: asolve.spsolve(a, b, method="magic")),
        (ValueError, "tol", lambda: asolve.spsolve(a, b, tol=-1)),
        (ValueError, "weight of row 0", lambda: asolve.lstsq(a, b, weights=-np.ones(len(b)))),
        (ValueError, "weights", lambda: asolve.lstsq(a, b, weights=[1])),
        (ValueError, "real", lambda: asolve.System(a * 1j, b)),
        (ValueError, "watched", lambda: asolve.whatif(a, b, [], watch=[30])),
        (TypeError, "rtol", lambda: asolve.spsolve(a, b, rtol=1e-3)),
        (TypeError, "numbers", lambda: asolve.spsolve(a, ["1"] * len(b))),
        (TypeError, "real", lambda: asolve.System(a, b).apply(asolve.set_rhs(0, np.complex64(1j)))),
        (TypeError, "integer", lambda: asolve.System(a, b).apply(asolve.leave(0.5))),
        (TypeError, "pickled", lambda: copy.copy(asolve.prepare(a))),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_failures_carry_the_report():
    with pytest.raises(asolve.NotConverged) as caught:
        asolve.spsolve(chain(500), np.ones(500), method="jacobi", max_iterations=3)
    failure = pickle.loads(pickle.dumps(caught.value))
    assert failure.report.status == "iteration-limit"
    assert failure.x.shape == (500,)
    with pytest.raises(asolve.SingularMatrix):
        asolve.spsolve([[1, 1], [1, 1]], [1, 0])


def test_closed_handles():
    a, b = system()
    prepared, live = asolve.prepare(a), asolve.System(a, b)
    for handle in prepared, live, prepared:
        handle.close()
    for call in lambda: prepared.solve(b), lambda: prepared.update(a), live.apply:
        with pytest.raises(ValueError, match="closed"):
            call()


def test_the_c_interface_checks_its_arguments():
    library = _library.load()
    handle, text = library.asolve_new(), ctypes.create_string_buffer(10)
    assert library.asolve_prepare(handle, None) == _library.BAD_INPUT
    assert library.asolve_message(handle, text, len(text)) == len("a pointer is NULL")
    assert text.value == b"a pointer"
    assert library.asolve_prepare(handle, _library.MatrixStruct(2, 2, 1)) == _library.BAD_INPUT
    assert library.asolve_prepare(handle, _library.MatrixStruct(-2, 2)) == _library.BAD_INPUT
    assert library.asolve_solve(handle, None, 1, None, None, 0) == _library.BAD_INPUT
    assert library.asolve_apply(handle, None, 0, None, None) == _library.BAD_INPUT
    assert library.asolve_free(handle) == _library.OK
    for stale in handle, 0, 2**63:
        assert library.asolve_free(stale) == library.asolve_prepare(stale, None) == _library.BAD_HANDLE


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(30, 12), (12, 30)])
def test_least_squares(shape, dtype):
    a, b = system(dtype)
    a, b = a[: shape[0], : shape[1]], b[: shape[0]] * (1 + 1j)
    close(asolve.lstsq(a, b).x, np.linalg.pinv(a.toarray()) @ b)
    weights = np.linspace(0, 2, len(b))
    weighted = a.toarray().conj().T * weights
    want = np.linalg.solve(weighted @ a.toarray() + 0.25 * np.eye(shape[1]), weighted @ b)
    fit = asolve.lstsq(a, b, weights=weights, damping=0.5)
    close(fit.x, want)
    assert fit.residual_norm == pytest.approx(np.sqrt(weights @ abs(b - a @ want) ** 2))


def test_deficient_rank_warns_at_the_caller():
    with pytest.warns(asolve.AccuracyWarning, match="rank 1 of 2") as caught:
        x, _, rank, _ = asolve.lstsq(np.ones((3, 2)), [1, 2, 3])
    assert caught[0].filename == __file__
    assert rank == 1
    close(x, np.ones(2))


def test_least_squares_that_changes():
    a, b = np.vander([0, 1, 2, 3], 2), [1, 3, 5, 9]
    line = np.array([2.0, 1.0])
    with asolve.prepare(a, least_squares=True) as prepared:
        prepared.update(a, weights=[1, 1, 1, 0])
        close(prepared.solve(b), line)
    with asolve.System(a, b, least_squares=True) as live:
        close(live.apply(asolve.reweight(3, 0)), line)
    base, case = asolve.whatif(a, b, [asolve.leave(3)], least_squares=True)
    close(base.x, np.polyfit([0, 1, 2, 3], b, 1))
    assert case.report.max_change == pytest.approx(0.6)


def test_a_live_system():
    with asolve.System(chain(3), [0, 0, 4]) as live:
        close(live.apply(), np.array([1, 2, 3]))
        close(live.apply(asolve.leave(0)), np.array([0, 4 / 3, 8 / 3]))
        with pytest.raises(ValueError):
            live.apply(asolve.set_rhs(1, 7), asolve.set_entry(3, 0, 1))
        close(live.apply(asolve.join(0)), np.array([1, 2, 3]))
        close(live.apply(asolve.set_entry(2, 1, 0), asolve.add_entry(2, 2, -1), b=[0, 0, 6]), np.array([2, 4, 6]))


def test_a_study():
    a = np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 1]])
    cut = [asolve.add_entry(i, j, 1 if i != j else -1) for i in (1, 2) for j in (1, 2)]
    base, doubled, island = asolve.whatif(a, [0, 0, 1], [asolve.set_rhs(2, 2), cut], watch=[2, 0])
    close(base.x, np.array([3, 1]))
    close(doubled.x, np.array([6, 2]))
    assert doubled.report.max_change == pytest.approx(3)
    assert (island.x, island.report.status, island.report.cut_off) == (None, "cut-off", [2])


def test_plot(tmp_path):
    report = asolve.solve(chain(200), np.ones(200), method="cg", precond="none").report
    asolve.plot(tmp_path / "convergence.svg", report, title="A chain")
    assert "A chain" in (tmp_path / "convergence.svg").read_text()
    with pytest.raises(ValueError, match="png"):
        asolve.plot(tmp_path / "convergence.doc", report)


def test_several_threads():
    a, b = system()
    want = np.linalg.solve(a.toarray(), b)
    with asolve.prepare(a) as prepared, ThreadPoolExecutor(4) as pool:

        def work(k):
            if k % 5 == 0:
                prepared.update(a)
                with pytest.raises(ValueError, match="NaN"):
                    prepared.solve(b * np.nan)
            close(prepared.solve(k * b) if k % 2 else asolve.spsolve(a, k * b), k * want)

        list(pool.map(work, range(1, 200)))


@pytest.mark.parametrize(("stop", "error"), [("cancel", asolve.NotConverged), ("close", ValueError)])
def test_another_thread_runs_during_a_solve_and_stops_it(stop, error):
    with asolve.prepare(chain(10**6, 1e-3), **SLOW) as prepared, ThreadPoolExecutor(1) as pool:
        solve = pool.submit(prepared.solve, np.ones(10**6))
        ended = threading.Event()
        solve.add_done_callback(lambda _: ended.set())
        while not ended.wait(0.02):
            getattr(prepared, stop)()
        with pytest.raises(error, match=r"canceled|closed"):
            solve.result()


def test_ctrl_c_stops_a_solve():
    assert "canceled [0. 0.]" in run(f"""
signal.signal(signal.SIGINT, signal.default_int_handler)
prepared = asolve.prepare(sp.diags([-1.0, 2.001, -1.0], [-1, 0, 1], (10**6, 10**6)), **{SLOW})
try:
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    prepared.solve(np.ones(10**6))
except KeyboardInterrupt:
    print(prepared.report.status, prepared.solve(np.zeros(10**6))[:2])
""")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_fork():
    lines = run("""
def in_child(call):
    if os.fork() == 0:
        try:
            print(call(), flush=True)
        except RuntimeError as error:
            print(error, flush=True)
        raise SystemExit  # which runs the finalizers
    assert os.wait()[1] == 0

in_child(lambda: asolve.spsolve([[2]], [4]))
prepared = asolve.prepare([[2]])
in_child(lambda: asolve.spsolve([[2]], [4]))
in_child(lambda: prepared.solve([4]))
print(prepared.solve([4]))
""").splitlines()
    assert lines[0] == lines[3] == "[2.]"
    assert "spawn" in lines[1]
    assert "spawn" in lines[2]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_steps_leak_no_memory():
    growth = run("""
a, b = sp.diags([-1.0, 2.5, -1.0], [-1, 0, 1], (100, 100), format="csr"), np.ones(100)
prepared, live = asolve.prepare(a), asolve.System(a, b)

def resident_after(steps):
    for k in range(steps):
        prepared.solve(b)
        if k % 20 == 0:
            prepared.update(a)
            live.apply(asolve.set_rhs(k % 100, k))
            asolve.spsolve(a, b)
    return int(open("/proc/self/statm").read().split()[1]) * os.sysconf("SC_PAGESIZE")

warm = resident_after(20_000)
print(resident_after(100_000) - warm)
""")
    assert int(growth) < 10e6  # a vector kept from each step would be 80 MB
