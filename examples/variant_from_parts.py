"""Put public parts together: CMA-ES on a quadratic penalty whose coefficients may also fall."""

import numpy as np

from cocons import Solver
from cocons.experiments import run_one
from cocons.solvers.parts import AdaptivePenalty, BoundsAsConstraints, Cma


class RelaxingPenalty(Solver):
    """penalty-quadratic, except that a coefficient falls while the mean meets its constraint."""

    decay: float = 0.98
    """The factor by which a coefficient falls in each generation."""

    def solve(self, problem, rng):
        space = BoundsAsConstraints(problem)
        es = Cma(space.start, space.scales, rng)
        penalty = AdaptivePenalty(space.n_constraints, exponent=2, chi=1.5)
        while not (reason := es.stop(stagnation=False)):
            x = es.ask()
            f, g = space.evaluate(x)
            penalty.initialise(f, g)
            es.tell(x, penalty(f, g))
            g_mean = space.g(es.mean)
            penalty.update(g_mean)
            penalty.coefficients *= np.where(g_mean > 0, 1.0, self.decay)
            problem.trace(sigma=es.sigma, coefficients=penalty.coefficients)
        return reason


for solver in ("penalty-quadratic", RelaxingPenalty()):
    one = run_one(solver, function=2, dimension=3, budget=2000)
    print(one)
one.plot("variant.png")
