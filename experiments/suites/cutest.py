"""The constrained problems of CUTEst, in Gratton and Toint's S2MPJ, from optiprofiler.

cutest.csv numbers them, so that no release of optiprofiler can change what a folder's numbers mean.
Only ever append to it. A problem is loaded only when it runs.
"""

import csv
import logging
import sys
from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from importlib import import_module, resources
from typing import Any

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .benchmark import Benchmark
from .cases import Case, ProblemError
from .python_testbed import PythonTestbed

_SMALL = 10  # the most variables of a problem that runs by default
_FEW = 100  # and the most constraints: S2MPJ computes them one by one, in Python
_SOURCES = "optiprofiler.problem_libs.s2mpj.src"

MARKED_LINEAR = ("ALSOTAME", "n10FOLDTR", *(f"VANDERM{k}" for k in (1, 2, 3, 4)), "VARDIMNE")
"""S2MPJ marks nonlinear constraints of these as linear, and optiprofiler takes their tangents."""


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
        rows = {k: row for k, row in self._rows.items() if row["objective"] == "1"}
        self.default_functions = [k for k, row in rows.items() if int(row["constraints"]) <= _FEW]
        self.default_dimensions = range(1, _SMALL + 1)

    def dimensions(self, function: int) -> Sequence[int]:
        return [int(self._rows[function]["dimension"])]

    def is_bounded(self, function: int, dimension: int) -> bool:
        return self._rows[function]["bounded"] == "1"

    def has_equalities(self, function: int, dimension: int) -> bool:
        return self._rows[function]["equalities"] != "0"

    def describe(self) -> dict[str, Any]:
        """A problem has revision 1 unless it is listed. In revision 1 these had the tangents."""
        return super().describe() | {"revisions": dict.fromkeys(MARKED_LINEAR, 2)}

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
    constraints = _constraints(p)
    if name in MARKED_LINEAR:
        native = load_native(name)
        constraints = [NonlinearConstraint(native.cx, native.clower.ravel(), native.cupper.ravel())]
    benchmark = Benchmark(p.fun, p.x0, constraints=constraints, bounds=Bounds(p.xl, p.xu))
    return Case(name, benchmark, tolerance)


def _constraints(p: Any) -> list[Any]:
    constraints = []
    if p.m_linear_ub:
        constraints.append(LinearConstraint(p.aub, -np.inf, p.bub))
    if p.m_nonlinear_ub:
        constraints.append(NonlinearConstraint(p.cub, -np.inf, 0))
    if p.m_linear_eq:
        constraints.append(LinearConstraint(p.aeq, p.beq, p.beq))
    if p.m_nonlinear_eq:
        constraints.append(NonlinearConstraint(p.ceq, 0, 0))
    return constraints


def load_native(name: str) -> Any:
    """The problem as S2MPJ's own class has it, whose file imports `s2mpjlib` by that bare name."""
    sys.modules.setdefault("s2mpjlib", import_module(f"{_SOURCES}.s2mpjlib"))
    return getattr(import_module(f"{_SOURCES}.python_problems.{name}"), name)()


TESTBED = _Cutest()
