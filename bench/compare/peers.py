"""Times one configuration of another solver for bench/compare, and prints a line of JSON.

    peers.py versions
    peers.py read MATRIX.mtx
    peers.py solve|steps|update CONFIG MATRIX.npz RHS.npy

CONFIG is cholmod, klu, pardiso, superlu or umfpack, or PETSc's KSP+PRECONDITIONER, which runs under mpirun.
Loading and converting the matrix is never timed. The keys are fields of the Go type outcome.
"""
import ctypes
import importlib.metadata
import json
import pathlib
import sys
import time
from collections.abc import Callable

import numpy as np
import scipy
import scipy.io
import scipy.sparse

TOLERANCE = 1e-8
BEST_OF = 3
ENOUGH_SECONDS = 10  # after which a solve is not repeated
LEAST_SECONDS = 0.1  # for which a short one is
COLUMNS = 64


class Unsuited(Exception):
    """The solver does not take this kind of matrix."""


def seconds_of(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def repeated(call):
    """Returns what the calls return, which is their seconds."""
    times = [call()]
    total = times[0]
    while total < LEAST_SECONDS or len(times) < BEST_OF and total < ENOUGH_SECONDS:
        times.append(call())
        total += times[-1]
    return times


def least_seconds(call: Callable[[], object]) -> float:
    return float(min(repeated(lambda: seconds_of(call))))


def peak_bytes():
    status = pathlib.Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return sum(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))


def relative_residual(a, b, x):
    return float(np.nan_to_num(np.linalg.norm(b - a @ x) / np.linalg.norm(b), nan=1e300, posinf=1e300))


def symmetric(a):
    return abs(a - a.T).max() == 0


# A direct solver has factor(), refactor() for the same pattern, solve(b) and free(). variants(a)
# lists its forms that may suit a matrix, fastest first, and the first that works is timed.


class Cholmod:
    @classmethod
    def variants(cls, a):
        # Only the simplicial LDLT takes an indefinite matrix.
        return [cls(a, "auto"), cls(a, "simplicial")] if symmetric(a) else []

    def __init__(self, a, mode):
        from sksparse import cholmod
        self.library, self.a, self.mode, self.factors = cholmod, a.T, mode, None

    def factor(self):
        try:
            self.factors = self.library.cholesky(self.a, mode=self.mode)
        except self.library.CholmodError as error:
            raise Unsuited(error) from error

    def refactor(self):
        self.factors.cholesky_inplace(self.a)

    def solve(self, b):
        return self.factors.solve_A(b)

    def free(self):
        self.factors = None


class Pardiso:
    DEFINITE, INDEFINITE, UNSYMMETRIC = 2, -2, 11

    @classmethod
    def variants(cls, a):
        if not symmetric(a):
            return [cls(a, cls.UNSYMMETRIC)]
        # The upper triangle, with every diagonal entry stored even if it is zero.
        upper = (scipy.sparse.triu(a, 1) + scipy.sparse.identity(a.shape[0])).tocsr()
        upper.sort_indices()
        upper.data[upper.indptr[:-1]] = a.diagonal()
        kinds = [cls.DEFINITE] if a.diagonal().min() > 0 else []
        return [cls(upper, kind) for kind in kinds + [cls.INDEFINITE]]

    def __init__(self, a, kind):
        from pypardiso import pardiso_wrapper
        self.library, self.a, self.handle = pardiso_wrapper, a, pardiso_wrapper.PyPardisoSolver(mtype=kind)
        self.unused = np.zeros(a.shape[0])

    def call(self, phase, b):
        # The wrapper's public methods compare the whole matrix in every call.
        self.handle.set_phase(phase)
        try:
            return self.handle._call_pardiso(self.a, b)
        except self.library.PyPardisoError as error:
            raise Unsuited(error) from error

    def factor(self):
        self.call(12, self.unused)

    def refactor(self):
        self.call(22, self.unused)

    def solve(self, b):
        return self.call(33, b)

    def free(self):
        self.handle.free_memory(everything=True)


class SuperLU:
    @classmethod
    def variants(cls, a):
        usual = cls(a)
        if not symmetric(a) or a.diagonal().min() <= 0:
            return [usual]
        return [cls(a, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.001, options={"SymmetricMode": True}), usual]

    def __init__(self, a, **options):
        from scipy.sparse.linalg import splu
        self.splu, self.a, self.options, self.factors = splu, a.tocsc(), options, None

    def factor(self):
        try:
            self.factors = self.splu(self.a, **self.options)
        except RuntimeError as error:
            raise Unsuited(error) from error

    refactor = None  # SciPy does not expose it

    def solve(self, b):
        return self.factors.solve(b)

    def free(self):
        self.factors = None


def suitesparse(name: str) -> ctypes.CDLL:
    """Loads a library of this environment that has no binding for Python."""
    return ctypes.CDLL(str(pathlib.Path(sys.prefix, "lib", f"lib{name}.so")))


def address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


class ByColumns:
    """What KLU and UMFPACK share: compressed columns, and a handle for each of two phases."""

    def __init__(self, a: scipy.sparse.csr_matrix) -> None:
        self.a, self.n = a.tocsc(), a.shape[0]
        self.start, self.row, self.value = map(address, (self.a.indptr, self.a.indices, self.a.data))
        self.symbolic, self.numeric = ctypes.c_void_p(), ctypes.c_void_p()

    @classmethod
    def variants(cls, a: scipy.sparse.csr_matrix) -> list["ByColumns"]:
        return [cls(a)]


class Klu(ByColumns):
    def __init__(self, a: scipy.sparse.csr_matrix) -> None:
        super().__init__(a)
        self.library, self.common = suitesparse("klu"), (ctypes.c_double * 64)()  # room for a klu_common
        self.library.klu_analyze.restype = self.library.klu_factor.restype = ctypes.c_void_p
        self.library.klu_defaults(self.common)

    def factor(self) -> None:
        self.symbolic.value = self.library.klu_analyze(self.n, self.start, self.row, self.common)
        self.numeric.value = self.library.klu_factor(self.start, self.row, self.value, self.symbolic, self.common)
        if not self.numeric:
            raise Unsuited("it is singular")

    def refactor(self) -> None:
        self.library.klu_refactor(self.start, self.row, self.value, self.symbolic, self.numeric, self.common)

    def solve(self, b: np.ndarray) -> np.ndarray:
        x = np.array(b, order="F")
        self.library.klu_solve(self.symbolic, self.numeric, self.n, x.size // self.n, address(x), self.common)
        return x

    def free(self) -> None:
        self.library.klu_free_numeric(ctypes.byref(self.numeric), self.common)
        self.library.klu_free_symbolic(ctypes.byref(self.symbolic), self.common)


class Umfpack(ByColumns):
    def __init__(self, a: scipy.sparse.csr_matrix) -> None:
        super().__init__(a)
        self.library, self.matrix = suitesparse("umfpack"), (self.start, self.row, self.value)

    def factor(self) -> None:
        self.library.umfpack_di_symbolic(self.n, self.n, *self.matrix, ctypes.byref(self.symbolic), None, None)
        self.refactor()

    def refactor(self) -> None:
        self.library.umfpack_di_free_numeric(ctypes.byref(self.numeric))
        if self.library.umfpack_di_numeric(*self.matrix, self.symbolic, ctypes.byref(self.numeric), None, None) < 0:
            raise Unsuited("it could not be factorized")

    def solve(self, b: np.ndarray) -> np.ndarray:
        plain_system = 0
        x = np.empty_like(b)
        self.library.umfpack_di_solve(plain_system, *self.matrix, address(x), address(b), self.numeric, None, None)
        return x

    def free(self) -> None:
        self.library.umfpack_di_free_numeric(ctypes.byref(self.numeric))
        self.library.umfpack_di_free_symbolic(ctypes.byref(self.symbolic))


DIRECT = {"cholmod": Cholmod, "klu": Klu, "pardiso": Pardiso, "superlu": SuperLU, "umfpack": Umfpack}


def time_direct(solver, a, b, steps):
    result = {}

    def factor_and_solve():
        if result:
            solver.free()
        seconds = seconds_of(lambda: (solver.factor(), solver.solve(b)))
        result.setdefault("Peak", peak_bytes())
        return seconds

    times = repeated(factor_and_solve)
    result.update(Seconds=min(times), Cold=times[0], Residual=relative_residual(a, b, solver.solve(b)))
    if steps:
        columns = 1 if isinstance(solver, Umfpack) else COLUMNS  # it takes no more
        many = np.random.default_rng(1).uniform(-1, 1, (columns, len(b))).T
        result["Steps"] = {
            "Fresh": result["Seconds"],
            "Again": least_seconds(lambda: solver.solve(b)),
            "Refactor": least_seconds(lambda: (solver.refactor(), solver.solve(b))) if solver.refactor else result["Seconds"],
            "Block": least_seconds(lambda: solver.solve(many)) / columns,
        }
    return result


def run_direct(name, a, b, steps):
    result = {"Residual": 1}
    for solver in DIRECT[name].variants(a):
        try:
            result = time_direct(solver, a, b, steps)
        except Unsuited:
            pass
        if result["Residual"] <= TOLERANCE:
            break
        solver.free()
    return result


def boomeramg(**more):
    """hypre with the coarsening and interpolation that its manual recommends for large problems."""
    options = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4, **more}
    return {"pc_type": "hypre", **{"pc_hypre_boomeramg_" + key: value for key, value in options.items()}}


PRECONDITIONERS = {
    "jacobi": {"pc_type": "jacobi"},
    "gs": {"pc_type": "sor", "pc_sor_local_forward": True},
    "ssor": {"pc_type": "sor"},
    "ilu": {"pc_type": "bjacobi", "sub_pc_type": "ilu"},
    "icc": {"pc_type": "bjacobi", "sub_pc_type": "icc"},
    "gamg": {"pc_type": "gamg"},
    "hypre": boomeramg(),
    "hypreagg": boomeramg(agg_nl=1),
    "hypre2": boomeramg(numfunctions=2),
    "hypre3": boomeramg(numfunctions=3, strong_threshold=0.5),
}


def run_petsc(config, a, b, update):
    """Returns the result on rank 0, and None on the others."""
    from mpi4py import MPI
    from petsc4py import PETSc

    world, n = MPI.COMM_WORLD, len(b)
    method, preconditioner = config.split("+")
    for key, value in {"ksp_type": method, "ksp_norm_type": "unpreconditioned", **PRECONDITIONERS[preconditioner]}.items():
        PETSc.Options()[key] = value
    node = {"hypre2": 2, "hypre3": 3}.get(preconditioner, 1)  # a rank holds whole nodes
    cuts = [n // node * rank // world.size * node for rank in range(world.size)] + [n]
    own = slice(cuts[world.rank], cuts[world.rank + 1])
    sizes = (own.stop - own.start, n)

    def distributed(matrix):
        part = matrix[own]
        csr = part.indptr.astype(PETSc.IntType), part.indices.astype(PETSc.IntType), part.data
        return PETSc.Mat().createAIJ((sizes, sizes), csr=csr)

    matrix = distributed(a)
    x, rhs = matrix.createVecs()
    rhs.array[:] = b[own]
    if update:  # the change of measure.LocalChange
        growth, first = np.zeros(n), int(0.505 * n)
        growth[first:first + 100] = 0.5
        a = (a + scipy.sparse.diags(growth * a.diagonal())).tocsr()
        changed = distributed(a)

    def timed_solve(ksp):
        world.Barrier()
        return world.allreduce(seconds_of(lambda: ksp.solve(rhs, x)), op=MPI.MAX)

    def once():
        ksp = PETSc.KSP().create()
        ksp.setOperators(matrix)
        ksp.setTolerances(rtol=TOLERANCE, atol=0, max_it=100_000)
        ksp.setFromOptions()
        if method == "richardson":
            ksp.setMonitor(lambda *_: None)  # or SOR does all its sweeps with no test
        seconds = timed_solve(ksp)
        if update:
            ksp.getPC().setReusePreconditioner(True)
            ksp.setOperators(changed, matrix)
            ksp.setInitialGuessNonzero(True)
            seconds = timed_solve(ksp)
        ksp.destroy()
        return seconds

    times = repeated(once)
    parts = world.gather(x.array.copy())
    if world.rank == 0:
        return {"Seconds": min(times), "Cold": times[0], "Residual": relative_residual(a, b, np.concatenate(parts))}


def versions():
    """Returns, for each peer, its version or the reason why it cannot run."""
    def conda(package):  # the only record of a library that has no binding of its own
        for record in pathlib.Path(sys.prefix, "conda-meta").glob(package + "-[0-9]*.json"):
            return json.loads(record.read_text())["version"]
        return "of unknown version"

    def cholmod():
        from sksparse.cholmod import Factor  # noqa: F401, scikit-sparse 0.5 has another interface
        return f"CHOLMOD of SuiteSparse {conda('suitesparse')}, through scikit-sparse {importlib.metadata.version('scikit-sparse')}"

    def pardiso():
        import pypardiso  # noqa: F401
        return f"PARDISO of MKL {conda('mkl')}, through pypardiso {importlib.metadata.version('pypardiso')}"

    def klu() -> str:
        suitesparse("klu")
        return "its KLU"

    def umfpack() -> str:
        suitesparse("umfpack")
        return "its UMFPACK"

    def petsc():
        import mpi4py  # noqa: F401
        from petsc4py import PETSc
        if not PETSc.Sys.hasExternalPackage("hypre"):
            raise ImportError("this PETSc was built without hypre")
        return f"PETSc {'.'.join(map(str, PETSc.Sys.getVersion()))} with hypre {conda('hypre')}"

    found = {"scipy": {"Version": f"SciPy {scipy.__version__}"}, "superlu": {"Version": "SciPy's SuperLU"}}
    for describe in cholmod, klu, umfpack, pardiso, petsc:
        try:
            found[describe.__name__] = {"Version": describe()}
        except (ImportError, OSError) as error:
            found[describe.__name__] = {"Missing": str(error)}
    return found


def read(path):
    began = time.perf_counter()
    a = scipy.io.mmread(path).tocsr()
    return {"Seconds": time.perf_counter() - began, "Entries": int(a.nnz), "Method": f"SciPy {scipy.__version__}"}


def solve(config, matrix, rhs, update=False, steps=False):
    a, b = scipy.sparse.csr_matrix(scipy.sparse.load_npz(matrix), dtype=float), np.load(rhs).ravel()
    a.sum_duplicates()
    return run_direct(config, a, b, steps) if config in DIRECT else run_petsc(config, a, b, update)


if __name__ == "__main__":
    tasks = {
        "versions": versions,
        "read": read,
        "solve": solve,
        "steps": lambda *args: solve(*args, steps=True),
        "update": lambda *args: solve(*args, update=True),
    }
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    if outcome := tasks[sys.argv[1]](*sys.argv[2:]):
        print(json.dumps(outcome))
