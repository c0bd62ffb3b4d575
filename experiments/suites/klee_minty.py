"""The Klee–Minty cube, as in Section IV-A of Spettel, Beyer and Hellwig (2019)."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from .benchmark import Benchmark
from .definition import Suite
from .python_testbed import SuiteTestbed


def _cube(n: int) -> Benchmark:
    """Maximise Σ 2^(n−j)·x_j subject to Σ_{j<i} 2^(i−j+1)·x_j + x_i ≤ 5^i and x ≥ 0."""
    i = np.arange(1.0, n + 1)
    A = np.tril(2 ** (i[:, None] - i + 1), -1) + np.eye(n)
    weights = 2 ** (n - i)
    return Benchmark(
        lambda x: -float(weights @ x),
        lambda rng: rng.uniform(0, 1, n),  # the whole unit cube is feasible
        constraints=LinearConstraint(A, -np.inf, 5**i),
        bounds=Bounds(0, np.inf),
        f_opt=-(5.0**n),
    )


_CUBES = [_cube(n) for n in range(1, 16)]
SUITE = Suite("klee-minty", {"klee-minty": _CUBES}, budget=1e4, target=1e-9)
TESTBED = SuiteTestbed(SUITE, built_in=True, observed=True)
