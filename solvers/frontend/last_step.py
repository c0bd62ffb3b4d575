"""The last step inside, for a solver that converges to a point just outside its constraints."""

import math
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..model.formulation import Formulation
from ..model.projector import extents
from ..runtime.values import HUGE, Diverged, Point
from .near_misses import NearMisses
from .problems import NotInJournal, UserState
from .restoration import NewtonRestorer

_WINDOW = 10  # times n + 1 points are looked through at once: a few iterations of any method
_OPENING = 4  # times n + 1 points show how large each constraint's values are
_CLOSE, _HAIR = 1e-3, 1e-6  # of that size: the violations that merit a repair, and a remark
_MULTIPLIER = 100.0  # a gain beyond this many times the violation is not owed to the violation
_LEAST_GAIN = 1e-9  # of f
_SHORT = 1e-7  # of the way to the best feasible point, which loses next to none of the gain
_STEPS = 6


class Outsider(NamedTuple):
    """An infeasible point, with its violation and its gain over the best point, both relative."""

    point: Point
    violation: float
    gain: float


class LastStep:
    """Looks for a feasible point beside one that is barely infeasible and clearly better.

    It does so after each `solve`, and during one that stays outside for long. Neither moment
    depends on the budget, so a search with a larger one begins alike.
    """

    def __init__(self, state: UserState, formulation: Formulation, near_misses: NearMisses) -> None:
        self._near_misses = near_misses
        self._state, self._form, self._size = state, formulation, state.dimension + 1
        self._restore = NewtonRestorer(formulation, self._constraints)
        self._unit = extents(formulation.start, formulation.lower, formulation.upper)[0]
        self._recent: deque[tuple[bytes, float, Vector]] = deque()
        self._scales = np.full(state.n_constraints, 1 / HUGE)
        self._held: Outsider | None = None
        self._waited, self._patience = 0, 1
        self._failed: Point | None = None  # the best one with no feasible point beside it
        state.on_rival = self._note

    def attempt(self) -> None:
        """Spend a few calls on the most promising point, if there is one."""
        state, outsider = self._state, self._choose()
        if outsider and not (state.recommended or self._is_rounding(outsider.point)):
            with suppress(Diverged, NotInJournal):
                if (x := self._beside(point := outsider.point)) is not None:
                    state.evaluate_for_result(x[None], "both")
                shift = math.inf if x is None else np.abs(x - self._form.whole(point.x))
                far = (shift > _CLOSE * self._unit).any()
                if far and not (self._failed and self._failed.f <= point.f):
                    self._failed = point
            self._patience *= 2
        self._recent.clear()
        self._scales = self._measure()
        self._held, self._waited, state.errand = None, 0, None

    def missed(self) -> tuple[Point, bool] | None:
        """A point just outside that beats the best one, and whether that makes the best wrong."""
        if not (outsider := self._choose(self._failed)):
            return None
        # Beyond a cusp, the violation alone can bring a gain as large as its cube root.
        decisive = outsider.gain > 10 * max(outsider.violation, 1e-12) ** (1 / 3)
        hair = outsider.violation <= _HAIR
        wrong = bool(decisive and (hair or self._failed))
        return (outsider.point, wrong) if decisive or hair else None

    def _is_rounding(self, point: Point) -> bool:
        """Whether only luck could meet the equalities any better."""
        return self._near_misses.misses_narrowly(point) and self._near_misses.best() is not None

    def _note(self, x: Vector, f: float, g: Vector) -> None:
        self._recent.append((x.tobytes(), f, g))
        if len(self._recent) >= _WINDOW * self._size:
            self._scales = self._measure()
            self._state.rival_excess = _CLOSE * float(self._scales.max(initial=0.0))
            self._held = held = self._choose()
            self._recent.clear()
            self._waited = self._waited + 1 if held and held.violation <= _HAIR else 0
            if self._waited > self._patience:
                self._state.errand = self.attempt

    def _choose(self, *more: Point | None) -> Outsider | None:
        """The point that is best by an exact penalty, if it is close enough and gains enough."""
        state, best = self._state, self._state.best
        points = [p for p in (best, self._held and self._held.point, *more) if p and p.violation]
        rows = [(p.x.tobytes(), p.f, p.g) for p in points if p.f < HUGE] + list(self._recent)
        if not (rows and best):
            return None
        keys, f, g = zip(*rows, strict=True)
        x = np.frombuffer(b"".join(keys)).reshape(len(rows), state.dimension)
        beyond = np.maximum(state.lower - x, x - state.upper) / self._unit[self._form.free]
        violation = np.hstack([np.array(g) / self._measure(), beyond]).max(axis=1, initial=0.0)
        size = np.maximum(np.abs(f), max(state.size_of(best.f if best.f < HUGE else 0), 1 / HUGE))
        merit = np.where(violation <= _CLOSE, f + _MULTIPLIER * size * violation, math.inf)
        i = int(merit.argmin())
        bar = math.inf if best.violation else best.f - max(state.tol or 0, _LEAST_GAIN) * size[i]
        if not merit[i] < bar:
            return None
        point = Point(x[i], f[i], g[i], state.violation(x[i], g[i].max(initial=0.0)))
        return Outsider(point, violation[i], (best.f - f[i]) / size[i])

    def _measure(self) -> Vector:
        """The size of each constraint's values."""
        seen = np.abs([self._scales, *(g for g, _ in self._state.first_g(_OPENING * self._size))])
        return np.asarray(np.where(seen < HUGE, seen, 0.0).max(axis=0))

    def _beside(self, point: Point) -> Vector | None:
        """First on the way to the best feasible point, which takes few calls, then by slopes."""
        form, best = self._form, self._state.best
        x, g = form.admissible(outside := form.whole(point.x)), point.g
        if (x != outside).any():
            g = self._constraints(x[None])[0]
        if best and not best.violation and (over := g > 0).any():
            share = max((g[over] / (g[over] - best.g[over])).max(), 1e-16)
            for stretch in (2, 32, 512):
                if stretch * share <= _SHORT:
                    trial = form.admissible(x + stretch * share * (form.whole(best.x) - x))
                    if (self._constraints(trial[None]) <= 0).all():
                        return trial
        return self._restore(x, g, _STEPS, models=1)

    def _constraints(self, points: Matrix) -> Matrix:
        return self._state.evaluate_for_result(points, "g")
