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


class _StopInThread(StopRun, Exception):
    """A pool of threads hands only an `Exception` back to its caller, and hangs on any other."""


class _DivergedInThread(Diverged, Exception):
    """Likewise."""


class _Ejected(BaseException):
    """Raised inside a solver that does not stop."""


class Supervisor:
    """Sees that the signals of a run reach its solver, and end it.

    No exception from `problem.f` can leave a loop with a bare `except:`. A trace function can raise
    one at any line, though, so it tries one line after another until it hits one that no `try`
    covers.
    """

    def __init__(self, name: str, state: RunState, caller: CodeType) -> None:
        """`caller` is the code of the function that calls `solve`."""
        self._name, self._state, self._caller = name, state, caller
        self._thread, self._forks = threading.get_ident(), _ForkAlarm(name, state)
        self._refused = self._refused_in_threads = self._attempts = self._lines_left = 0
        self._armed = False

    def __enter__(self) -> None:
        self._tracer = sys.gettrace()
        self._state.on_signal = self._on_signal
        _ALARMS.append(self._forks)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._state.on_signal = None
        if self._attempts:
            sys.settrace(self._tracer)
        _ALARMS.remove(self._forks)
        self._forks.close()
        if isinstance(error, _Ejected):
            raise SolverError(
                f"{self._name} goes on calling the problem after the run is over: it swallows the "
                "stop signal, so replace its bare `except:` by `except Exception:`"
            ) from None

    def _on_signal(self, raised: StopRun | Diverged) -> None:
        self._forks.ring_if_forked()
        if threading.get_ident() != self._thread:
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


class _ForkAlarm:
    """Fails a run whose problem is called in a forked process, where no call would be counted.

    The child makes no evaluation. It sets a shared flag, in case its error is swallowed, and
    sends its parent a signal, in case the parent waits for an answer that will never come.
    A run that does not fork pays nothing for this.
    """

    def __init__(self, name: str, state: RunState) -> None:
        self._name, self._state, self._pid = name, state, os.getpid()
        self._on_main_thread = threading.current_thread() is threading.main_thread()
        self._flag: mmap.mmap | None = None
        self._previous_handler: Any = None

    def before_fork(self) -> None:
        if self._flag is None:
            self._flag = mmap.mmap(-1, 1)
        if self._on_main_thread and self._previous_handler is None:
            with suppress(ValueError):  # only the main thread may do this
                # SIGURG is ignored by default, so a late one does no harm.
                self._previous_handler = signal.signal(signal.SIGURG, self._interrupt)

    def in_child(self) -> None:
        self._state.status, self._state.lock = Status.INTERRUPTED, threading.RLock()

    def ring_if_forked(self) -> None:
        if self._flag is not None and os.getpid() != self._pid:
            self._flag[0] = 1
            with suppress(OSError):
                os.kill(self._pid, signal.SIGURG)
            raise self._error()

    def close(self) -> None:
        if self._previous_handler is not None:
            signal.signal(signal.SIGURG, self._previous_handler)
        if self._flag is not None and self._flag[0]:
            raise self._error() from None

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self._flag and self._flag[0] and self._state.status is not Status.INTERRUPTED:
            self._state.status = Status.INTERRUPTED
            raise StopRun(Status.INTERRUPTED)

    def _error(self) -> SolverError:
        return SolverError(
            f"{self._name} calls the problem in a forked process, where the calls cannot be "
            "counted: pass the whole population to problem.evaluate instead"
        )


_ALARMS: list[_ForkAlarm] = []  # of the runs that are under way
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: [alarm.before_fork() for alarm in _ALARMS.copy()],
        after_in_child=lambda: [alarm.in_child() for alarm in _ALARMS],
    )
