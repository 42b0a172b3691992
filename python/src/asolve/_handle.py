"""One handle of the library, with its errors, warnings and interruptions in Python's terms."""

import contextlib
import ctypes
import sys
import threading
import traceback
import warnings
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self, TypedDict

from . import _library as c
from ._arrays import Array
from ._report import AccuracyWarning, NotConverged, Report, SingularMatrix, parse_reports


class Options(TypedDict, total=False):
    """The keywords that every solver takes. They mean what the command's flags do."""

    tol: float
    atol: float
    error_tol: float
    max_iterations: int
    timeout: float
    """In seconds."""
    method: str
    precond: str
    omega: float
    schedule: str
    workers: int
    memory_limit: int
    """In bytes."""
    expected_solves: int


# Python runs its signal handlers only in the main thread, between calls. So that thread hands
# a call to this one, unless it has so few entries that it will end at once.
_helper = ThreadPoolExecutor(1, "asolve")
_QUICK_ENTRIES = 50_000


def _free(handle: int) -> None:
    if not c.forked:
        c.load().asolve_free(handle)


class Handle:
    """A context manager that owns a handle. Calls from several threads take turns."""

    def __init__(self, options: Options) -> None:
        if unknown := options.keys() - Options.__annotations__:
            raise TypeError(f"unknown option {unknown.pop()!r}; the options are {', '.join(Options.__annotations__)}")
        self._library = c.load()
        self._id: int = self._library.asolve_new()
        self._finalizer = weakref.finalize(self, _free, self._id)
        self._turn = threading.RLock()  # keeps a call and its message together
        # A method or a limit of the user's can make even a small solve long.
        self._quick_entries = 0 if options.keys() & {"method", "precond", "omega", "max_iterations"} else _QUICK_ENTRIES
        for name, value in options.items():
            if value is not None:
                self._call(self._library.asolve_set, (name.encode(), str(value).encode()))

    def close(self) -> None:
        """Cancels any call, and frees the set-up. It may be called again."""
        self._finalizer()

    def cancel(self) -> None:
        """Makes a call that another thread has under way raise NotConverged."""
        c.load().asolve_cancel(self._id)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise TypeError(f"a {type(self).__name__} cannot be copied or pickled; make one in each process")

    @property
    def reports(self) -> list[Report]:
        """A report for each column of the last call."""
        return parse_reports(self._text(c.load().asolve_report))

    @property
    def report(self) -> Report:
        """The first of the reports."""
        if reports := self.reports:
            return reports[0]
        raise ValueError("there is no report, since the last call was not a solve")

    def _text(self, write: Callable[..., int]) -> bytes:
        with self._turn:
            text = ctypes.create_string_buffer(4096)
            while (length := write(self._id, text, len(text))) >= len(text):
                text = ctypes.create_string_buffer(length + 1)
            return text.value

    def _call(
        self, function: Callable[..., int], arguments: tuple[Any, ...], entries: int = 0, x: Array | None = None
    ) -> None:
        """Calls the library, whose work is in proportion to the entries, and whose answer goes to x."""
        c.load()  # before the lock, which a fork may have copied while it was held
        with self._turn:
            if entries <= self._quick_entries or threading.current_thread() is not threading.main_thread():
                code = function(self._id, *arguments)
            else:
                code = self._interruptibly(function, arguments)
            if code != c.OK:
                self._complain(code, x)

    def _interruptibly(self, function: Callable[..., int], arguments: tuple[Any, ...]) -> int:
        call = _helper.submit(function, self._id, *arguments)
        try:
            while not wait([call], timeout=0.1).done:
                pass  # a wait without a timeout is deaf to Ctrl-C on Windows
            return call.result()
        finally:
            while not call.done():  # and so is still using the caller's arrays
                with contextlib.suppress(KeyboardInterrupt):
                    self.cancel()
                    wait([call], timeout=0.01)

    def _complain(self, code: int, x: Array | None) -> None:
        if code == c.WARNING:
            for warning in dict.fromkeys(text for report in self.reports for text in report.warnings):
                warnings.warn(warning, AccuracyWarning, stacklevel=_levels_to_caller())
            return
        if code == c.BAD_HANDLE or not self._finalizer.alive:
            raise ValueError(f"the {type(self).__name__} is closed")
        message = self._text(self._library.asolve_message).decode(errors="replace")
        if code == c.BAD_INPUT:
            raise ValueError(message)
        if code not in (c.NOT_CONVERGED, c.SINGULAR, c.CANCELED):
            raise RuntimeError(message)
        report = next((report for report in self.reports if report.status != "converged"), None)
        raise (SingularMatrix if code == c.SINGULAR else NotConverged)(message, report, x if report else None)


def _levels_to_caller() -> int:
    """The stacklevel, for a warning in the calling function, of the first frame outside this package."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
    return next(level for level, frame in enumerate(frames, 1) if frame.f_globals.get("__package__") != __package__)
