"""pycma's own constraint handling, as a baseline."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..parts.bounds_as_constraints import BoundsAsConstraints
from ..parts.cma_engine import default_popsize, run_stock_lagrangian
from ..problem import Problem
from ..solver import Solver


class PycmaAl(Solver):
    """pycma's ConstrainedFitnessAL with al-cma's tolerances and doubling population."""

    name = "pycma-al"
    family = "Baselines"

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        space = BoundsAsConstraints(problem)  # appends the bounds to g

        def evaluate(population: Matrix) -> tuple[Vector, Matrix]:
            f, g = space.evaluate(population)
            return f, g if space.n_constraints else -np.ones((len(f), 1))  # pycma needs one

        popsize = default_popsize(space.dimension) * 2 ** min(problem.restarts, 9)
        return run_stock_lagrangian(evaluate, space.start, space.scales, rng, popsize)
