"""A black-box problem as a solver sees it: counted, limited by a budget, and always finite."""

import math
from collections.abc import Callable, Iterable
from enum import Enum
from typing import Literal, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..preprocess.arrays import Mask, Matrix, Vector

HUGE = 1e50
"""Values are clipped to ±HUGE and NaN becomes +HUGE, so that their squares stay finite."""

Wanted = Literal["f", "g", "both", "f if feasible"]

_T = TypeVar("_T")
_NO_VALUES: Vector = np.empty(0)
_REMEMBERED = 4096  # f and g meet in `best` if they are called at most this many points apart
_CALLS_TO_UNWIND = 1000  # a library in C may finish a whole population before it sees the stop


class Status(Enum):
    """Why a solver was stopped."""

    BUDGET = "the budget is spent"
    TARGET = "the last target is reached"
    STALLED = "the best point has stopped improving"
    FINISHED = "the solver has finished"
    CALLBACK = "the callback asked to stop"
    UNBOUNDED = "the objective seems unbounded below"
    TIME = "the time is up"
    INTERRUPTED = "the search has not run to its end"
    STRAYED = "the solver asks for other points than its journal holds"


class StopRun(BaseException):
    """Raised by `f` and `g` when the run is over. It passes through `except Exception`."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Diverged(BaseException):
    """Ends one `solve`, for a point that is not finite or a run that leads nowhere new."""


class Point(NamedTuple):
    """An evaluated point. `f` is infinite where only the constraints were evaluated."""

    x: Vector
    f: float
    g: Vector
    violation: float
    """The largest excess over a constraint or a bound: 0 exactly when the point is feasible."""


class Problem:
    """Minimise f(x) subject to g(x) ≤ 0 and lower ≤ x ≤ upper.

    One call of `f` or of `g` costs one evaluation. The last evaluation of the budget is kept for
    `f`, because COCO records a run's cost at f-calls only.

    Args:
        f, g: The functions. `g` returns all `n_constraints` values, and is None if there are none.
        x0: The first start.
        budget: The most f-calls plus g-calls.
        lower, upper: The bounds, which may be infinite but not equal.
        linear: (A, b) if g(x) is known to be A·x − b.
        n_equalities: The last 2·n_equalities values of g are h − ε for every equality h(x) = 0,
            then −h − ε. A solver may ignore this and treat them as inequalities.
        equality_tolerance: That ε.
        watch: Called with x and f(x) after every f-call. It ends the run by returning a status.
        tracer: Receives each row that the solver passes to `trace`.
        integrality: Which variables are whole numbers. They are rounded before each evaluation.
        keep_feasible: (A, b) if the functions must not be called unless A·x ≤ b.
        tol: The relative gain in f that the user does not care about: see `negligible`.
    """

    joint = False
    """Whether one simulation gives f and g. If so, a point costs one evaluation, and only once."""

    def __init__(
        self,
        f: Callable[[Vector], float],
        g: Callable[[Vector], ArrayLike] | None,
        x0: ArrayLike,
        *,
        n_constraints: int,
        budget: int,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        linear: tuple[Matrix, Vector] | None = None,
        n_equalities: int = 0,
        equality_tolerance: float = 0.0,
        watch: Callable[[Vector, float], Status | None] | None = None,
        tracer: Callable[[dict[str, float | list[float]]], None] | None = None,
        integrality: ArrayLike = False,
        keep_feasible: tuple[Matrix, Vector] | None = None,
        tol: float | None = None,
    ) -> None:
        self.x0: Vector = np.array(x0, dtype=float)
        self.dimension = len(self.x0)
        self.lower = _read_only(lower, self.dimension)
        self.upper = _read_only(upper, self.dimension)
        if not (self.lower < self.upper).all():
            raise ValueError("a lower bound is not below its upper one: leave fixed variables out")
        self.n_constraints = n_constraints
        self.n_equalities = n_equalities
        self.equality_tolerance = equality_tolerance
        self.linear = linear
        self.integrality: Mask = np.array(np.broadcast_to(integrality, self.dimension), dtype=bool)
        self.keep_feasible = keep_feasible
        self.tol = tol
        self.converged: bool | None = None
        """Set before `solve` returns: True ends `minimize`, and False asks for another run."""
        self.restarts = 0
        self.f_evals = 0
        self.g_evals = 0
        self.best: Point | None = None
        """The point of least violation, and among those the one of least f."""
        self.warnings: list[str] = []
        self._f, self._g, self._watch, self._tracer = f, g, watch, tracer
        self._status: Status | None = None
        self._f_at: dict[bytes, float] = {}
        self._g_at: dict[bytes, tuple[Vector, float]] = {}
        self._g_was_last = False
        self._budget = budget
        self._budget_seen = False  # whether the budget can have shaped the run before it ended it
        self._rounds = bool(self.integrality.any())
        self._recommended: Point | None = None
        self._estimated = False  # whether the recommendation's values are other than those seen
        self._first_f: float | None = None
        self._refused = 0
        self._on_ignored_stop: Callable[[], None] | None = None

    @property
    def budget(self) -> int:
        """The most evaluations, restarts included."""
        self._budget_seen = True
        return self._budget

    @budget.setter
    def budget(self, evaluations: int) -> None:
        self._budget = evaluations

    @property
    def evaluations(self) -> int:
        """The f-calls plus the g-calls so far, restarts included."""
        return self.f_evals + self.g_evals

    @property
    def remaining(self) -> int:
        """The evaluations left in the budget."""
        return self.budget - self.evaluations

    @property
    def recommendation(self) -> Point | None:
        """The answer so far: the point last passed to `recommend`, or else `best`."""
        return self._recommended or self.best

    @property
    def tracing(self) -> bool:
        """Whether anybody listens to `trace`."""
        return self._tracer is not None

    def affords(self, evaluations: int) -> bool:
        """Whether so many evaluations are left. While it says yes, a larger budget runs alike."""
        return self.evaluations + evaluations <= self._budget or evaluations <= self.remaining

    def negligible(self, f: float) -> float:
        """The gain that is too small for the user to care about at the value f; 0 without `tol`.

        It is tol·max(|f|, 1), except that the first value's size replaces the 1 if it is less.
        """
        return (self.tol or 0.0) * max(abs(f), min(abs(self._first_f or 1.0), 1.0))

    def f(self, x: ArrayLike) -> float:
        """The objective. Call `g` first where both are needed, so that COCO charges both."""
        return self._call_f(self._point(x))

    def g(self, x: ArrayLike) -> Vector:
        """All constraint values, without the bounds. It is free if there are no constraints."""
        return self._call_g(self._point(x)).copy()

    def evaluate(self, population: Matrix, again: bool = False) -> tuple[Vector, Matrix]:
        """f and g of every row, as arrays of shapes (k,) and (k, n_constraints).

        The rows may be evaluated at the same time. `again` asks for a fresh simulation of each,
        even if it is known, to average noise.
        """
        return self._batch(population, "both", again)

    def evaluate_f(self, population: Matrix, again: bool = False) -> Vector:
        """Like `evaluate`, for f alone."""
        return self._batch(population, "f", again)[0]

    def evaluate_g(self, population: Matrix, again: bool = False) -> Matrix:
        """Like `evaluate`, for g alone."""
        return self._batch(population, "g", again)[1]

    def evaluate_feasible(self, population: Matrix) -> tuple[Vector, Matrix]:
        """Like `evaluate`, but f is called only where g ≤ 0, and is infinite elsewhere."""
        return self._batch(population, "f if feasible", False)

    def recommend(
        self, x: ArrayLike | None, f: float | None = None, g: ArrayLike | None = None
    ) -> None:
        """Name the answer, where noise makes `best` only the luckiest sample. It costs nothing.

        `f` and `g` are estimates at x, and default to the values last seen there. The answer
        stands until the next call, and None withdraws it.
        """
        if x is None:
            self._recommended = None
            return
        point = self._snap(np.array(x, dtype=float))
        if point.shape != (self.dimension,) or not np.isfinite(point).all():
            raise ValueError(f"recommend needs one finite point of shape ({self.dimension},)")
        seen_f, seen_g = self._seen(point)
        values = seen_g if g is None else np.array(g, dtype=float)
        if values.shape != (self.n_constraints,):
            raise ValueError(
                f"recommend needs g as problem.g gives it, {self.n_constraints} values"
            )
        values = np.where(np.isnan(values), HUGE, values)
        value = seen_f if f is None else HUGE if math.isnan(f) else float(f)
        violation = self._violation(point, values.max(initial=0.0))
        self._recommended = Point(point, value, values, violation)
        self._estimated = value != seen_f or not np.array_equal(values, seen_g)

    def fold(self, g: Vector) -> Vector:
        """Values of `g` with each pair h − ε, −h − ε as one h, after the inequalities."""
        if not (count := self.n_equalities):
            return g
        above, below = g[-2 * count : -count], g[-count:]
        h = np.where(np.maximum(above, below) < HUGE, (above - below) / 2, HUGE)
        return np.concatenate([g[: -2 * count], h])

    def warn(self, message: str) -> None:
        """Tell the user something. A campaign shows each distinct message once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def trace(self, **values: ArrayLike) -> None:
        """Record one iteration's numbers or vectors, if the user asked for a trace."""
        if self._tracer:
            row = {name: np.asarray(value, dtype=float).tolist() for name, value in values.items()}
            self._tracer({"evaluations": self.evaluations, "restarts": self.restarts, **row})

    def _point(self, x: ArrayLike) -> Vector:
        point = np.asarray(x, dtype=float)
        if point.shape != (self.dimension,):
            self._admit(1)
            raise ValueError(
                f"x has shape {point.shape}: pass one point of shape ({self.dimension},), "
                "or a whole population to problem.evaluate"
            )
        if not math.isfinite(sum(point.tolist())):
            self._admit(1)
            raise Diverged
        return self._snap(point) if self._rounds else point

    def _snap(self, x: Vector) -> Vector:
        """The point, or the rows, that the functions get for x."""
        return np.where(self.integrality, np.rint(x) + 0.0, x)  # adding 0 turns −0 into 0

    def _rows(self, population: Matrix) -> tuple[Matrix, bool]:
        """The rows before the first that is not finite, and whether there is such a one."""
        rows = np.asarray(population, dtype=float)
        if not len(rows):
            return np.empty((0, self.dimension)), False
        if rows.shape[1:] != (self.dimension,):
            raise ValueError(
                f"the population has shape {rows.shape}: pass rows of {self.dimension} numbers, "
                "or one point to problem.f or problem.g"
            )
        finite = np.isfinite(rows)
        if diverged := not finite.all():
            rows = rows[: finite.all(axis=1).argmin()]
        return self._snap(rows) if self._rounds else rows, diverged

    def _batch(self, population: Matrix, wanted: Wanted, again: bool) -> tuple[Vector, Matrix]:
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
            self._admit(1)
            raise Diverged
        return f, g

    def _dispatch(self, rows: Matrix, wanted: Wanted, again: bool) -> Iterable[Vector]:
        """The rows of a batch, one by one. A subclass can have them evaluated ahead."""
        return rows

    def _call_f(self, point: Vector) -> float:
        self._admit(1)
        key = point.tobytes()
        self.f_evals += 1
        self._g_was_last = False
        value = float(self._f(point.copy()))
        if not -HUGE < value < HUGE:
            value = self._clip(point, value)
        elif self._first_f is None:
            self._first_f = value
        _remember(self._f_at, key, value)
        if not self.n_constraints:
            self._offer(point, value, _NO_VALUES, 0.0)
        elif known := self._g_at.get(key):
            self._offer(point, value, *known)
        if self._watch and (status := self._watch(point, value)):
            self._status = status
            raise StopRun(status)
        return value

    def _call_g(self, point: Vector) -> Vector:
        if self._g is None or not self.n_constraints:
            self._admit(1)
            return _NO_VALUES
        self._admit(2)
        key = point.tobytes()
        self.g_evals += 1
        self._g_was_last = True
        values, excess = known = tame(np.array(self._g(point.copy()), dtype=float))
        _remember(self._g_at, key, known)
        self._offer(point, self._f_at.get(key, math.inf), values, excess)
        return values

    def _clip(self, x: Vector, f: float) -> float:
        """f as a solver sees it."""
        return f if -HUGE < f < HUGE else -HUGE if f < 0 else HUGE

    def _calls(self) -> int:
        """How often the solver has called, whether or not it had to pay."""
        return self.f_evals + self.g_evals

    def _admit(self, needs: int) -> None:
        if self._status or self._budget - self.f_evals - self.g_evals < needs:
            self._refuse()

    def _refuse(self) -> NoReturn:
        self._status = self._status or Status.BUDGET
        self._refused += 1
        if self._refused > _CALLS_TO_UNWIND and self._on_ignored_stop:
            self._on_ignored_stop()
        raise StopRun(self._status)

    def _seen(self, x: Vector) -> tuple[float, Vector]:
        """The last values at x, infinite where there are none."""
        key = x.tobytes()
        f, g = math.inf, np.full(self.n_constraints, math.inf)
        for point in (self.best, self._recommended):  # these may be too old to be remembered
            if point and point.x.tobytes() == key:
                f, g = point.f, point.g
        return self._f_at.get(key, f), self._g_at.get(key, (g,))[0]

    def _violation(self, x: Vector, excess: float) -> float:
        return float(np.maximum(self.lower - x, x - self.upper).max(initial=excess))

    def _offer(self, x: Vector, f: float, g: Vector, excess: float) -> None:
        best = self.best
        if best and (f >= best.f if excess == best.violation else excess > best.violation):
            return
        violation = self._violation(x, excess)
        if not best or (violation, f) < (best.violation, best.f):
            self.best = Point(x.copy(), f, g, violation)


def settle(problem: Problem) -> None:
    """End a run on an f-call, at the best point, if g-calls came after the last one.

    COCO logs nothing at a g-call, so without this a failed run would look cheaper than it was.
    """
    if problem._g_was_last and problem.best:
        problem._status = problem._watch = None
        problem.f(problem.best.x)


def tame(g: Vector) -> tuple[Vector, float]:
    """One or more constraint values as a solver gets them, and the largest excess among them."""
    top = g.item(g.argmax())  # NaN if there is one, and faster than max
    if not (top <= HUGE and g.item(g.argmin()) >= -HUGE):
        g = np.clip(np.nan_to_num(g, nan=HUGE), -HUGE, HUGE)
        top = float(g.max())
    return g, max(top, 0.0)


def _read_only(bound: ArrayLike, dimension: int) -> Vector:
    values = np.array(np.broadcast_to(bound, dimension), dtype=float)
    values.flags.writeable = False
    return values


def _remember(memory: dict[bytes, _T], key: bytes, value: _T) -> None:
    if len(memory) >= 2 * _REMEMBERED:
        for old in list(memory)[:_REMEMBERED]:
            del memory[old]
    memory[key] = value
