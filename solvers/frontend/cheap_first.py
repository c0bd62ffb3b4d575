"""`keep_feasible` on nonlinear constraints: they are called first, and free of charge."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.evaluator import KeptConstraints
from ..model.formulation import Formulation
from ..model.projector import NO_START
from ..parts.feasibility import find_feasible
from ..problem import Matrix, Problem, Vector
from ..runtime.state import Wanted
from ..runtime.values import HUGE, StopRun, tame
from .problems import JointUserState, UserState
from .restoration import NewtonRestorer

_STEPS, _MODELS = 40, 20  # Newton's method halves the distance at worst, from far outside a ball
_BISECTIONS = 40
_REPAIR_CALLS = 2000  # for each variable, in the search for a first point inside
_ROUNDING, _NEAR = 1e-13, 1e-4  # of the ranges: between these lie the probes of differences


class KeptRegion:
    """The points that meet the bounds and every marked constraint. They have all variables.

    Making one finds a `start` inside, with the constraints alone.
    """

    def __init__(self, formulation: Formulation) -> None:
        self._form = form = formulation
        marked = [block for block in form.blocks if np.any(block.keep)]
        self._constraints = KeptConstraints(marked, form.equality_tolerance)
        self._restore = NewtonRestorer(form, lambda rows: np.array([self.g(x) for x in rows]))
        start = self._restore(form.start, self.g(form.start), _STEPS, _MODELS)
        self.start = self._search() if start is None else start

    def g(self, x: Vector) -> Vector:
        """The marked constraints at an admissible point."""
        values = self._constraints(x)
        return tame(values)[0] if len(values) else values

    def place(self, x: Vector) -> tuple[Vector, Vector | None]:
        """x if it is inside, or else a point on the boundary near it. The second point is the
        mirror image of x in the first, if x is just outside and that image is inside."""
        x = self._form.admissible(x)
        if ((g := self.g(x)) <= 0).all():
            return x, None
        if (inside := self._restore(x, g, _STEPS, _MODELS)) is None:
            return self._bisect(x), None
        mirror = self._form.admissible(2 * inside - x)
        shifts = np.abs([x - inside, mirror + x - 2 * inside]) / self._restore.unit
        distance, error = shifts.max(axis=1)
        usable = _ROUNDING < distance < _NEAR and error < 1e-3 * distance
        return inside, mirror if usable and (self.g(mirror) <= 0).all() else None

    def _bisect(self, outside: Vector) -> Vector:
        """It needs no slopes, so it also serves whole numbers, and constraints that fail."""
        found = inner = self.start
        for _ in range(_BISECTIONS):
            middle = (inner + outside) / 2
            if (self.g(x := self._form.admissible(middle)) <= 0).all():
                found, inner = x, middle
            else:
                outside = middle
        return found

    def _search(self) -> Vector:
        form, free = self._form, self._form.free

        def g(x: Vector) -> list[float]:
            return [np.maximum(self.g(form.admissible(form.whole(x))), 0).sum()]

        limits: dict[str, Any] = {"lower": form.lower[free], "upper": form.upper[free]}
        budget = _REPAIR_CALLS * int(free.sum())
        problem = Problem(np.sum, g, form.start[free], n_constraints=1, budget=budget, **limits)
        with suppress(StopRun):
            return form.admissible(form.whole(find_feasible(problem, np.random.default_rng(0))))
        raise ValueError(NO_START)


class CheapFirstState(UserState):
    """Evaluates a point outside the region on its boundary instead.

    The solver still sees the marked constraints where it asked. That alone would leave a kink in
    f, which spoils differences. So just outside, the other values are continued along the line
    from the point's mirror image, at the price of a second evaluation. The best point is always
    one that was really evaluated.
    """

    def __init__(self, region: KeptRegion, *args: Any) -> None:
        super().__init__(*args)
        self._region = region
        self._place = lru_cache(1024)(lambda x: region.place(self._whole(np.frombuffer(x))))
        self._inside = lambda x: self._place(x)[0][self._free]
        self._moves_points = True
        self._marked = self.layout.is_marked & ~self.layout.is_linear
        self._of_region = self._marked[self.layout.is_marked]
        self._g_needs_more = not (self._marked | self.layout.is_linear).all()

    def f(self, x: ArrayLike) -> float:
        return float(self.batch(self._checked(x)[None], "f", False)[0][0])

    def g(self, x: ArrayLike) -> Vector:
        return np.asarray(self.batch(self._checked(x)[None], "g", False)[1][0])

    def batch(self, population: Matrix, wanted: Wanted, again: bool) -> tuple[Vector, Matrix]:
        with self.lock:
            rows = np.asarray(population, dtype=float)
            if not rows.size or rows.shape[1:] != (self.dimension,) or not np.isfinite(rows).all():
                return super().batch(rows, wanted, again)
            if wanted == "f if feasible":
                f, g = np.full(len(rows), np.inf), self.batch(rows, "g", False)[1]
                feasible = (g <= 0).all(axis=1)
                f[feasible] = self.batch(rows[feasible], "f", False)[0]
                return f, g
            f, g = self._evaluate(rows, wanted, again)
            if wanted != "f":
                asked = (self.formulation.admissible(self._whole(x)) for x in rows)
                g[:, self._marked] = [self._region.g(x)[self._of_region] for x in asked]
                if self._linear_rows:
                    self._at_given(rows, g)
            return f, g

    def _evaluate(self, rows: Matrix, wanted: Wanted, again: bool) -> tuple[Vector, Matrix]:
        places = [self._place(x.tobytes()) for x in rows]
        needed = wanted != "g" or self._g_needs_more
        mirrors = {i: x for i, (_, x) in enumerate(places) if needed and x is not None}
        points = np.array([*(x for x, _ in places), *mirrors.values()])
        f, g = super().batch(points[:, self._free], wanted, again)
        for j, i in enumerate(mirrors, start=len(places)):
            for values in [f] * (wanted != "g") + [g] * (wanted != "f"):
                finite = np.maximum(np.abs(values[i]), np.abs(values[j])) < HUGE / 3
                values[i] = np.where(finite, 2 * values[i] - values[j], values[i])
        return f[: len(places)], g[: len(places)]


class JointCheapFirstState(CheapFirstState, JointUserState):
    """Runs no simulation for a g-call that the marked and the linear constraints can answer."""

    def _evaluate(self, rows: Matrix, wanted: Wanted, again: bool) -> tuple[Vector, Matrix]:
        if wanted != "g" or self._g_needs_more:
            return super()._evaluate(rows, wanted, again)
        for _ in rows:
            self._count_free_call()
        return np.empty(len(rows)), np.empty((len(rows), self.n_constraints))
