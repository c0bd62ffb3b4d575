"""A `Benchmark` in the terms of `Problem`: g ≤ 0, and no fixed variables."""

import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ...solvers.model.evaluator import FunctionEvaluator
from ...solvers.model.formulation import Formulation
from ...solvers.model.scipy_format import Layout, read_start
from ...solvers.model.simulator import Call, Values
from .benchmark import Benchmark, is_number

_KEPT = 4096  # simulations, so that f and g at one point cost one


class ProblemError(Exception):
    """A problem's own function has raised, or has returned something of the wrong form."""


class Case:
    """Making one checks the benchmark, and calls neither its objective nor its constraints."""

    n_constraints: int
    n_equalities: int
    linear: tuple[Matrix, Vector] | None

    def __init__(self, name: str, benchmark: Benchmark, equality_tolerance: float) -> None:
        self.name, self.benchmark = name, benchmark
        if benchmark.f_opt is not None and not is_number(benchmark.f_opt):
            raise ValueError(f"f_opt is {benchmark.f_opt!r}: give a finite number, or None")
        self.f_opt = None if benchmark.f_opt is None else float(benchmark.f_opt)
        self.dimension = _dimension(benchmark)
        terms = benchmark.constraints, benchmark.bounds, benchmark.integrality, equality_tolerance
        x0, fun = np.zeros(self.dimension), benchmark.fun
        self._form = form = Formulation(fun, x0, benchmark.args, benchmark.returns, *terms)
        _check_functions(fun, form)
        if not form.free.any():
            raise ValueError("its bounds fix every variable: widen one of them")
        self.lower, self.upper = form.lower[form.free], form.upper[form.free]
        self.integrality = form.integrality[form.free]
        self.has_equalities = any(np.any(np.equal(b.low, b.high)) for b in form.blocks)
        self.is_bounded = bool(np.isfinite(self.upper - self.lower).all())
        if benchmark.x0 is None and not self.is_bounded:
            raise ValueError("it has no start: give x0, or two finite bounds for every variable")
        ignored = f"keep_feasible of {name} is ignored: a campaign lets solvers call any point"
        self.warnings = [ignored] if form.inside or form.cheap else []

    def start(self, rng: np.random.Generator) -> Vector:
        if self.benchmark.x0 is None:
            x0 = self._form.whole(rng.uniform(self.lower, self.upper))
        elif len(x0 := _start(self.benchmark, rng)) != self.dimension:
            raise ValueError(f"x0 gave {len(x0)} values: give one for each variable")
        return self._form.admissible(x0)[self._form.free]

    def measure(self, points: Iterable[Vector]) -> list[Vector]:
        """Count the constraints, by calling them at the points until each has given its values.

        Return the points that it took. The next call of `g` at each of them gets its values.
        """
        form = self._form
        self._evaluator = evaluator = FunctionEvaluator(form.simulator)
        self._kept: dict[bytes, Values] = {}
        taken = []
        for x in points:
            if x.tobytes() in self._kept:
                continue
            taken.append(x)
            self._kept.setdefault(x.tobytes(), self._call("g", x))
            if None not in evaluator.sizes:
                break
        try:
            sizes = evaluator.fix_sizes()
            self._layout = layout = Layout(form.blocks, sizes, form.equality_tolerance)
            for values in self._kept.values():
                evaluator.check_sizes(values)
        except ValueError as error:
            raise self._failure(error) from error
        self.n_constraints, self.n_equalities = layout.count, layout.equalities
        linear = layout.linear(form.start, form.free)
        self.linear = linear and (np.ascontiguousarray(linear[0]), linear[1])
        return taken

    def f(self, x: Vector) -> float:
        return self._call("f", x).f

    def g(self, x: Vector) -> Vector:
        if not self.n_constraints:
            return np.empty(0)
        is_kept = self._kept and not self._form.joint
        measured = self._kept.pop(x.tobytes(), None) if is_kept else None
        return self._layout.assemble(self._form.whole(x), (measured or self._call("g", x)).parts)

    def whole(self, x: Vector) -> Vector:
        return self._form.whole(x)

    def check_answers(self) -> None:
        """None is a failed simulation, unless a function has never returned anything else."""
        try:
            self._evaluator.refuse_silence()
        except ValueError as error:
            raise self._failure(error) from None

    def _call(self, call: Call, x: Vector) -> Values:
        if not self._form.joint:
            return self._simulate(call, x)
        if not (values := self._kept.get(key := x.tobytes())):
            if len(self._kept) >= _KEPT:
                del self._kept[next(iter(self._kept))]
            values = self._kept[key] = self._simulate("fg", x)
        return values

    def _simulate(self, call: Call, x: Vector) -> Values:
        try:
            return self._evaluator(call, self._form.whole(x))
        except Exception as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> ProblemError:
        return ProblemError(f"problem {self.name!r}: {type(error).__name__}: {error}")


def _check_functions(fun: Callable[..., Any], form: Formulation) -> None:
    if not callable(fun):
        raise ValueError(f"fun is a {type(fun).__name__}: give a function of x")
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            inspect.signature(fun, follow_wrapped=False).bind(None, *form.args)
    except TypeError as error:
        raise ValueError(f"fun cannot be called as fun(x, *args): {error}") from None
    for block in form.blocks:
        if not callable(block.fun):
            raise ValueError(f"{block.name} has no function: give one of x")
    Layout(form.blocks, form.simulator.least_sizes, form.equality_tolerance)  # checks their limits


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
    return read_start(x0)
