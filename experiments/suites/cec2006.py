"""The 24 problems of the CEC 2006 competition (Liang et al. 2006), from pygmo."""

import numpy as np
import pygmo
from scipy.optimize import Bounds, NonlinearConstraint

from .benchmark import Benchmark
from .definition import Suite
from .python_testbed import SuiteTestbed

_SIMULATIONS = 500_000  # the competition's limit, in any dimension


def _problem(number: int) -> Benchmark:
    """pygmo's fitness is f, then the equalities, then the inequalities."""
    definition = pygmo.cec2006(number)
    problem = pygmo.problem(definition)
    low = np.repeat([0.0, -np.inf], [problem.get_nec(), problem.get_nic()])
    return Benchmark(
        lambda x: problem.fitness(x)[0],
        constraints=NonlinearConstraint(lambda x: problem.fitness(x)[1:], low, 0),
        bounds=Bounds(*problem.get_bounds()),
        f_opt=problem.fitness(definition.best_known())[0],
    )


SUITE = Suite(
    "cec2006",
    {f"g{number:02}": _problem(number) for number in range(1, 25)},
    equality_tolerance=1e-4,
    error="absolute",
    instances=25,
    budget=_SIMULATIONS,  # two calls for each simulation, in the least dimension, which is 2
    target=1e-4,
)
TESTBED = SuiteTestbed(SUITE, built_in=True)
TESTBED.max_evals = 2 * _SIMULATIONS
