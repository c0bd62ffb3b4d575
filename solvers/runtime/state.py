"""The state of a run: its counts, budget, status, best point and recent values."""

import math
import threading
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, Literal, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from ...preprocess.arrays import Mask, Matrix, Vector
from .values import HUGE, Diverged, Point, Status, StopRun, tame

Wanted = Literal["f", "g", "both", "f if feasible"]
Objective = Callable[[Vector], float]
Function = Callable[[Vector], ArrayLike]
Box = tuple[Vector, Vector, Mask | bool]  # the lower and the upper bounds, and the whole variables

_NO_VALUES: Vector = np.empty(0)
_REMEMBERED = 8192  # f and g meet in `best` if they are called at most half as many points apart


class RunState:
    """Makes, counts and limits the evaluations behind a `Problem` and all its copies.

    The harness and `minimize` steer a run through this object. The arguments are those of
    `Problem`, and so are the attributes that have no description here.
    """

    joint = False
    tol: float | None = None
    watch: Callable[[Vector, float], Status | None] | None = None
    tracer: Callable[[dict[str, float | list[float]]], None] | None = None

    def __init__(
        self, f: Objective, g: Function | None, n_constraints: int, budget: int, domain: Box
    ) -> None:
        lower, upper, integrality = domain
        self.dimension, self.n_constraints = len(lower), n_constraints
        self.lower, self.upper, self.integrality = lower, upper, integrality
        self.budget = budget
        self.f_evals = self.g_evals = self.restarts = 0
        self.free_calls = 0  # the calls that cost nothing, as at a known point of a joint problem
        self.best: Point | None = None
        self.converged: bool | None = None
        self.warnings: list[str] = []
        self.status: Status | None = None  # once this is set, every call is refused
        self.endings: list[str] = []  # why each call of `solve` ended
        self.recommended: Point | None = None
        self.estimated = False  # whether the values of `recommended` differ from those seen there
        self.budget_seen = False  # whether the budget can have shaped the run before it ended it
        self.heeds_tol = False  # whether the solver asks what is negligible, and so ends its runs
        self.on_contender: Callable[[Point], None] | None = None
        """Sees each point that beats `best` in its excess of g, or in f."""
        self.contender_excess = math.inf
        """`on_contender` is spared the points that beat it in f alone, if their g exceeds this."""
        self.g_at: dict[bytes, tuple[Vector, float]] = {}
        """g and its largest excess at the recent points, the oldest first."""
        self.on_signal: Callable[[StopRun | Diverged], None] | None = None
        """Sees each signal before it is raised in the solver, and may raise another instead."""
        self.lock = threading.RLock()  # held during each call, so that several threads take turns
        self._f, self._g, self._shape = f, g, lower.shape
        self._f_at: dict[bytes, float] = {}
        self._g_was_last = False
        self._moves_points = bool(np.any(integrality))
        self._first_f: float | None = None

    def __deepcopy__(self, memo: object) -> Self:
        """Libraries copy the object that holds a problem. All the copies belong to one run."""
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a Problem cannot be pickled, since the calls of the unpickled one would not be "
            "counted: keep it in this process, and pass whole populations to problem.evaluate"
        )

    @property
    def evaluations(self) -> int:
        return self.f_evals + self.g_evals

    def f(self, x: ArrayLike) -> float:
        with self.lock:
            return self._call_f(self._checked(x, self._moves_points))

    def g(self, x: ArrayLike) -> Vector:
        with self.lock:
            return self._call_g(self._checked(x, self._moves_points)).copy()

    def batch(self, population: Matrix, wanted: Wanted, again: bool) -> tuple[Vector, Matrix]:
        """f and g of the rows, in their order. What is not `wanted` is left undefined."""
        with self.lock:
            rows, diverged = self._rows(population)
            f, g = np.empty(len(rows)), np.empty((len(rows), self.n_constraints))
            for i, x in enumerate(self._dispatch(rows, wanted, again)):
                if wanted != "f":
                    g[i] = values = self._call_g(x)
                if wanted == "f if feasible" and len(values) and values[values.argmax()] > 0:
                    f[i] = math.inf
                elif wanted != "g":
                    f[i] = self._call_f(x)
            if diverged:
                self._admit()
                self._signal(Diverged())
            return f, g

    def recommend(self, x: ArrayLike, f: float | None, g: ArrayLike | None) -> None:
        """Keep the solver's answer. Values that it does not give are those last seen at x."""
        point = self._snap(np.array(x, dtype=float))
        if point.shape != (self.dimension,) or not np.isfinite(point).all():
            raise ValueError(f"recommend needs one finite point of shape ({self.dimension},)")
        seen_f, seen_g = self.seen(point)
        values = seen_g if g is None else np.array(g, dtype=float)
        if values.shape != (self.n_constraints,):
            raise ValueError(f"recommend needs g with the {self.n_constraints} values of problem.g")
        values = np.where(np.isnan(values), HUGE, values)
        value = seen_f if f is None else HUGE if math.isnan(f) else float(f)
        violation = self.violation(point, values.max(initial=0.0))
        self.recommended = Point(point, value, values, violation)
        self.estimated = value != seen_f or not np.array_equal(values, seen_g)

    def affords(self, evaluations: int) -> bool:
        """Whether so many evaluations are left. Only a no gives the budget away."""
        affordable = self.evaluations + evaluations <= self.budget
        self.budget_seen |= not affordable
        return affordable

    def negligible(self, f: float) -> float:
        """The gain at the value f that `tol` allows to ignore."""
        return (self.tol or 0.0) * self.size_of(f)

    def size_of(self, f: float) -> float:
        """What gains at the value f are measured against. It does not vanish with f."""
        return max(abs(f), min(abs(self._first_f or 1.0), 1.0))

    def stop(self, status: Status) -> NoReturn:
        """End the run, unless it has ended for another reason already."""
        self.status = self.status or status
        self._signal(StopRun(self.status))

    def end_solve(self, reason: str) -> None:
        """End this call of `solve`, but not the run."""
        self._signal(Diverged(reason))

    def settle(self) -> None:
        """End a run on an f-call, at the best point, if g-calls came after the last one.

        COCO logs nothing at a g-call, so without this a failed run would look cheaper than it was.
        """
        with self.lock:
            if self._g_was_last and self.best:
                status, self.status, self.watch = self.status, None, None
                self._call_f(self.best.x)
                self.status = status

    def seen(self, x: Vector) -> tuple[float, Vector]:
        """The last values at x, infinite where there are none."""
        key = x.tobytes()
        f, g = math.inf, np.full(self.n_constraints, math.inf)
        for point in (self.best, self.recommended):  # these may be too old to be remembered
            if point and point.x.tobytes() == key:
                f, g = point.f, point.g
        return self._f_at.get(key, f), self.g_at.get(key, (g,))[0]

    def violation(self, x: Vector, excess: float) -> float:
        """The larger of an excess of g and the excess of x over its bounds."""
        return float(np.maximum(self.lower - x, x - self.upper).max(initial=excess))

    def clip(self, x: Vector, f: float) -> float:
        """The value f at x, as a solver sees it."""
        return f if -HUGE < f < HUGE else -HUGE if f < 0 else HUGE

    def _checked(self, x: ArrayLike, snap: bool = False) -> Vector:
        point = np.asarray(x, dtype=float)
        if point.shape != self._shape:
            self._admit()
            raise ValueError(
                f"x has shape {point.shape}: pass one point of shape ({self.dimension},), "
                "or a whole population to problem.evaluate"
            )
        if not math.isfinite(sum(point.tolist())):
            self._admit()
            self._signal(Diverged())
        return self._snap(point) if snap else point

    def _snap(self, x: Vector) -> Vector:
        """The point, or the rows, that the functions get for x."""
        return np.where(self.integrality, np.rint(x) + 0.0, x)  # adding 0 turns −0 into 0

    def _rows(self, population: Matrix) -> tuple[Matrix, bool]:
        """The rows before the first that is not finite, and whether there is such a one."""
        rows = np.asarray(population, dtype=float)
        if not len(rows):
            return np.empty((0, self.dimension)), False
        if rows.shape[1:] != (self.dimension,):
            fix = f"pass rows of {self.dimension} numbers, or one point to problem.f or problem.g"
            raise ValueError(f"the population has shape {rows.shape}: {fix}")
        finite = np.isfinite(rows)
        if diverged := not finite.all():
            rows = rows[: finite.all(axis=1).argmin()]
        return self._snap(rows) if self._moves_points else rows, diverged

    def _dispatch(self, rows: Matrix, wanted: Wanted, again: bool) -> Iterable[Vector]:
        """The rows of a batch, one by one. A subclass can have them evaluated ahead."""
        return rows

    def _call_f(self, point: Vector) -> float:
        if self.status or self.f_evals + self.g_evals >= self.budget:
            self.stop(Status.BUDGET)
        self.f_evals += 1
        self._g_was_last = False
        return self._keep_f(point, float(self._f(point.copy())))

    def _keep_f(self, point: Vector, value: float) -> float:
        if not -HUGE < value < HUGE:
            value = self.clip(point, value)
        elif self._first_f is None:
            self._first_f = value
        if len(self._f_at) >= _REMEMBERED:
            forget_older_half(self._f_at)
        self._f_at[key := point.tobytes()] = value
        if not self.n_constraints:
            if not (best := self.best) or value < best.f or best.violation:
                self._offer(point, value, _NO_VALUES, 0.0)
        elif known := self.g_at.get(key):
            self._offer(point, value, known[0], known[1])
        if self.watch and (status := self.watch(point, value)):
            self.status = status
            self.stop(status)
        return value

    def _call_g(self, point: Vector) -> Vector:
        if self._g is None or not self.n_constraints:
            self._admit()
            return _NO_VALUES
        if self.status or self.f_evals + self.g_evals + 2 > self.budget:  # the last is kept for f
            self.stop(Status.BUDGET)
        self.g_evals += 1
        self._g_was_last = True
        values, excess = known = tame(np.array(self._g(point.copy()), dtype=float))
        if len(self.g_at) >= _REMEMBERED:
            forget_older_half(self.g_at)
        self.g_at[key := point.tobytes()] = known
        if not (best := self.best) or excess < best.violation or key in self._f_at:
            self._offer(point, self._f_at.get(key, math.inf), values, excess)
        return values

    def _admit(self) -> None:
        if self.status or self.evaluations >= self.budget:
            self.stop(Status.BUDGET)

    def _signal(self, signal: StopRun | Diverged) -> NoReturn:
        if self.on_signal:
            self.on_signal(signal)
        raise signal

    def _offer(self, x: Vector, f: float, g: Vector, excess: float) -> None:
        best = self.best
        if best and (f >= best.f if excess == best.violation else excess > best.violation):
            if f < best.f and excess <= self.contender_excess and self.on_contender:
                self.on_contender(Point(x.copy(), f, g, self.violation(x, excess)))
            return
        point = Point(x.copy(), f, g, self.violation(x, excess))
        if not best or (point.violation, f) < (best.violation, best.f):
            self.best = point
        if self.on_contender:
            self.on_contender(point)


def forget_older_half(memory: dict[bytes, Any]) -> None:
    for old in list(islice(memory, len(memory) // 2)):
        del memory[old]
