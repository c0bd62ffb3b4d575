"""What stands between a solver's `Problem` and the trial of a run."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from time import perf_counter
from typing import Any

import numpy as np

from ...solvers.problem import Vector, problem_on
from ...solvers.runtime.joint import JointState
from ...solvers.runtime.state import RunState
from ...solvers.runtime.values import NOT_FINITE, Status, StopRun
from ...solvers.solver import SolverError
from ..planning.campaign import Settings
from ..suites.base import Verdict, finite
from ..suites.conditions import ConditionedTrial
from .recording import Recording, ViolationLog, count_endings

_KNOWN_BYTES = 2**27  # for the values at simulated points, of which each takes about 400 besides
_RECENT = 100  # g-calls that show on which side of its constraints a solver ends
_ON_EDGE = 1e-2  # of the largest value: a constraint this near to 0 is on either side
_CLEARLY = 1e-4  # a solver that converges from outside violates less than this


class TrialAdapter:
    """It times the calls, applies the conditions, ends the run and judges how it went."""

    def __init__(
        self, view: ConditionedTrial, settings: Settings, budget: int, recording: Recording | None
    ) -> None:
        trial = view.trial
        self.seconds = 0.0
        self._trial, self._view, self._budget, self._recording = trial, view, budget, recording
        self._noisy = bool(settings.noise)
        self._target, self._patience = settings.target or -np.inf, settings.patience
        self._record_f = self._record_at = np.inf  # patience runs from the first feasible point
        self._last_calls: deque[tuple[Vector, float]] = deque(maxlen=_RECENT)
        self._plain = not (view.changes_values or trial.logs_g or recording)
        kind = JointState if settings.budget_unit == "simulations" else RunState
        domain = view.lower, view.upper, trial.integrality
        self._state = state = kind(self._f, self._g, view.n_constraints, budget, domain)
        state.watch = self._watch
        if isinstance(state, JointState):
            state.repeats = self._noisy
            state.capacity = _KNOWN_BYTES / (400 + 8 * (state.dimension + state.n_constraints))
        self._price = 1 if state.joint else 2  # of both f and g at one point
        self._violations = ViolationLog(state, trial) if view.true_violations else None
        if recording:
            recording.endings = state.endings
        tolerance = trial.equality_tolerance if view.n_equalities else 0.0
        self.problem = problem_on(state, view.x0, view.linear, view.n_equalities, tolerance)

    def open(self) -> None:
        """Charge the calls with which a costly trial began."""
        call = self._state.g if self._trial.n_constraints else self._state.f
        with suppress(StopRun):  # the solver's first call raises it again
            for x in self._trial.opening:
                call(x)

    def restart(self) -> None:
        self._last_calls.extend(islice(reversed(self._state.g_at.values()), 1))
        self._trial.restart()
        if self._recording:
            self._recording.restarts.append(self._state.evaluations)

    def close(self) -> None:
        """Make the last charged calls, and check the solver's counts against the trial's own."""
        state, trial = self._state, self._trial
        with state.lock:  # the solver may have left threads behind
            state.status = state.status or Status.FINISHED
        if not trial.logs_g:
            state.settle()
        if (counts := trial.counts()) != (state.f_evals, state.g_evals):
            raise SolverError(
                f"the solver was charged {state.f_evals} f-calls and {state.g_evals} g-calls, but "
                f"the suite has answered {counts[0]} and {counts[1]}: leave the problem's counts "
                "alone, and do not swallow the exceptions of its functions"
            )
        if (left := self._budget - state.evaluations) < 0:
            raise SolverError(
                f"the solver has spent {state.evaluations} evaluations of a budget of "
                f"{self._budget}: leave problem.budget alone"
            )
        if trial.logs_g and (point := self.problem.recommendation):
            state.budget_seen |= left < self._price
            trial.complete(point.x, 2 * left // self._price)
            if self._recording and trial.counts() != counts:
                self._recording.note(point.x, trial)

    def release(self) -> None:
        """Break the cycles that would keep megabytes of remembered points alive."""
        self._state.on_contender = None
        del self.problem, self._state, self._violations

    def findings(self, success: bool) -> dict[str, Any]:
        """Keys of the run's record, once the trial is finished. All values are true ones."""
        trial, state, view = self._trial, self._state, self._view
        best, point = state.best, self.problem.recommendation
        exact = best if view.true_points else None
        best_f, best_violation = self._best()
        if best and not exact and trial.best_f == np.inf:
            best_f, best_violation, _ = trial.judge(best.x)
        verdict, place = Verdict(), {}
        if point:
            verdict = trial.judge(point.x, exact if point is best else None)
            place = trial.locate(point.x)
        return {
            "best_f": finite(best_f),
            "best_violation": finite(best_violation),
            "recommended": {key: finite(v) for key, v in verdict._asdict().items()} | place,
            "simulations": trial.f_evals if state.joint else None,
            "opening_g_evals": len(trial.opening) if trial.n_constraints else 0,
            "wrong_side": not success and self._is_on_wrong_side(),
            "budget_seen": state.budget_seen,
            "endings": count_endings(state.endings),
            "non_finite": state.endings.count(NOT_FINITE),
            **({"violations": self._violations.rows} if self._violations else {}),
            **trial.report(view.x0),
        }

    def _best(self) -> tuple[float, float]:
        if self._trial.best_f < np.inf:
            return self._trial.best_f, 0.0
        best = self._state.best
        return (best.f, best.violation) if best else (np.inf, np.inf)

    def _f(self, x: Vector) -> float:
        start = perf_counter()
        value = self._trial.f(x)
        if not self._plain:
            value = self._view.f(x, value)
            self._after_call(x)
        self.seconds += perf_counter() - start
        return value

    def _g(self, x: Vector) -> Vector:
        start = perf_counter()
        values = self._trial.g(x)
        if not self._plain:
            values = self._view.g(x, values)
            if self._trial.logs_g and self._trial.error <= self._target:
                self._state.status = Status.TARGET
            self._after_call(x)
        self.seconds += perf_counter() - start
        return values

    def _after_call(self, x: Vector) -> None:
        """A costly trial judges a point that a solver names by calls within the budget.

        Under noise a solver may name one as it ends, so they are held back from the outset. The
        solver keeps enough for two points in any case.
        """
        if self._trial.costly and (self._noisy or self._state.recommended):
            self._state.budget = max(self._budget - self._price, min(self._budget, 2 * self._price))
        if self._recording:
            self._recording.note(x, self._trial)

    def _watch(self, x: Vector, value: float) -> Status | None:
        if self._trial.error <= self._target:
            return Status.TARGET
        if not self._patience:
            return None
        f, violation = self._best()
        if violation == 0 and f < self._record_f:
            self._record_f, self._record_at = f, self._state.f_evals
        return Status.STALLED if self._state.f_evals - self._record_at >= self._patience else None

    def _is_on_wrong_side(self) -> bool:
        """Whether most of the last g-calls, or of the last ends of `solve`, kept to g ≥ 0.

        That is what SciPy calls feasible.
        """
        first = self._view.n_walls
        end = self._view.n_constraints - 2 * self._trial.n_equalities
        if self._view.hides_slack or first == end:
            return False
        recent = list(self._state.g_at.values())[-_RECENT:]
        own = slice(first, end)
        return _mostly_positive(self._last_calls, own) or _mostly_positive(recent, own)


def _mostly_positive(calls: Sequence[tuple[Vector, float]], columns: slice) -> bool:
    """Each call is g with its largest excess."""
    wrong = [g[columns] for g, excess in calls if excess > _CLEARLY]
    if 3 * len(wrong) <= 2 * len(calls):
        return False
    low, top = np.min(wrong, axis=1), np.max(wrong, axis=1)
    return 3 * int(((low >= -_ON_EDGE * top) & (top > _CLEARLY)).sum()) > 2 * len(calls)
