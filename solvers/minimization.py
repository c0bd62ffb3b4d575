"""`minimize`: any of the solvers on a user's own problem, with SciPy's conventions."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..preprocess.arrays import Vector
from .driver import run_solver
from .problem import HUGE, Point, Problem, Status, StopRun, settle
from .registry import load_solver
from .scipy_format import Constraints, read_bounds, real_vector
from .solver import Solver, SolverError

_FAR = 1e13  # times the size of the start: a best point out there shows an unbounded problem
_CODES = {
    Status.STALLED: 0,
    Status.BUDGET: 1,
    Status.CALLBACK: 2,
    Status.UNBOUNDED: 3,
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    constraints: Any = (),
    bounds: Any = None,
    method: str | Solver | type[Solver] = "sqp-cma",
    max_evals: float | None = None,
    seed: int | np.random.Generator | None = None,
    callback: Callable[..., Any] | None = None,
    args: Any = (),
    options: Mapping[str, Any] | None = None,
    equality_tolerance: float = 1e-8,
) -> OptimizeResult:
    """Minimise `fun(x, *args)` under constraints and bounds, without derivatives.

    >>> line = {"type": "ineq", "fun": lambda x: x[0] + x[1] - 2}
    >>> result = minimize(lambda x: x @ x, [50, 50], constraints=line, seed=1)
    >>> result.success, result.x.round(5).tolist()
    (True, [1.0, 1.0])

    Args:
        fun: Returns one number. NaN and +∞ count as worse than any other value.
        x0: The start, which may be infeasible. It is clipped to the bounds.
        constraints: One or several of SciPy's `LinearConstraint`, `NonlinearConstraint` and
            dicts, in which "ineq" means fun(x) ≥ 0. Derivatives and `keep_feasible` are ignored.
        bounds: A `Bounds`, or a (low, high) pair for each variable with None for no bound.
        method: A name that `cocons solvers` lists, or a `Solver` class or object.
        max_evals: The most f-calls plus g-calls; one g-call evaluates all constraints. The
            default is 10 000 for each variable, and at least 50 000.
        seed: Makes the result repeatable.
        callback: Gets each new best x or, if its parameter is named `intermediate_result`, an
            `OptimizeResult`. It ends the search by raising `StopIteration` or returning True.
        options: The solver's options.
        equality_tolerance: An equality holds when it is off by at most this.

    Returns:
        The best evaluated feasible point or, with `success` False, the least infeasible one:
        `x`, `fun`, the largest violation `maxcv`, the counts `nfev` and `ngev`, and why the search
        ended, as `message` and `status` (0 no more progress, 1 budget, 2 callback, 3 unbounded).

    Raises:
        ValueError: For an argument or a returned value of the wrong form. Exceptions from the
            user's functions pass through unchanged.
    """
    solver = _solver(method, options or {})
    start = real_vector(x0, "x0")
    if not len(start) or not np.isfinite(start).all():
        raise ValueError("x0 is empty or not finite: give a finite number for each variable")
    lower, upper = read_bounds(bounds, len(start))
    start = np.clip(start, lower, upper)
    budget = _budget(max_evals, len(start))
    if not 0 <= equality_tolerance < math.inf:
        raise ValueError(f"equality_tolerance is {equality_tolerance}: give a number from 0 up")
    rng = np.random.default_rng(seed)
    extra = args if isinstance(args, tuple) else (args,)

    free = lower < upper  # no solver sees the other variables

    def whole(x: Vector) -> Vector:
        point = start.copy()
        point[free] = x
        return point

    def objective(x: Vector) -> float:
        value = fun(whole(x), *extra)
        if isinstance(value, float):
            return value
        values = real_vector(value, "the value of fun")
        if len(values) != 1:
            raise ValueError(f"fun returned {len(values)} values: return one number")
        return float(values[0])

    system = Constraints(constraints, start, equality_tolerance)
    problem = Problem(
        objective,
        lambda x: system.g(whole(x)),
        start[free],
        n_constraints=system.count,
        budget=budget,
        lower=lower[free],
        upper=upper[free],
        linear=system.linear(start, free),
        n_equalities=system.equalities,
        equality_tolerance=equality_tolerance,
        watch=lambda x, f: monitor.after_f(),
    )
    monitor: _Monitor = _Monitor(problem, system, whole, callback)
    try:
        if (problem.g(problem.x0) <= 0).all():  # some solvers promise no infeasible f-call
            problem.f(problem.x0)
        status = Status.STALLED
        if free.any():
            status, _ = run_solver(solver, problem, rng, on_restart=monitor.before_restart)
    except StopRun as stop:
        status = stop.status
    if problem.best and problem.best.f == math.inf:
        settle(problem)
    for message in problem.warnings:
        warnings.warn(message, stacklevel=2)
    return monitor.conclude(status)


class _Monitor:
    """Follows the best point: reports it, and ends a search that stalls or runs away."""

    def __init__(
        self,
        problem: Problem,
        system: Constraints,
        whole: Callable[[Vector], Vector],
        callback: Callable[..., Any] | None,
    ) -> None:
        self._problem, self._system, self._callback = problem, system, callback
        self._whole = whole
        self._wants_result = callback is not None and _takes_result(callback)
        self._far = _FAR * np.abs(problem.x0).max(initial=1.0)
        self._reported: Point | None = None
        self._at_restart: Point | None = None

    def after_f(self) -> Status | None:
        best = self._problem.best
        if best is None or best is self._reported or best.f == math.inf:
            return None
        self._reported = best
        if self._callback:
            try:
                if self._wants_result:
                    answer = self._callback(intermediate_result=self._result(best))
                else:
                    answer = self._callback(self._whole(best.x))
            except StopIteration:
                answer = True
            if isinstance(answer, bool | np.bool_) and answer:
                return Status.CALLBACK
        if not best.violation and (best.f <= -HUGE or self._escaped(best.x)):
            return Status.UNBOUNDED
        return None

    def before_restart(self) -> Status | None:
        """Stop once a whole run has brought no gain in the first ten digits."""
        old, new = self._at_restart, self._problem.best
        self._at_restart = new
        if self._problem.converged is not None:
            return Status.STALLED if self._problem.converged else None
        if old is None or new is None or new.violation < (1 - 1e-6) * old.violation:
            return None
        moved = np.abs(new.x - old.x).max() > 1e-11 * np.abs(self._problem.x0 - old.x).max()
        gained = not new.violation and old.f - new.f > 1e-10 * abs(new.f)
        return None if moved and gained else Status.STALLED

    def conclude(self, status: Status) -> OptimizeResult:
        best = self._problem.recommendation
        if best and math.inf in (best.f, best.violation):
            best = self._problem.best
        assert best is not None  # run_solver refuses a solver that evaluates nothing
        result = self._result(best)
        flaw = ""
        if best.violation:
            flaw = "No feasible point was found; "
        elif best.f >= HUGE:
            flaw = "The objective was not finite at any feasible point; "
        result.success = not flaw and status is not Status.UNBOUNDED
        result.status = _CODES[status]
        result.message = (flaw + status.value if flaw else status.value.capitalize()) + "."
        return result

    def _escaped(self, x: Vector) -> bool:
        limit = np.where(x > 0, self._problem.upper, self._problem.lower)
        return bool((np.abs(x[np.isinf(limit)]) > self._far).any())

    def _result(self, best: Point) -> OptimizeResult:
        return OptimizeResult(
            x=self._whole(best.x),
            fun=best.f if abs(best.f) < HUGE else math.copysign(math.inf, best.f),
            maxcv=max(best.violation, self._system.violation(best.g)),
            nfev=self._problem.f_evals,
            ngev=self._problem.g_evals,
        )


def _solver(method: object, options: Mapping[str, Any]) -> Solver:
    if isinstance(method, str):
        return load_solver(method)(**options)
    if isinstance(method, type) and issubclass(method, Solver):
        return method(**options)
    if not isinstance(method, Solver):
        raise SolverError(f"method is {method!r}: give a solver's name, class or object")
    if options:
        raise SolverError("method is a solver object: pass the options to its constructor instead")
    return method


def _budget(max_evals: object, dimension: int) -> int:
    if max_evals is None:
        return 10_000 * max(dimension, 5)
    if not isinstance(max_evals, Real) or not 2 <= float(max_evals) < math.inf:
        raise ValueError(f"max_evals is {max_evals!r}: give a number of at least 2, or None")
    return int(float(max_evals))


def _takes_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        return False
