"""The smallest solver."""

import numpy as np

from ..parts.bounds import sampling_box
from ..problem import Problem
from ..solver import Solver


class RandomSearch(Solver):
    """Uniform samples from the box, with f evaluated at the feasible ones."""

    name = "random-search"
    family = "Baselines"
    needs = "constraint signs"

    def solve(self, problem: Problem, rng: np.random.Generator) -> None:
        lower, upper = sampling_box(problem, problem.x0)
        while True:
            for x in rng.uniform(lower, upper, (100, problem.dimension)):
                if (problem.g(x) <= 0).all():
                    problem.f(x)
