"""Points that just miss being feasible, and the last step that takes one of them inside."""

import math
from bisect import bisect_right
from contextlib import suppress
from itertools import islice

import numpy as np

from ..problem import HUGE, Diverged, Point, Problem, Vector
from .problems import NotInJournal, UserState
from .restoration import NewtonRestorer

OPENING = 4  # times n + 1 points show how large the constraints' terms are
_ROUNDING = 1e-12  # of that size is what sums of floats may be off by
_LAST_DIGIT = 1e-15  # of that size is what they are off by as a rule
_ALIKE = 16  # errors of rounding within this factor differ by luck alone
_PATIENCE = 20  # times n + 1 points outside are several iterations of any method
_CLOSE, _HAIR = 1e-3, 1e-6  # relative violations: the first merits a repair, the second a remark
_LARGEST_SCALE = 100.0  # or the values at a wild start would make any violation seem small
_MULTIPLIER = 100.0  # a gain beyond this many times the violation is not owed to the violation
_LEAST_GAIN = 1e-9  # of f
_SHORT = 1e-7  # of the way to the best feasible point, which loses next to none of the gain
_STEPS = 6


class NearMisses:
    """Keeps the least f for each error in the equalities.

    Where rounding exceeds the tolerance, the point of least error is merely a lucky one, and may
    be far from the optimum that the solver has found.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._points: list[Point] = []
        self._errors: list[float] = []  # theirs, which rise while f falls
        self._size, self._opening = 0.0, OPENING * (problem.dimension + 1)

    @property
    def needs_luck(self) -> bool:
        """Whether the tolerance lies within the last digit of the equalities' terms."""
        return self._problem.equality_tolerance < _LAST_DIGIT * self._size

    def after_f(self, x: Vector, f: float) -> None:
        if f >= HUGE or not (known := self._problem.run_state.g_at.get(x.tobytes())):
            return
        g, error = known
        if self._opening and error < HUGE:
            self._opening -= 1
            self._size = max(self._size, g[-2 * self._problem.n_equalities :].max())
        elif error > _ROUNDING * self._size:
            return
        i = end = bisect_right(self._errors, error)
        if not error or (i and self._points[i - 1].f <= f):
            return
        if self.misses_narrowly(point := Point(x.copy(), f, g, error)):
            while end < len(self._points) and self._points[end].f >= f:
                end += 1
            self._points[i:end], self._errors[i:end] = [point], [error]

    def misses_narrowly(self, point: Point) -> bool:
        """Whether the point meets the bounds and the inequalities, but not the equalities."""
        problem = self._problem
        inequalities = point.g[: len(point.g) - 2 * problem.n_equalities]
        others = problem.run_state.violation(point.x, inequalities.max(initial=0.0))
        return not others and 0 < point.violation < HUGE

    def best(self) -> Point | None:
        """The point of least f among those whose error is no more than rounding."""
        limit = min(_ROUNDING * self._size, _ALIKE * min(self._errors, default=0.0))
        i = bisect_right(self._errors, limit)
        return self._points[i - 1] if i else None


def sufficient_tolerance(error: float) -> str:
    """A round tolerance that admits this error with room to spare, as the user would write it."""
    return f"equality_tolerance={np.power(10.0, math.ceil(math.log10(2 * error))):g}"


class LastStep:
    """Looks for a feasible point beside one that is barely infeasible and clearly better.

    It does so after each `solve`, and during one that stays outside for long. Neither moment
    depends on the budget, so a search with a larger one begins alike.
    """

    def __init__(self, state: UserState, near_misses: NearMisses) -> None:
        self._state, self._form, self._near_misses = state, state.formulation, near_misses
        self._restore = NewtonRestorer(self._form, lambda x: state.evaluate_for_result(x, "g"))
        self._scales, self._measured = np.full(state.n_constraints, 1 / HUGE), False
        self._candidate: Point | None = None
        self._failed: Point | None = None  # the best candidate with no feasible point beside it
        self._waited, self._patience = 0, _PATIENCE * (state.dimension + 1)
        state.on_contender = self._note

    def attempt(self) -> None:
        """Spend a few calls on the most promising point, if there is one."""
        point, misses = self._promising(self._candidate), self._near_misses
        self._waited, self._state.errand = 0, None
        # Where equalities are off by rounding alone, only luck could meet them any better.
        is_rounding = point and misses.misses_narrowly(point) and misses.best()
        if point and not (is_rounding or self._state.recommended):
            with suppress(Diverged, NotInJournal):
                if (x := self._beside(point)) is not None:
                    self._state.evaluate_for_result(x[None], "both")
                shift = math.inf if x is None else np.abs(x - self._form.whole(point.x))
                if (shift > _CLOSE * self._restore.unit).any():
                    self._failed = min(point, self._failed or point, key=self._merit)
            self._patience *= 2
        self._candidate = None

    def missed(self, best: Point) -> tuple[Point, bool] | None:
        """A point just outside that beats the best one, and whether that makes the best wrong."""
        if not (point := self._promising(self._candidate, self._failed)):
            return None
        # Beyond a cusp, the violation alone can bring a gain as large as its cube root.
        violation = max(self._violation(point), 1e-12)
        decisive = best.f - point.f > 10 * violation ** (1 / 3) * self._size(point)
        wrong = decisive and violation <= (10 * _HAIR if self._failed else _HAIR)
        return (point, wrong) if decisive or violation <= _HAIR else None

    def _note(self, point: Point) -> None:
        if not point.violation or point.f >= HUGE:
            return
        if not self._measured:
            self._measure()
        self._candidate = min(point, self._candidate or point, key=self._merit)
        self._waited += self._violation(self._candidate) <= _HAIR
        if self._waited >= self._patience:
            self._state.errand = self.attempt

    def _measure(self) -> None:
        """The first points show how large each constraint's values are."""
        state, count = self._state, OPENING * (self._state.dimension + 1)
        seen = np.abs([self._scales, *(g for g, _ in islice(state.g_at.values(), count))])
        self._scales = np.where(seen < HUGE, seen, 0.0).max(axis=0).clip(max=_LARGEST_SCALE)
        if len(seen) > count or not state.n_constraints:
            self._measured, state.contender_excess = True, _CLOSE * self._scales.max(initial=0.0)

    def _violation(self, point: Point) -> float:
        """Relative to the size of each constraint, and to the range of each variable."""
        beyond = np.maximum(self._state.lower - point.x, point.x - self._state.upper)
        excess = (point.g / self._scales).max(initial=0.0)
        return float((beyond / self._restore.unit[self._form.free]).max(initial=excess))

    def _size(self, point: Point) -> float:
        best = self._state.best
        return max(self._state.size_of(point.f), abs(best.f) if best and best.f < HUGE else 0.0)

    def _merit(self, point: Point) -> float:
        """An exact penalty function, which is infinite unless the point is close."""
        violation = self._violation(point)
        penalty = _MULTIPLIER * self._size(point) * violation
        return point.f + penalty if violation <= _CLOSE else math.inf

    def _promising(self, *points: Point | None) -> Point | None:
        """The point of least merit, if that is clearly below the best feasible f."""
        best, point = self._state.best, min(filter(None, points), key=self._merit, default=None)
        if not (best and point):
            return None
        least_gain = max(self._state.tol or 0.0, _LEAST_GAIN) * self._size(point)
        bar = math.inf if best.violation else best.f - least_gain
        return point if self._merit(point) < bar else None

    def _beside(self, point: Point) -> Vector | None:
        """First on the way to the best feasible point, which takes few calls, then by slopes."""
        form, best, constraints = self._form, self._state.best, self._restore.constraints
        x = form.admissible(outside := form.whole(point.x))
        g = point.g if (x == outside).all() else constraints(x[None])[0]
        if best and not best.violation and (over := g > 0).any():
            share = max((g[over] / (g[over] - best.g[over])).max(), 1e-16)
            for stretch in (2, 32, 512):
                if stretch * share <= _SHORT:
                    trial = form.admissible(x + stretch * share * (form.whole(best.x) - x))
                    if (constraints(trial[None]) <= 0).all():
                        return trial
        return self._restore(x, g, _STEPS, models=1)
