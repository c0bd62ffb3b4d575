"""The test problems of Dufossé and Hansen (2021), with their starts and stopping rules.

G6, G7, G9 and G10 are those of the CEC 2006 competition, and Himmelblau's problem is its G4.
Points are unpacked into Python floats, which is several times faster than indexing an array.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ...preprocess.arrays import Matrix, Vector
from .benchmark import Benchmark
from .definition import Suite
from .python_testbed import SuiteTestbed


def g6_f(x: Vector) -> float:
    return float((x[0] - 10) ** 3 + (x[1] - 20) ** 3)


def g6_g(x: Vector) -> Vector:
    x1, x2 = x
    return np.array([100 - (x1 - 5) ** 2 - (x2 - 5) ** 2, (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81])


def g7_f(x: Vector) -> float:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = _floats(x)
    return (
        (x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10) ** 2 + 4 * (x4 - 5) ** 2)
        + ((x5 - 3) ** 2 + 2 * (x6 - 1) ** 2 + 5 * x7**2 + 7 * (x8 - 11) ** 2)
        + (2 * (x9 - 10) ** 2 + (x10 - 7) ** 2 + 45)
    )


def g7_g(x: Vector) -> Vector:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = _floats(x)
    return np.array(
        [
            4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
            10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
            -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
            3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
            5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
            x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
            (x1 - 8) ** 2 / 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
            -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
        ]
    )


def g9_f(x: Vector) -> float:
    x1, x2, x3, x4, x5, x6, x7 = _floats(x)
    return ((x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6) + (
        7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7
    )


def g9_g(x: Vector) -> Vector:
    x1, x2, x3, x4, x5, x6, x7 = _floats(x)
    return np.array(
        [
            2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
            7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
            23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
            4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
        ]
    )


def g10_f(x: Vector) -> float:
    return float(x[0] + x[1] + x[2])


def g10_g(x: Vector) -> Vector:
    x1, x2, x3, x4, x5, x6, x7, x8 = _floats(x)
    return np.array(
        [
            0.0025 * (x4 + x6) - 1,
            0.0025 * (x5 + x7 - x4) - 1,
            0.01 * (x8 - x5) - 1,
            -x1 * x6 + 833.33252 * x4 + 100 * x1 - 83333.333,
            -x2 * x7 + 1250 * x5 + x2 * x4 - 1250 * x4,
            -x3 * x8 + 1250000 + x3 * x5 - 2500 * x5,
        ]
    )


def himmelblau_f(x: Vector) -> float:
    x1, _, x3, _, x5 = _floats(x)
    return 5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141


def himmelblau_g(x: Vector) -> Vector:
    x1, x2, x3, x4, x5 = _floats(x)
    # The x1·x4 coefficient also circulates as 0.00026 and 0.006262, which give other optima.
    u = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    v = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2
    w = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
    return np.array([-u, u - 92, 90 - v, v - 110, 20 - w, w - 25])


def _floats(x: Vector) -> list[float]:
    """A Python float raises where a power overflows, so a far-off point keeps NumPy's floats."""
    values: list[float] = x.tolist()
    return values if max(map(abs, values)) < 1e50 else list(x)


_SEARCHES, _POINTS = 10, 1000  # section 5: the starts are 10 × 1000 feasible points
_DIMENSIONS = (2, 3, 5, 10, 20, 40)
_F = Callable[[Vector], float]
_G = Callable[[Vector], Vector]  # feasible is g ≤ 0


def _boxed(f: _F, g: _G, lower: ArrayLike, upper: ArrayLike, f_opt: float) -> Benchmark:
    """A problem whose runs start at a random member of a fixed set of feasible points."""
    low, high = np.array(lower, dtype=float), np.array(upper, dtype=float)

    @cache
    def found_by(search: int) -> Matrix:
        return _feasible_points(g, low, high, np.random.default_rng(search))

    def start(rng: np.random.Generator) -> Vector:
        search, index = divmod(int(rng.integers(_SEARCHES * _POINTS)), _POINTS)
        return np.array(found_by(search)[index])

    limit = NonlinearConstraint(g, -np.inf, 0)
    return Benchmark(f, start, constraints=limit, bounds=Bounds(low, high), f_opt=f_opt)


def _feasible_points(g: _G, lower: Vector, upper: Vector, rng: np.random.Generator) -> Matrix:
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
    f: _F, a: ArrayLike, b: ArrayLike, start: ArrayLike, f_opt: float, lower: float = -np.inf
) -> Benchmark:
    """A problem with the constraints a·x ≤ b and a fixed start."""
    limit = LinearConstraint(a, -np.inf, b)
    return Benchmark(f, start, constraints=limit, bounds=Bounds(lower, np.inf), f_opt=f_opt)


def _schwefel(profits: Sequence[float], f_opt: float) -> Benchmark:
    """Schwefel's problems 2.40 and 2.41."""
    gradient = -np.array(profits, dtype=float)
    return _linear(lambda x: float(gradient @ x), [range(10, 15)], [50000], [250] * 5, f_opt, 0)


def _quadratic(condition: float, active: Callable[[int], int], dimension: int) -> Benchmark:
    """Equation 5. The first coordinate is the steepest, as in section 3.3, where γ* = 2e6."""
    m = active(dimension)
    diagonal = condition ** np.linspace(1, 0, dimension)
    centre = (np.arange(dimension) < m).astype(float)
    rows, f_opt = (np.eye(m, dimension), np.zeros(m)), float(diagonal[:m].sum())
    return _linear(lambda x: float(diagonal @ (x - centre) ** 2), *rows, -np.ones(dimension), f_opt)


def _kinked(feasible_slope: float, dimension: int) -> Benchmark:
    """Section 4.1: the sphere with x1 ≤ 0, where g has another slope on the feasible side."""
    sphere = _quadratic(1, lambda _: 1, dimension)

    def g(x: Vector) -> Vector:
        return x[:1] * (1 if x[0] > 0 else feasible_slope)

    return replace(sphere, constraints=NonlinearConstraint(g, -np.inf, 0))


_G10_BOUNDS = [100, 1000, 1000] + [10] * 5, [10000] * 3 + [1000] * 5
_HB_BOUNDS = [78, 33, 27, 27, 27], [102, 45, 45, 45, 45]
_PAPERS = {
    "G6": _boxed(g6_f, g6_g, [13, 0], [100, 100], -6961.81387558),
    "G7": _boxed(g7_f, g7_g, [-10] * 10, [10] * 10, 24.3062090682),
    "G9": _boxed(g9_f, g9_g, [-10] * 7, [10] * 7, 680.630057374),
    "G10": _boxed(g10_f, g10_g, *_G10_BOUNDS, 7049.24802053),
    "HB": _boxed(himmelblau_f, himmelblau_g, *_HB_BOUNDS, -30665.5386718),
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
TESTBED = SuiteTestbed(SUITE, built_in=True, observed=True)
