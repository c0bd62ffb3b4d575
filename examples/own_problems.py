"""Compare solvers on problems of your own, and write a report."""

import numpy as np

from cocons import run
from cocons.experiments import Benchmark, Suite
from cocons.postprocess import write_report


def beam(x):
    """The weight of a stepped cantilever, and its deflection as a constraint g ≤ 0."""
    return 0.0624 * x.sum(), [np.dot([61, 37, 19, 7, 1], x**-3.0) - 1]


def can(x):
    """The surface of a can with this radius and height, which must hold a volume of 1."""
    radius, height = x
    return 2 * np.pi * radius * (radius + height), [1 - np.pi * radius**2 * height]


problems = {
    "beam": Benchmark(beam, bounds=[(1, 10)] * 5, returns="f,g"),  # the optimum may be unknown
    "can": Benchmark(can, bounds=[(0.1, 3)] * 2, returns="f,g", f_opt=3 * (2 * np.pi) ** (1 / 3)),
}
suite = Suite("designs", problems, instances=3, budget=200)

run(solvers=["sqp-cma", "al-cma", "slsqp"], suite=suite, output="results/designs")
print(write_report(["results/designs"], "results/designs/report"))
