"""The constrained problems of CUTEst, in Gratton and Toint's S2MPJ, from optiprofiler.

cutest.csv numbers them, so that no release of optiprofiler can change what a folder's numbers mean.
Only ever append to it. A problem is loaded only when it runs.
"""

import csv
import logging
from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from importlib import resources

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .cases import Case, ProblemError
from .defined import PythonTestbed
from .definition import Benchmark

_SMALL = 10  # the most variables of a problem that runs by default
_FEW = 100  # and the most constraints: S2MPJ computes them one by one, in Python


class _Cutest(PythonTestbed):
    name = "cutest"
    instances = 1
    budget = 200.0  # 100·n simulations
    target = 1e-6
    error = "relative"
    equality_tolerance = inequality_tolerance = 1e-8

    def __init__(self) -> None:
        table = resources.files(__package__).joinpath("cutest.csv").read_text()
        self._rows = dict(enumerate(csv.DictReader(table.splitlines()), start=1))
        self.names = {number: row["name"] for number, row in self._rows.items()}
        self.default_functions = [
            number
            for number, row in self._rows.items()
            if row["objective"] == "1" and int(row["constraints"]) <= _FEW
        ]
        self.default_dimensions = range(1, _SMALL + 1)

    def dimensions(self, function: int) -> Sequence[int]:
        return [int(self._rows[function]["dimension"])]

    def is_bounded(self, function: int, dimension: int) -> bool:
        return self._rows[function]["bounded"] == "1"

    def case(self, function: int, dimension: int) -> Case:
        case = _load(self.names[function], self.equality_tolerance)
        if case.dimension != dimension:
            raise ProblemError(
                f"problem {case.name!r} has {case.dimension} variables in this release of "
                f"optiprofiler, not {dimension}: install optiprofiler 2.0"
            )
        return copy(case)


@lru_cache(maxsize=16)
def _load(name: str, tolerance: float) -> Case:
    # It would warn of each point outside a function's domain, where it returns NaN.
    logging.getLogger("optiprofiler").setLevel(logging.ERROR)
    p = s2mpj_load(name)
    constraints = []
    if p.m_linear_ub:
        constraints.append(LinearConstraint(p.aub, -np.inf, p.bub))
    if p.m_nonlinear_ub:
        constraints.append(NonlinearConstraint(p.cub, -np.inf, 0))
    if p.m_linear_eq:
        constraints.append(LinearConstraint(p.aeq, p.beq, p.beq))
    if p.m_nonlinear_eq:
        constraints.append(NonlinearConstraint(p.ceq, 0, 0))
    benchmark = Benchmark(p.fun, p.x0, constraints=constraints, bounds=Bounds(p.xl, p.xu))
    return Case(name, benchmark, tolerance)


TESTBED = _Cutest()
