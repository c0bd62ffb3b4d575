"""The three papers' solvers send their populations out together."""

import math

import numpy as np
import pytest

from cocons.solvers import minimize


@pytest.mark.parametrize(
    "method",
    [
        "al-cma",
        "mm-al",
        "penalty-quadratic",
        "pycma-al",
        "lccmsa",
        "death-penalty",
        "dynamic-penalty",
        "tses",
        "cma-death",
    ],
)
def test_eight_workers_need_at_most_a_third_of_the_rounds_in_20_dimensions(method):
    sizes = []

    def pool(function, jobs):
        sizes.append(len(jobs))
        return map(function, jobs)

    def run(workers):
        return minimize(
            lambda x: (x @ x, [1 - x[0]]),
            np.full(20, 3.0),
            returns="f,g",
            method=method,
            workers=workers,
            max_evals=400,
            seed=1,
        )

    assert run(pool).x.tolist() == run(1).x.tolist()
    assert 3 * sum(math.ceil(size / 8) for size in sizes) <= sum(sizes) == 400
