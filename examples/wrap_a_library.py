"""Wrap another library's algorithm as a solver: here pygmo's self-adaptive penalty around DE."""

import sys

from cocons import Solver
from cocons.experiments import run_one

try:
    import pygmo
except ImportError:
    print('This example needs pygmo: pip install "cocons[suites]"')
    sys.exit()


class PygmoProblem:
    """The problem in pygmo's terms. pygmo copies it, and every copy charges the same budget."""

    def __init__(self, problem):
        self.problem = problem

    def fitness(self, x):
        g = self.problem.g(x)  # g comes first, so that COCO's log charges both calls
        return [self.problem.f(x), *g]

    def get_bounds(self):
        return self.problem.lower, self.problem.upper

    def get_nic(self):
        return self.problem.n_constraints


class SelfAdaptiveDe(Solver):
    """pygmo's differential evolution on a self-adaptive penalty."""

    population: int = 20
    """The number of individuals."""

    def solve(self, problem, rng):
        seeds = rng.integers(2**31, size=3).tolist()  # all randomness comes from rng
        inner = pygmo.de(gen=1, ftol=0, xtol=0, seed=seeds[0])
        algorithm = pygmo.algorithm(pygmo.cstrs_self_adaptive(1000, inner, seed=seeds[1]))
        algorithm.evolve(pygmo.population(PygmoProblem(problem), self.population, seed=seeds[2]))
        return "1000 generations are over"


print(run_one(SelfAdaptiveDe(), function=1, dimension=2, budget=2000))
