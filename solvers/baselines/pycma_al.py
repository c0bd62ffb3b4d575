"""pycma's own constraint handling, as a baseline."""

import numpy as np

from ..parts.bounds import BoundsAsConstraints
from ..parts.cma_engine import default_popsize, run_stock_lagrangian
from ..problem import Problem
from ..solver import Solver


class PycmaAl(Solver):
    """pycma's ConstrainedFitnessAL with al-cma's tolerances and doubling population."""

    name = "pycma-al"
    family = "Baselines"

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        popsize = default_popsize(problem.dimension) * 2 ** min(problem.restarts, 9)
        return run_stock_lagrangian(BoundsAsConstraints(problem), rng, popsize)
