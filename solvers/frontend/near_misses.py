"""Points that only the equalities' tolerance keeps from being feasible."""

import math
from bisect import bisect_right

import numpy as np

from ...preprocess.arrays import Vector
from ..problem import HUGE, Point, Problem

OPENING = 4  # times n + 1 points show how large the constraints' terms are
_ROUNDING = 1e-12  # of that size is what sums of floats may be off by
_LAST_DIGIT = 1e-15  # of that size is what they are off by as a rule
_ALIKE = 16  # errors of rounding within this factor differ by luck alone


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
