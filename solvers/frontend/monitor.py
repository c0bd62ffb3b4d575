"""Watch a search: when it ends apart from its budget, and the progress line of `disp=True`."""

import inspect
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..problem import HUGE, Point, Problem, Status
from ..solver import abridged

_FAR = 1e13  # times the size of the start: a best point out there shows an unbounded problem
_LEVEL_CALLS = 20  # times n + 1: more than any model's probes, which agree as a matter of course

Callback = Callable[[OptimizeResult], Any]
_REDRAW = 0.2  # seconds, on a terminal
_NEW_LINE = 10.0  # seconds, in a log


def read_callback(callback: Any) -> Callback | None:
    """Any of SciPy's forms as a function of the result so far."""
    if callback is None:
        return None
    if not callable(callback):
        raise ValueError(f"callback is {abridged(callback)}: give a function, or None")
    try:
        signature = inspect.signature(callback)
    except ValueError:  # some built-in functions have none
        return lambda result: callback(result.x)
    if set(signature.parameters) == {"intermediate_result"}:
        return lambda result: callback(intermediate_result=result)
    try:
        signature.bind(None)
    except TypeError:
        if "convergence" in signature.parameters:  # differential_evolution's measure has no match
            return lambda result: callback(result.x, convergence=0.0)
        return lambda result: callback(result.x, result)
    return lambda result: callback(result.x)


class Monitor:
    """Follows the best point: reports it, and ends a search that stalls or runs away."""

    def __init__(self, problem: Problem, report: Callable[[Point], Any] | None) -> None:
        """`report` gets each new best point, and returns True to end the search."""
        self._problem, self._state, self._report = problem, problem.run_state, report
        self._far = _FAR * np.abs(problem.x0).max(initial=1.0)
        self.reported: Point | None = None  # the last best point at which f was known
        self.improvements = 0
        self._at_restart: Point | None = None
        self._low, self._high, self._level_calls = np.inf, -np.inf, 0

    def after_improvement(self) -> Status | None:
        best = self._state.best
        if best is None or best is self.reported or best.f == np.inf:
            return None
        self.reported = best
        self.improvements += 1
        if self._report:
            try:
                answer = self._report(best)
            except StopIteration:
                answer = True
            if isinstance(answer, bool | np.bool_) and answer:
                return Status.CALLBACK
        if best.violation:
            return None
        unlimited = np.isinf(np.where(best.x > 0, self._state.upper, self._state.lower))
        escaped = (np.abs(best.x[unlimited]) > self._far).any()
        return Status.UNBOUNDED if escaped or best.f <= -HUGE else None

    def end_level_run(self, f: float) -> None:
        """End a run whose values have long agreed within `tol`, unless the solver sees to that."""
        state, best = self._state, self._state.best
        if state.heeds_tol or f >= HUGE or not best or best.violation:
            return
        self._low, self._high = min(self._low, f), max(self._high, f)
        self._level_calls += 1
        if max(self._high, best.f) - self._low > state.negligible(f):
            self._low, self._high, self._level_calls = f, f, 0
        elif self._level_calls >= _LEVEL_CALLS * (state.dimension + 1):
            self._level_calls = 0
            state.end_solve("the values agree within tol")

    def before_restart(self) -> Status | None:
        """Stop once a whole run has brought no gain beyond `tol`, or in the first ten digits."""
        problem = self._problem
        old, new = self._at_restart, problem.best
        self._at_restart = new
        if problem.converged is not None:
            return Status.STALLED if problem.converged else None
        if old is None or new is None or new.violation < (1 - 1e-6) * old.violation:
            return None
        moved = np.abs(new.x - old.x).max() > 1e-11 * np.abs(problem.x0 - old.x).max()
        least = self._state.negligible(new.f) if problem.tol else 1e-10 * abs(new.f)
        gained = not new.violation and old.f - new.f > least
        return None if moved and gained else Status.STALLED


class ProgressLine:
    """One line on standard error, which a terminal redraws in place."""

    def __init__(self, budget: int, joint: bool) -> None:
        self._budget, self._joint = budget, joint
        self._in_place = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._started, self._shown, self._width = time.monotonic(), -np.inf, 0

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._shown >= (_REDRAW if self._in_place else _NEW_LINE)

    def show(self, result: OptimizeResult, *, last: bool = False) -> None:
        self._shown = time.monotonic()
        count = result.nfev if self._joint else result.nfev + result.ngev
        unit = "simulations" if self._joint else "evaluations"
        line = f"{count:,} of {self._budget:,} {unit}, f = {result.fun:.10g}, "
        line += f"violation {result.maxcv:.2g}, {self._shown - self._started:.0f} s"
        if self._in_place:
            line, self._width = "\r" + line.ljust(self._width), len(line)
        end = f"\n{result.message}\n" if last else "" if self._in_place else "\n"
        print(line, end=end, file=sys.stderr, flush=True)
