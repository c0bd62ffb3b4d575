"""Keep a solver to its run: in the threads and processes that it starts, and after the stop."""

import inspect
import mmap
import os
import signal
import sys
import threading
from contextlib import suppress
from types import CodeType, FrameType
from typing import Any

from ..solver import SolverError
from .state import RunState
from .values import Diverged, Status, StopRun

_CALLS_TO_UNWIND = 1000  # a library in C may finish a whole population before it sees the stop
_TASKS_TO_UNWIND = 100_000  # and a pool of threads works off all that was submitted to it
_FORKS = (
    "calls the problem in a forked process, where the calls cannot be counted: "
    "pass the whole population to problem.evaluate instead"
)


class _StopInThread(StopRun, Exception):
    """A pool of threads hands only an `Exception` back to its caller, and hangs on any other."""


class _DivergedInThread(Diverged, Exception):
    """Likewise."""


class _Ejected(BaseException):
    """Raised inside a solver that does not stop."""


class Supervisor:
    """Sees that the signals of a run reach its solver, and that no call escapes the count.

    A call in a forked process makes no evaluation, and fails the run. The child sets a shared
    flag, in case its error is swallowed. It also interrupts its parent, which may be waiting for
    an answer that will never come. A run that does not fork pays nothing for this.
    """

    def __init__(self, name: str, state: RunState, caller: CodeType) -> None:
        """`caller` is the code of the function that calls `solve`."""
        self._name, self._state, self._caller = name, state, caller
        self._pid, self._thread = os.getpid(), threading.current_thread()
        self._refused = self._refused_in_threads = self._attempts = self._lines_left = 0
        self._armed = False
        self._called_in_child: mmap.mmap | None = None
        self._old_handler: Any = None

    def __enter__(self) -> None:
        self._tracer, self._state.on_signal = sys.gettrace(), self._on_signal
        _AT_WORK.append(self)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._state.on_signal = None
        if self._attempts:
            sys.settrace(self._tracer)
        _AT_WORK.remove(self)
        if self._old_handler is not None:
            signal.signal(signal.SIGURG, self._old_handler)
        if self._called_in_child and self._called_in_child[0]:
            raise SolverError(f"{self._name} {_FORKS}") from None
        if isinstance(error, _Ejected):
            raise SolverError(
                f"{self._name} goes on calling the problem after the run is over: it swallows the "
                "stop signal, so replace its bare `except:` by `except Exception:`"
            ) from None

    def before_fork(self) -> None:
        """Prepare the child's alarm. SIGURG is ignored by default, so a late one is harmless."""
        self._called_in_child = self._called_in_child or mmap.mmap(-1, 1)
        if self._old_handler is None and self._thread is threading.main_thread():
            with suppress(ValueError):  # it is another thread that forks
                self._old_handler = signal.signal(signal.SIGURG, self._interrupt)

    def in_child(self) -> None:
        """Have every call refused."""
        self._state.status, self._state.lock = Status.INTERRUPTED, threading.RLock()

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        flag = self._called_in_child
        if flag and flag[0] and self._state.status is not Status.INTERRUPTED:
            self._state.status = Status.INTERRUPTED
            raise StopRun(Status.INTERRUPTED)

    def _on_signal(self, raised: StopRun | Diverged) -> None:
        if self._called_in_child and os.getpid() != self._pid:
            self._called_in_child[0] = 1
            with suppress(OSError):
                os.kill(self._pid, signal.SIGURG)
            raise SolverError(f"{self._name} {_FORKS}")
        if threading.current_thread() is not self._thread:
            if isinstance(raised, Diverged):
                raise _DivergedInThread(raised.reason)
            self._refused_in_threads += 1
            if self._refused_in_threads <= _TASKS_TO_UNWIND:
                raise _StopInThread(raised.status)
        elif isinstance(raised, StopRun):
            self._refused += 1
            if self._refused > _CALLS_TO_UNWIND and not self._armed:
                self._arm()

    def _arm(self) -> None:
        """No exception from `problem.f` can leave a loop with a bare `except:`. A trace function
        can raise one at any line, so it tries one after another until no `try` covers it."""
        self._armed, self._lines_left = True, self._attempts
        self._attempts += 1
        frame = inspect.currentframe()
        while frame and frame.f_code is not self._caller:
            if frame.f_globals.get("__package__") not in (__package__, "cocons.solvers"):
                frame.f_trace = self._trace
            frame = frame.f_back
        sys.settrace(lambda *_: None)

    def _trace(self, frame: FrameType, event: str, argument: object) -> Any:
        if event == "line" and self._armed:
            self._lines_left -= 1
            if self._lines_left < 0:
                self._armed = False
                raise _Ejected
        return self._trace


_AT_WORK: list[Supervisor] = []


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: list(map(Supervisor.before_fork, _AT_WORK.copy())),
        after_in_child=lambda: list(map(Supervisor.in_child, _AT_WORK.copy())),
    )
