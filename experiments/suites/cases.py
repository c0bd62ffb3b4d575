"""A `Benchmark` in the terms of `Problem`: g ≤ 0, and no fixed variables."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ...solvers.scipy_format import Constraints, _limits, read_bounds, read_constraints, real_vector
from ..errors import CampaignError
from .definition import Benchmark, Suite, is_number


class ProblemError(Exception):
    """A problem's own function has raised, or has returned something of the wrong form."""


class Case:
    """Making one checks the benchmark, and calls neither its objective nor its constraints."""

    n_constraints: int
    n_equalities: int
    linear: tuple[Matrix, Vector] | None

    def __init__(self, name: str, benchmark: Benchmark, equality_tolerance: float) -> None:
        self.name, self.benchmark, self._tolerance = name, benchmark, equality_tolerance
        self._args = benchmark.args if isinstance(benchmark.args, tuple) else (benchmark.args,)
        _check_objective(benchmark.fun, self._args)
        if benchmark.f_opt is not None and not is_number(benchmark.f_opt):
            raise ValueError(f"f_opt is {benchmark.f_opt!r}: give a finite number, or None")
        self.f_opt = None if benchmark.f_opt is None else float(benchmark.f_opt)
        self.dimension = _dimension(benchmark)
        self._bounds = lower, upper = read_bounds(benchmark.bounds, self.dimension)
        self._free = lower < upper
        if not self._free.any():
            raise ValueError("its bounds fix every variable: widen one of them")
        self.lower, self.upper = lower[self._free], upper[self._free]
        self.is_bounded = bool(np.isfinite(upper - lower).all())
        if benchmark.x0 is None and not self.is_bounded:
            raise ValueError("it has no start: give x0, or two finite bounds for every variable")
        _check_constraints(benchmark.constraints, self.dimension)

    def start(self, rng: np.random.Generator) -> Vector:
        if self.benchmark.x0 is None:
            return rng.uniform(self.lower, self.upper)
        x0 = _start(self.benchmark, rng)
        if len(x0) != self.dimension:
            raise ValueError(
                f"x0 gave {len(x0)} values: give one for each of {self.dimension} variables"
            )
        return np.clip(x0[self._free], self.lower, self.upper)

    def measure(self, x0: Vector) -> None:
        """Count the constraints by calling them at `x0`. The next call of `g` must be there too."""
        whole = self.whole(x0)
        try:
            self._system = system = Constraints(self.benchmark.constraints, whole, self._tolerance)
        except Exception as error:
            raise self._failure(error) from error
        self.n_constraints, self.n_equalities = system.count, system.equalities
        linear = system.linear(whole, self._free)
        self.linear = linear and (np.ascontiguousarray(linear[0]), linear[1])

    def f(self, x: Vector) -> float:
        try:
            value = self.benchmark.fun(self.whole(x), *self._args)
            if isinstance(value, float):
                return float(value)
            values = real_vector(value, "the value of fun")
            if len(values) != 1:
                raise ValueError(f"fun returned {len(values)} values: return one number")
        except Exception as error:
            raise self._failure(error) from error
        return float(values[0])

    def g(self, x: Vector) -> Vector:
        try:
            return self._system.g(self.whole(x)) if self.n_constraints else np.empty(0)
        except Exception as error:
            raise self._failure(error) from error

    def whole(self, x: Vector) -> Vector:
        """A new array with the fixed variables put back."""
        if len(x) == self.dimension:
            return x.copy()
        point = self._bounds[0].copy()
        point[self._free] = x
        return point

    def _failure(self, error: Exception) -> ProblemError:
        return ProblemError(f"problem {self.name!r}: {type(error).__name__}: {error}")


def read_cases(suite: Suite, *, try_starts: bool = False) -> dict[str, dict[int, Case]]:
    """Each problem by name and dimension, or else an error that names the first wrong one."""
    cases: dict[str, dict[int, Case]] = {}
    for name, given in suite.problems.items():
        cases[name] = {}
        try:
            for benchmark in given if isinstance(given, Sequence) and given else [given]:
                if not isinstance(benchmark, Benchmark):
                    kind = type(given if isinstance(given, str) else benchmark).__name__
                    raise ValueError(f"it is a {kind}: give a Benchmark(fun, x0, ...)")
                case = Case(name, benchmark, suite.equality_tolerance)
                if cases[name].setdefault(case.dimension, case) is not case:
                    raise ValueError(f"it is given twice in {case.dimension}-D: name each its own")
                if try_starts:
                    case.start(np.random.default_rng(0))
        except (TypeError, ValueError) as error:
            cause = " ".join(str(error).split())
            raise CampaignError(f"problem {name!r} of suite {suite.name!r}: {cause}") from None
    return cases


def _check_objective(fun: Callable[..., Any], args: tuple[Any, ...]) -> None:
    if not callable(fun):
        raise ValueError(f"fun is a {type(fun).__name__}: give a function of x")
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            inspect.signature(fun, follow_wrapped=False).bind(None, *args)
    except TypeError as error:
        raise ValueError(f"fun cannot be called as fun(x, *args): {error}") from None


def _check_constraints(constraints: Any, dimension: int) -> None:
    for block in read_constraints(constraints, dimension):
        if not callable(block.fun):
            raise ValueError(f"{block.name} has no function: give one of x")
        size = max(np.size(block.low), np.size(block.high))
        _limits(block.name, block.low, block.high, size)


def _dimension(benchmark: Benchmark) -> int:
    """A function that draws starts is asked only if the bounds do not tell."""
    x0, bounds = benchmark.x0, benchmark.bounds
    if x0 is None or callable(x0):
        if hasattr(bounds, "lb"):
            size = max(np.size(bounds.lb), np.size(bounds.ub))
        else:
            pairs = np.array(bounds, dtype=object)
            size = len(pairs) if pairs.ndim == 2 else 0
        if size > 1 or (size and x0 is None):
            return size
        if x0 is None:
            raise ValueError("it has no start: give x0, or a (low, high) pair for every variable")
    return len(_start(benchmark, np.random.default_rng(0)))


def _start(benchmark: Benchmark, rng: np.random.Generator) -> Vector:
    x0 = benchmark.x0
    if callable(x0):
        try:
            x0 = x0(rng)
        except Exception as error:
            raise ValueError(f"x0(rng) raised {type(error).__name__}: {error}") from error
    start = real_vector(x0, "x0")
    if not len(start) or not np.isfinite(start).all():
        raise ValueError("x0 is empty or not finite: give a finite number for each variable")
    return start
