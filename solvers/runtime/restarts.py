"""Run a solver on a problem, with restarts."""

import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

import numpy as np

from ..parts.box import sampling_box
from ..problem import Diverged, Problem, Status, StopRun
from ..solver import Solver, SolverError


def run_solver(
    solver: Solver,
    problem: Problem,
    rng: np.random.Generator,
    *,
    max_restarts: int | None = None,
    on_restart: Callable[[], Status | None] | None = None,
) -> tuple[Status, str]:
    """Call `solver.solve` until the problem stops it, and return why it ended, also in words.

    A restart begins near the first start, as in COCO's own proposals: a triangular step of at
    most a tenth of each variable's range. `on_restart` is called before it, and prevents it by
    returning a status.

    Raises:
        SolverError: If the solver evaluates nothing, or swallows the stop signal and goes on.
    """

    def apart() -> Iterator[tuple[Status, str] | StopIteration]:
        """An ejection from an `except` clause leaves its exception as the one being handled. In a
        generator, that state ends with it."""
        try:
            yield _restart(solver, problem, rng, max_restarts, on_restart)
        except StopIteration as error:  # a user's, which must not leave a generator
            yield error

    with _Ejector(solver.name, problem):
        (ending,) = apart()
    if isinstance(ending, StopIteration):
        raise ending
    return ending


def _restart(
    solver: Solver,
    problem: Problem,
    rng: np.random.Generator,
    max_restarts: int | None,
    on_restart: Callable[[], Status | None] | None,
) -> tuple[Status, str]:
    first = problem.x0.copy()
    lower, upper = sampling_box(problem, first)
    while True:
        before, problem.converged = problem._calls(), None
        try:
            reason = solver.solve(problem, rng)
        except StopRun as stop:
            return stop.status, stop.status.value
        except Diverged:
            reason = "the solver proposed a point that is not finite"
        status = problem._status or (
            Status.BUDGET if problem.evaluations >= problem._budget else None
        )
        if status:
            return status, status.value
        if problem._calls() == before:
            raise SolverError(
                f"{solver.name} returned without evaluating anything: "
                "its solve() must call problem.f or problem.g at a finite point"
            )
        if problem.restarts == max_restarts:
            return Status.FINISHED, reason if isinstance(reason, str) else Status.FINISHED.value
        if on_restart and (status := on_restart()):
            return status, status.value
        problem.restarts += 1
        step = rng.triangular(-1, 0, 1, problem.dimension) * (upper - lower) / 10
        problem.x0 = np.clip(first + step, problem.lower, problem.upper)


class _Ejector:
    """Gets out of a solver that swallows the stop signal in a bare `except:` and goes on calling.

    No exception from `problem.f` can leave such a loop. A trace function can raise one at any line,
    though, so it tries one line after another until it hits one that no `try` covers.
    """

    def __init__(self, name: str, problem: Problem) -> None:
        self._name, self._problem = name, problem
        self._attempts = self._lines_left = 0
        self._armed = False

    def __enter__(self) -> None:
        self._tracer = sys.gettrace()
        self._problem._on_ignored_stop = self._arm

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._problem._on_ignored_stop = None
        if not self._attempts:
            return
        sys.settrace(self._tracer)
        if isinstance(error, _Ejected):
            raise SolverError(
                f"{self._name} goes on calling the problem after the run is over: it swallows the "
                "stop signal, so replace its bare `except:` by `except Exception:`"
            ) from None

    def _arm(self) -> None:
        if self._armed:
            return
        self._armed, self._lines_left = True, self._attempts
        self._attempts += 1
        frame: FrameType | None = sys._getframe()
        while frame and frame.f_code is not _restart.__code__:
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


class _Ejected(BaseException):
    """Raised inside a solver that does not stop."""
