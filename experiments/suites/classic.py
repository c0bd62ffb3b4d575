"""The test problems of Dufossé and Hansen (2021), with their starts and stopping rules."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ...preprocess.arrays import Matrix, Vector
from . import classic_problems as formulas
from .benchmark import Benchmark
from .definition import Suite
from .python_testbed import PaperTestbed

_SEARCHES, _POINTS = 10, 1000  # section 5: the starts are 10 × 1000 feasible points
_DIMENSIONS = (2, 3, 5, 10, 20, 40)


def _boxed(
    f: Callable[[Vector], float],
    g: Callable[[Vector], Vector],
    lower: Sequence[float],
    upper: Sequence[float],
    f_opt: float,
) -> Benchmark:
    """A problem whose runs start at a random member of a fixed set of feasible points."""
    low, high = np.array(lower, dtype=float), np.array(upper, dtype=float)

    @cache
    def found_by(search: int) -> Matrix:
        return _feasible_points(g, low, high, np.random.default_rng(search))

    def start(rng: np.random.Generator) -> Vector:
        search, index = divmod(int(rng.integers(_SEARCHES * _POINTS)), _POINTS)
        return np.array(found_by(search)[index])

    limit = NonlinearConstraint(g, -math.inf, 0)
    return Benchmark(f, start, constraints=limit, bounds=Bounds(low, high), f_opt=f_opt)


def _feasible_points(
    g: Callable[[Vector], Vector], lower: Vector, upper: Vector, rng: np.random.Generator
) -> Matrix:
    """The first feasible samples of a CMA-ES that minimises the sum of the violations."""
    from ...solvers.parts.cma_engine import Cma  # listing the suites should not load pycma

    points: list[Vector] = []
    while len(points) < _POINTS:
        es = Cma(rng.uniform(lower, upper), (upper - lower) / 5, rng)
        while len(points) < _POINTS and es.sigma > 1e-12 and es.condition < 1e14:
            x = es.ask()
            values = np.hstack([[g(row) for row in x], lower - x, x - upper])
            violation = np.maximum(values, 0).sum(axis=1)
            points.extend(x[violation == 0])
            es.tell(x, violation)
    return np.array(points[:_POINTS])


def _linear(
    f: Callable[[Vector], float],
    a: ArrayLike,
    b: ArrayLike,
    start: ArrayLike,
    f_opt: float,
    lower: float = -math.inf,
) -> Benchmark:
    """A problem with the constraints a·x ≤ b and a fixed start."""
    limit = LinearConstraint(a, -math.inf, b)
    return Benchmark(f, start, constraints=limit, bounds=Bounds(lower, math.inf), f_opt=f_opt)


def _schwefel(profits: Sequence[float], f_opt: float) -> Benchmark:
    """Schwefel's problems 2.40 and 2.41."""
    gradient = -np.array(profits, dtype=float)
    return _linear(lambda x: float(gradient @ x), [range(10, 15)], [50000], [250] * 5, f_opt, 0)


def _quadratic(condition: float, active: Callable[[int], int], dimension: int) -> Benchmark:
    """Equation 5. The first coordinate is the steepest, as in section 3.3, where γ* = 2e6."""
    m = active(dimension)
    diagonal = condition ** np.linspace(1, 0, dimension)
    centre = (np.arange(dimension) < m).astype(float)
    return _linear(
        lambda x: float(diagonal @ (x - centre) ** 2),
        np.eye(m, dimension),
        np.zeros(m),
        -np.ones(dimension),
        float(diagonal[:m].sum()),
    )


def _kinked(feasible_slope: float, dimension: int) -> Benchmark:
    """Section 4.1: the sphere with x1 ≤ 0, where g has another slope on the feasible side."""
    sphere = _quadratic(1, lambda _: 1, dimension)

    def g(x: Vector) -> Vector:
        return x[:1] * (1 if x[0] > 0 else feasible_slope)

    return replace(sphere, constraints=NonlinearConstraint(g, -math.inf, 0))


_PAPERS = {
    "G6": _boxed(formulas.g6_f, formulas.g6_g, [13, 0], [100, 100], -6961.81387558),
    "G7": _boxed(formulas.g7_f, formulas.g7_g, [-10] * 10, [10] * 10, 24.3062090682),
    "G9": _boxed(formulas.g9_f, formulas.g9_g, [-10] * 7, [10] * 7, 680.630057374),
    "G10": _boxed(
        formulas.g10_f,
        formulas.g10_g,
        [100, 1000, 1000] + [10] * 5,
        [10000] * 3 + [1000] * 5,
        7049.24802053,
    ),
    "HB": _boxed(
        formulas.himmelblau_f,
        formulas.himmelblau_g,
        [78, 33, 27, 27, 27],
        [102, 45, 45, 45, 45],
        -30665.5386718,
    ),
    "TR2": _linear(lambda x: float(x @ x), [[-1, -1]], [-2], [50, 50], 2),
    "2.40": _schwefel([1] * 5, -5000),
    "2.41": _schwefel(range(1, 6), -125000 / 7),
}
_SCALABLE = {
    "sphere": partial(_quadratic, 1, lambda n: 1),
    "sphere-half": partial(_quadratic, 1, lambda n: n // 2),
    "sphere-all": partial(_quadratic, 1, lambda n: n),
    "ellipsoid": partial(_quadratic, 1e6, lambda n: 1),
    "ellipsoid-half": partial(_quadratic, 1e6, lambda n: n // 2),
    "ellipsoid-all": partial(_quadratic, 1e6, lambda n: n),
    "kinked": partial(_kinked, 2),
    "clipped": partial(_kinked, 0),
}

SUITE = Suite(
    "classic",
    {**_PAPERS, **{name: list(map(make, _DIMENSIONS)) for name, make in _SCALABLE.items()}},
    default=list(_PAPERS),
    instances=50,
    budget=2e4,
    target=1e-8,
    patience=2000,
    max_restarts=0,
)
TESTBED = PaperTestbed(SUITE)
