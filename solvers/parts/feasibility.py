"""Find a feasible point with g-calls alone, for the methods that must start from one."""

from collections.abc import Callable

import numpy as np

from ..problem import Matrix, Problem, Vector
from .bounds import BoundConstraints, initial_scales
from .cma_engine import Cma

_Measure = Callable[[Matrix], Vector]


def total_violation(g: Matrix) -> Vector:
    return np.asarray(np.maximum(g, 0).sum(axis=1))


def find_feasible(
    problem: Problem, rng: np.random.Generator, measure: _Measure = total_violation
) -> Vector:
    """`problem.x0` if it is feasible, or else the first feasible sample of a restarted CMA-ES.

    The CMA-ES minimises `measure` of the constraint values. Its samples are clipped to the bounds
    before they are evaluated. Where nothing is feasible, the search ends with the budget.
    """
    start = np.clip(problem.x0, problem.lower, problem.upper)
    if (problem.g(start) <= 0).all():
        return start
    bounds, scales = BoundConstraints(problem), initial_scales(problem)
    while True:
        es = Cma(start, scales, rng)
        while 1e-12 < es.sigma < 1e12 and es.condition < 1e13:
            population = es.ask()
            g = np.empty((len(population), problem.n_constraints))
            for i, x in enumerate(np.clip(population, problem.lower, problem.upper)):
                g[i] = problem.g(x)
                if (g[i] <= 0).all():
                    return np.asarray(x)
            ranking = np.lexsort((total_violation(bounds(population)), measure(g)))
            es.tell(population, np.argsort(ranking).astype(float))
