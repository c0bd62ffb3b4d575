"""What a search has to show, at its end or at any moment before."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.optimize import OptimizeResult

from ...preprocess.arrays import Vector
from ..model.simulator import EvaluationJob, Values
from ..runtime.values import HUGE, Point, Status, tame
from .last_step import LastStep, NearMisses, sufficient_tolerance
from .monitor import Callback, Monitor
from .problems import UserState

_CODES = ("STALLED", "BUDGET", "CALLBACK", "UNBOUNDED", "TIME", "INTERRUPTED")  # `status` 0 to 5


class Answer:
    """Chooses the point to return, and says what is known of it."""

    def __init__(self, state: UserState, callback: Callback | None) -> None:
        self.state, self._formulation, self._layout = state, state.formulation, state.layout
        report = None if callback is None else lambda point: callback(self._describe(point))
        self.monitor = Monitor(state.problem, report)
        self.near_misses = NearMisses(state.problem)
        self.last_step = LastStep(state, self.near_misses)

    def before_restart(self) -> Status | None:
        """Finish what the solver has left just outside, and say whether the search ends."""
        self.last_step.attempt()
        return self.monitor.before_restart()

    def result(self, status: Status, unused: list[tuple[EvaluationJob, Values]]) -> OptimizeResult:
        """`unused` are the evaluations that are paid for, but that the solver has not seen."""
        point, notes = self._choose(unused)
        result = self._describe(point)
        calls = Counter(job.call for job, _ in unused)
        result.nfev += calls["f"] + calls["fg"]
        result.ngev += calls["g"] + calls["fg"] * bool(self._layout.count)
        flaw = ""
        if point.violation and self.state.best and not self.state.best.violation:
            flaw = "The solver's recommendation is not feasible; "
        elif point.violation:
            flaw = "No feasible point was found; "
        elif point.f == math.inf:
            flaw = "The objective was not evaluated at a feasible point; "
        elif point.f >= HUGE:
            size = "not finite" if result.fun == math.inf else f"above {HUGE:g}"
            flaw = f"The objective was {size} at any feasible point; "
        if self.near_misses.misses_narrowly(point):
            fix = f"{sufficient_tolerance(result.maxcv)} would accept it"
            notes.append(f"Only the equalities fail at x, by {result.maxcv:.2g}: {fix}.")
        elif not flaw and self.near_misses.needs_luck and (missed := self.near_misses.best()):
            notes.append(
                "Rounding exceeds the equalities' tolerance, so x meets them by luck: "
                f"{sufficient_tolerance(self._layout.violation(missed.g))} would suit them"
                + (f", and accept a point with f = {missed.f:.10g}." if missed.f < point.f else ".")
            )
        elif not flaw and point is self.state.best and (found := self.last_step.missed(point)):
            outside, is_wrong = found
            flaw = "No feasible point was found beside the solver's end; " if is_wrong else ""
            rival = f"A point that is infeasible by only {outside.violation:.2g}"
            notes.append(f"{rival} has f = {outside.f:.10g}, so x may not be optimal.")
        return conclude(result, status, flaw, notes)

    def best(self, unused: list[tuple[EvaluationJob, Values]]) -> Point | None:
        """The best of all evaluated points. Among infeasible ones, those with an f come first."""
        points = [p for p in (self.state.best, self.monitor.reported, *self._points(unused)) if p]
        ranks = [(p.violation > 0, p.f == math.inf, p.violation, p.f) for p in points]
        return points[ranks.index(min(ranks))] if points else None

    def _choose(self, unused: list[tuple[EvaluationJob, Values]]) -> tuple[Point, list[str]]:
        state = self.state
        if (named := state.recommended) and (named := self._checked(named)):
            if not state.estimated:
                return named, []
            return named, ["The solver recommends x, and its values there are estimates."]
        unknown = np.full(self._layout.count, math.inf)
        best = self.best(unused) or Point(state.problem.x0, math.inf, unknown, math.inf)
        missed = self.near_misses.best()
        if missed and best.violation and missed.f < best.f:
            return missed, []
        return best, []

    def _checked(self, point: Point) -> Point | None:
        """A recommendation with the true values of the linear constraints, if it is complete."""
        layout, g = self._layout, point.g
        if layout.is_linear.any():
            x = self._formulation.whole(point.x)
            g = np.where(layout.is_linear, layout.assemble(x, layout.blanks()), g)
        if point.f == math.inf or (g == math.inf).any():
            return None
        return Point(point.x, point.f, g, self.state.violation(point.x, g.max(initial=0.0)))

    def _points(self, evaluations: Iterable[tuple[EvaluationJob, Values]]) -> Iterator[Point]:
        state, formulation = self.state, self._formulation
        f_at: dict[bytes, float] = {}
        g_at: dict[bytes, Vector] = {}
        for (call, x), values in evaluations:
            key = x[formulation.free].tobytes()
            if call != "g":
                f_at[key] = state.clip(x[formulation.free], values.f)
            if call != "f" or not formulation.simulator.names:
                g_at[key] = state.assemble(x, values) if self._layout.count else np.empty(0)
        for key in f_at | g_at:
            f, g = state.seen(x := np.frombuffer(key))
            g, excess = tame(g_at[key]) if len(g_at.get(key, ())) else (g, g.max(initial=0.0))
            if excess < math.inf:
                yield Point(x, f_at.get(key, f), g, state.violation(x, excess))

    def _describe(self, point: Point) -> OptimizeResult:
        f = point.f
        if f == math.inf:
            f = math.nan  # not evaluated
        elif abs(f) >= HUGE:
            f = self.state.unclipped.get(point.x.tobytes(), math.copysign(math.inf, f))
        return OptimizeResult(
            x=self._formulation.whole(point.x).copy(),
            fun=f,
            maxcv=max(point.violation, self._layout.violation(point.g)) + 0.0,
            nfev=self.state.f_evals,
            ngev=self.state.g_evals,
            nit=self.monitor.improvements,
        )


def conclude(result: OptimizeResult, status: Status, flaw: str, notes: list[str]) -> OptimizeResult:
    """Add the verdict to a result. A `flaw` is the first half of a sentence, and denies success."""
    result.success = not flaw and status not in (Status.UNBOUNDED, Status.INTERRUPTED)
    result.status = _CODES.index(status.name)
    ending = flaw + status.value if flaw else status.value.capitalize()
    result.message = " ".join([ending + ".", *notes])
    return result
