"""The contract with a solver's author: a black-box problem that is counted and always finite."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..preprocess.arrays import Indices, Mask, Matrix, Vector
from .runtime.state import RunState
from .runtime.values import HUGE, Diverged, Point, Status, StopRun

__all__ = ["HUGE", "Diverged", "Point", "Problem", "Status", "StopRun"]
__all__ += ["Indices", "Mask", "Matrix", "Vector"]


def _of_the_run(name: str) -> Any:
    """An attribute that the run's state holds, so that all copies of a problem share it."""
    return property(
        attrgetter(f"run_state.{name}"),
        lambda problem, value: setattr(problem.run_state, name, value),
        doc="See the attributes of `Problem`.",
    )


class Problem:
    """Minimise f(x) subject to g(x) ≤ 0 and lower ≤ x ≤ upper.

    One call of `f` or of `g` costs one evaluation. The last evaluation of the budget is kept for
    `f`, because COCO records a run's cost at f-calls only. Once the run is over, every call raises
    a signal that passes through `except Exception`.

    All copies of a problem and all threads share one count and one budget. A problem cannot be
    pickled, nor called from a process that its solver has forked.

    Args:
        f: The objective.
        g: Returns the values of all constraints. It is None if there are none.
        x0: The start. Each restart replaces it by a point nearby.
        n_constraints: How many values `g` returns. The bounds do not count.
        budget: The most f-calls plus g-calls.
        lower: The lower bounds, which may be infinite.
        upper: The upper bounds, which may be infinite, and must exceed the lower ones.
        linear: (A, b) if g(x) is known to be A·x − b.
        n_equalities: The last 2·n_equalities values of g are h − ε for every equality h(x) = 0,
            then −h − ε. A solver may ignore this and treat them as inequalities.
        equality_tolerance: That ε.
        watch: Called with x and f(x) after every f-call. It ends the run by returning a status.
        tracer: Receives each row that the solver passes to `trace`.
        integrality: Which variables are whole numbers. They are rounded before each evaluation.
        keep_feasible: (A, b) if the functions must not be called unless A·x ≤ b.
        tol: The relative gain in f that the user does not care about: see `negligible`.

    Each argument from `x0` on, except `watch` and `tracer`, is also an attribute.

    Attributes:
        dimension: The number of variables.
        joint: Whether one simulation gives both f and g. If so, the budget counts simulations,
            and a point that was simulated before is free.
        f_evals: The f-calls so far, restarts included.
        g_evals: The g-calls so far, restarts included.
        restarts: How many calls of `solve` came before this one.
        best: The point of least violation, and among those the one of least f. It is None at first.
        converged: A solver may set this before `solve` returns. True ends `minimize`, and False
            asks for another run.
        warnings: The messages that were passed to `warn`.
        run_state: The object that keeps the counts. It is internal, and not meant for solvers.
    """

    joint = False
    f_evals: int = _of_the_run("f_evals")
    g_evals: int = _of_the_run("g_evals")
    restarts: int = _of_the_run("restarts")
    best: Point | None = _of_the_run("best")
    converged: bool | None = _of_the_run("converged")
    warnings: list[str] = _of_the_run("warnings")
    tol: float | None = _of_the_run("tol")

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
        self.n_constraints, self.n_equalities = n_constraints, n_equalities
        self.equality_tolerance, self.linear = equality_tolerance, linear
        self.integrality: Mask = np.array(np.broadcast_to(integrality, self.dimension), dtype=bool)
        self.keep_feasible = keep_feasible
        domain = self.lower, self.upper, self.integrality
        self.run_state = state = RunState(f, g, n_constraints, budget, domain)
        state.tol, state.watch, state.tracer = tol, watch, tracer

    def f(self, x: ArrayLike) -> float:
        """The objective at the point `x`. Call `g` first, so that COCO logs both calls."""
        return self.run_state.f(x)

    def g(self, x: ArrayLike) -> Vector:
        """The constraints at the point `x`, without the bounds. It is free if there are none."""
        return self.run_state.g(x)

    def evaluate(self, population: Matrix, again: bool = False) -> tuple[Vector, Matrix]:
        """f and g of k points, as arrays of shapes (k,) and (k, n_constraints).

        Args:
            population: The points, as rows. Workers may evaluate them at the same time.
            again: Asks for a fresh simulation of each point, even a known one, to average noise.
        """
        return self.run_state.batch(population, "both", again)

    def evaluate_f(self, population: Matrix, again: bool = False) -> Vector:
        """Like `evaluate`, with the same `population` and `again`, for f alone."""
        return self.run_state.batch(population, "f", again)[0]

    def evaluate_g(self, population: Matrix, again: bool = False) -> Matrix:
        """Like `evaluate`, with the same `population` and `again`, for g alone."""
        return self.run_state.batch(population, "g", again)[1]

    def evaluate_feasible(self, population: Matrix) -> tuple[Vector, Matrix]:
        """Like `evaluate` of the `population`, but f is infinite and not called unless g ≤ 0."""
        return self.run_state.batch(population, "f if feasible", False)

    @property
    def budget(self) -> int:
        """The most evaluations, restarts included."""
        self.run_state.budget_seen = True
        return self.run_state.budget

    @budget.setter
    def budget(self, evaluations: int) -> None:
        self.run_state.budget = evaluations

    @property
    def evaluations(self) -> int:
        """The f-calls plus the g-calls so far, or the simulations if the problem is `joint`."""
        return self.run_state.evaluations

    @property
    def remaining(self) -> int:
        """The evaluations left in the budget."""
        return self.budget - self.evaluations

    def affords(self, evaluations: int) -> bool:
        """Whether so many `evaluations` are left. While it says yes, a larger budget runs alike."""
        return self.run_state.affords(evaluations)

    def negligible(self, f: float) -> float:
        """The gain that is too small for the user to care about at the value `f`; 0 without `tol`.

        It is tol·max(|f|, 1), except that the first value's size replaces the 1 if it is less.
        """
        self.run_state.heeds_tol = True
        return self.run_state.negligible(f)

    @property
    def recommendation(self) -> Point | None:
        """The answer so far: the point last passed to `recommend`, or else `best`."""
        return self.run_state.recommended or self.best

    def recommend(
        self, x: ArrayLike | None, f: float | None = None, g: ArrayLike | None = None
    ) -> None:
        """Name the answer, where noise makes `best` only the luckiest sample. It costs nothing.

        Args:
            x: The answer, which stands until the next call. None withdraws it.
            f: An estimate of the objective at x. The default is the value last seen there.
            g: An estimate of the constraints at x, with the same default.
        """
        if x is None:
            self.run_state.recommended = None
        else:
            self.run_state.recommend(x, f, g)

    def fold(self, g: Vector) -> Vector:
        """The values `g` with each pair h − ε, −h − ε as one h, after the inequalities."""
        if not (count := self.n_equalities):
            return g
        above, below = g[-2 * count : -count], g[-count:]
        h = np.where(np.maximum(above, below) < HUGE, (above - below) / 2, HUGE)
        return np.concatenate([g[: -2 * count], h])

    def warn(self, message: str) -> None:
        """Show the user a `message`. A campaign shows each distinct one once."""
        if message not in self.warnings:
            self.warnings.append(message)

    @property
    def tracing(self) -> bool:
        """Whether anybody listens to `trace`."""
        return self.run_state.tracer is not None

    def trace(self, **values: ArrayLike) -> None:
        """Record one iteration's `values`, numbers or vectors, if the user asked for a trace."""
        if tracer := self.run_state.tracer:
            row = {name: np.asarray(value, dtype=float).tolist() for name, value in values.items()}
            tracer({"evaluations": self.evaluations, "restarts": self.restarts, **row})


def price(problem: Problem) -> int:
    """The evaluations that f and g of one point cost, for the methods that plan their budget."""
    return 2 if problem.n_constraints and not problem.joint else 1


def problem_on(
    state: RunState, x0: Vector, linear: tuple[Matrix, Vector] | None, equalities: int, band: float
) -> Problem:
    """A problem whose calls go to a given state. `band` is the tolerance of its equalities."""
    shared = ("n_constraints", "budget", "lower", "upper", "integrality")
    problem = Problem(state.f, state.g, x0, linear=linear, **{k: getattr(state, k) for k in shared})
    problem.n_equalities, problem.equality_tolerance = equalities, band
    problem.run_state, problem.joint = state, state.joint
    return problem


def _read_only(bound: ArrayLike, dimension: int) -> Vector:
    values = np.array(np.broadcast_to(bound, dimension), dtype=float)
    values.flags.writeable = False
    return values
