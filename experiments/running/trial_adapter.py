"""What stands between a solver's `Problem` and the trial of a run."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from time import perf_counter
from typing import Any

import numpy as np

from ...preprocess.arrays import Vector
from ...solvers.problem import Problem, Status, StopRun, settle
from ..planning.campaign import Settings
from ..suites.base import Trial, Verdict, finite
from ..suites.conditions import ConditionedTrial

_CLOSING = 2  # one g-call and one f-call tell the truth about a recommended point
_LEAST = 4  # evaluations that a solver keeps in any case
_RECENT = 100  # g-calls that show on which side of its constraints a solver ends
_ON_EDGE = 1e-2  # of the largest value: a constraint this near to 0 is on either side
_CLEARLY = 1e-4  # a solver that converges from outside violates less than this


class TrialAdapter:
    """It times the calls, applies the conditions, ends the run and judges how it went."""

    def __init__(
        self,
        trial: Trial,
        view: ConditionedTrial,
        settings: Settings,
        budget: int,
        tracer: Callable[[dict[str, Any]], None] | None,
    ) -> None:
        self.seconds = 0.0
        self._trial, self._view, self._budget = trial, view, budget
        self._restricted, self._noisy = settings.restricted, bool(settings.noise)
        self._target, self._patience = settings.target or -math.inf, settings.patience
        self._record_f, self._record_at = math.inf, 0
        self._endings: deque[tuple[Vector, float]] = deque(maxlen=_RECENT)
        plain = not (view.changes_g or trial.logs_g)
        self.problem = Problem(
            self._f if plain else self._seen_f,
            self._g if plain else self._seen_g,
            view.x0,
            n_constraints=view.n_constraints,
            budget=budget,
            lower=view.lower,
            upper=view.upper,
            linear=view.linear,
            n_equalities=view.n_equalities,
            equality_tolerance=trial.equality_tolerance if view.n_equalities else 0.0,
            integrality=trial.integrality,
            watch=self._watch,
            tracer=tracer,
        )

    def open(self) -> None:
        """Charge the calls with which a costly trial began."""
        call = self.problem.g if self._trial.n_constraints else self.problem.f
        with suppress(StopRun):  # the solver's first call raises it again
            for x in self._trial.opening:
                call(x)

    def restart(self) -> None:
        self._endings.extend(islice(reversed(self.problem._g_at.values()), 1))
        self._trial.restart()

    def close(self) -> None:
        """Make the last charged calls."""
        if not self._trial.logs_g:
            settle(self.problem)
        elif point := self.problem.recommendation:
            left = self._budget - self.problem.evaluations
            self.problem._budget_seen |= left < _CLOSING
            self._trial.complete(point.x, left)

    def findings(self, success: bool) -> dict[str, Any]:
        """Keys of the run's record, once the trial is finished. All values are true ones."""
        trial, best, point = self._trial, self.problem.best, self.problem.recommendation
        exact = None if self._view.blurs else best
        best_f, best_violation = self._best()
        if best and not exact and trial.best_f == math.inf:
            best_f, best_violation, _ = trial.judge(best.x)
        verdict, place = Verdict(), {}
        if point:
            verdict = trial.judge(point.x, exact if point is best else None)
            place = trial.locate(point.x)
        return {
            "best_f": finite(best_f),
            "best_violation": finite(best_violation),
            "recommended": {key: finite(v) for key, v in verdict._asdict().items()} | place,
            "simulations": None,
            "opening_g_evals": len(trial.opening) if trial.n_constraints else 0,
            "wrong_side": not success and self._is_on_wrong_side(),
            "budget_seen": self.problem._budget_seen,
            **trial.report(self._view.x0),
        }

    def _best(self) -> tuple[float, float]:
        """The f and the violation of the best point."""
        if self._trial.best_f < math.inf:
            return self._trial.best_f, 0.0
        best = self.problem.best
        return (best.f, best.violation) if best else (math.inf, math.inf)

    def _f(self, x: Vector) -> float:
        start = perf_counter()
        value = self._trial.f(x)
        self.seconds += perf_counter() - start
        return value

    def _g(self, x: Vector) -> Vector:
        start = perf_counter()
        values = self._trial.g(x)
        self.seconds += perf_counter() - start
        return values

    def _seen_f(self, x: Vector) -> float:
        start = perf_counter()
        value = self._trial.f(x)
        if self._view.blurs:
            value = self._view.f(value)
        self._reserve()
        self.seconds += perf_counter() - start
        return value

    def _seen_g(self, x: Vector) -> Vector:
        start = perf_counter()
        values = self._view.g(x, self._trial.g(x))
        if self._trial.logs_g and self._trial.error <= self._target:
            self.problem._status = Status.TARGET
        self._reserve()
        self.seconds += perf_counter() - start
        return values

    def _reserve(self) -> None:
        """A costly trial judges a point that a solver names by calls within the budget.

        Under noise a solver may name one as it ends, so they are held back from the outset.
        """
        if self._trial.costly and (self._noisy or self.problem._recommended):
            self.problem.budget = max(self._budget - _CLOSING, min(self._budget, _LEAST))

    def _watch(self, x: Vector, value: float) -> Status | None:
        if self._trial.error <= self._target:
            return Status.TARGET
        return Status.STALLED if self._patience and self._has_stalled(self._patience) else None

    def _has_stalled(self, patience: int) -> bool:
        """Patience starts to run at the first feasible point."""
        f, violation = self._best()
        if violation == 0 and f < self._record_f:
            self._record_f, self._record_at = f, self.problem.f_evals
        return self._record_f < math.inf and self.problem.f_evals - self._record_at >= patience

    def _is_on_wrong_side(self) -> bool:
        """Whether most of the last g-calls, or of the last ends of `solve`, kept to g ≥ 0.

        That is what SciPy calls feasible.
        """
        first = self._view.n_walls
        end = self._view.n_constraints - 2 * self._trial.n_equalities
        if self._restricted or first == end:
            return False
        recent = list(islice(reversed(self.problem._g_at.values()), _RECENT))
        return any(_mostly_positive(calls, slice(first, end)) for calls in (self._endings, recent))


def _mostly_positive(calls: Sequence[tuple[Vector, float]], columns: slice) -> bool:
    """Each call is g with its largest excess."""
    wrong = [g[columns] for g, excess in calls if excess > _CLEARLY]
    if 3 * len(wrong) <= 2 * len(calls):
        return False
    low, top = np.min(wrong, axis=1), np.max(wrong, axis=1)
    return 3 * int(((low >= -_ON_EDGE * top) & (top > _CLEARLY)).sum()) > 2 * len(calls)
