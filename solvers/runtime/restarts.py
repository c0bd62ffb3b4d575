"""Run a solver on a problem, with restarts."""

from collections.abc import Callable, Iterator

import numpy as np

from ..parts.bounds import sampling_box
from ..problem import Problem
from ..solver import Solver, SolverError
from .supervision import Supervisor
from .values import Diverged, Status, StopRun


def run_solver(
    solver: Solver,
    problem: Problem,
    rng: np.random.Generator,
    max_restarts: int | None = None,
    on_restart: Callable[[], Status | None] | None = None,
) -> tuple[Status, str]:
    """Call `solver.solve` until the problem stops it, and return why it ended, also in words.

    A restart begins near the first start, as in COCO's own proposals: a triangular step of at
    most a tenth of each variable's range. `on_restart` is called before it, and prevents it by
    returning a status. Why each `solve` ended is added to the `endings` of the run's state.

    Raises:
        SolverError: If the solver evaluates nothing, swallows the stop signal and goes on, or
            calls the problem in a forked process.
    """

    def restarts() -> tuple[Status, str]:
        state, first = problem.run_state, problem.x0.copy()
        lower, upper = sampling_box(problem, first)
        while True:
            before, state.converged, status = state.evaluations + state.free_calls, None, None
            try:
                told = solver.solve(problem, rng)
            except StopRun as stop:
                status, told = stop.status, None
            except Diverged as signal:
                told = signal.reason
            status = status or state.status
            ending = (status or Status.FINISHED).value
            state.endings.append(told if isinstance(told, str) and not status else ending)
            if status := status or (Status.BUDGET if state.evaluations >= state.budget else None):
                return status, status.value
            if state.evaluations + state.free_calls == before:
                fix = "its solve() must call problem.f or problem.g at a finite point"
                raise SolverError(f"{solver.name} returned without evaluating anything: {fix}")
            if state.restarts == max_restarts:
                return Status.FINISHED, state.endings[-1]
            if on_restart and (status := on_restart()):
                return status, status.value
            state.restarts += 1
            step = rng.triangular(-1, 0, 1, problem.dimension) * (upper - lower) / 10
            problem.x0 = np.clip(first + step, problem.lower, problem.upper)

    def apart() -> Iterator[tuple[Status, str] | StopIteration]:
        """An ejection from an `except` clause leaves its exception as the one being handled. In a
        generator, that state ends with it."""
        try:
            yield restarts()
        except StopIteration as error:  # a user's, which must not leave a generator
            yield error

    with Supervisor(solver.name, problem.run_state, restarts.__code__):
        (ending,) = apart()
    if isinstance(ending, StopIteration):
        raise ending
    return ending
