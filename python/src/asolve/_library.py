"""The shared library, as capi/asolve.h declares it."""

import ctypes
import os
from ctypes import c_char_p, c_double, c_int, c_int64, c_uint64, c_void_p
from pathlib import Path

OK, WARNING, NOT_CONVERGED, SINGULAR, CANCELED, BAD_INPUT, BAD_HANDLE = 0, 1, -1, -2, -3, -4, -5
CSC, INDEX64, COMPLEX, LEAST_SQUARES = 1, 2, 4, 8
SET_ENTRY, ADD_ENTRY, SET_RHS, LEAVE, JOIN, REWEIGHT = range(6)
GUESS, TRANSPOSE = 1, 2


class MatrixStruct(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("rows", "columns", "entries", "flags")),
        *((name, c_void_p) for name in ("starts", "indices", "values", "weights")),
        ("damping", c_double),
    )


_MATRIX = ctypes.POINTER(MatrixStruct)
# Each function's result, and its arguments after the handle.
_SIGNATURES: dict[str, tuple[type, list[type]]] = {
    "free": (c_int, []),
    "cancel": (c_int, []),
    "set": (c_int, [c_char_p, c_char_p]),
    "prepare": (c_int, [_MATRIX]),
    "update": (c_int, [_MATRIX]),
    "solve": (c_int, [_MATRIX, c_int64, c_void_p, c_void_p, c_int]),
    "start": (c_int, [_MATRIX, c_void_p]),
    "apply": (c_int, [c_void_p, c_int64, c_char_p, c_void_p]),
    "whatif": (c_int, [_MATRIX, c_void_p, c_int64, c_void_p, c_char_p, c_int64, c_void_p, c_void_p]),
    "message": (c_int64, [c_char_p, c_int64]),
    "report": (c_int64, [c_char_p, c_int64]),
    "plot": (c_int, [c_char_p, c_char_p, c_char_p]),
}

_library: ctypes.CDLL | None = None
forked = False
"""Whether this process is a copy of one that had started Go's runtime, whose threads a fork leaves behind."""


def _note_fork() -> None:
    global forked
    forked = True


def load() -> ctypes.CDLL:
    """The library. It is loaded at first use, so that a program may import asolve and then fork."""
    global _library
    if forked:
        raise RuntimeError(
            "asolve cannot run in a process that was forked after asolve was used; "
            "start processes by spawn, as with multiprocessing.get_context('spawn')"
        )
    if _library is None:
        if hasattr(os, "register_at_fork"):  # Windows has no fork
            os.register_at_fork(after_in_child=_note_fork)
        library = ctypes.CDLL(str(Path(__file__).with_name("libasolve.so")))
        library.asolve_new.restype = c_uint64
        for name, (result, arguments) in _SIGNATURES.items():
            function = getattr(library, "asolve_" + name)
            function.restype, function.argtypes = result, [c_uint64, *arguments]
        _library = library
    return _library
