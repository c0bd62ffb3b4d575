"""Write a solver, and compare it with a built-in one on a corner of bbob-constrained."""

import numpy as np

from cocons import Solver, run


class OnePlusOne(Solver):
    """A (1+1)-ES that rejects infeasible steps."""

    sigma: float = 1.0
    """The first step size."""

    def solve(self, problem, rng):
        x, fx, sigma = problem.x0, np.inf, self.sigma
        while sigma > 1e-12:  # problem.f and problem.g end the run when the budget is spent
            y = x + sigma * rng.standard_normal(problem.dimension)
            if (problem.g(y) <= 0).all() and (fy := problem.f(y)) < fx:
                x, fx, sigma = y, fy, 1.5 * sigma
            else:
                sigma *= 0.9
        return "the step size has converged"


results = run(
    solvers=[OnePlusOne(), "al-cma"],
    functions="1-3",
    dimensions=2,
    instances="1-3",
    budget=500,
    output="results/own-solver",
)
for solver, shares in results.reached().items():
    print(f"{solver} reaches {shares[2]:.0%} of the targets")
