"""Runs a suite that is written in Python, and logs it in COCO's layout."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...preprocess.arrays import Vector
from .base import ALGORITHM_ID, ProblemId, Testbed, Trial, data_stem
from .definition import Definition, SuiteDefinition

_LEVELS_PER_DECADE = 100  # as in COCO's observer


class DefinedSuite(Testbed):
    def __init__(self, definition: SuiteDefinition) -> None:
        self._functions = dict(enumerate(definition.functions.values(), start=1))
        self.name = definition.name
        self.names = dict(enumerate(definition.functions, start=1))
        self.default_functions = [k for k, function in self._functions.items() if function.default]
        self.instances = definition.instances
        self.budget = definition.budget
        self.target = definition.target
        self.patience = definition.patience
        self.max_restarts = definition.max_restarts

    def dimensions(self, function: int) -> Sequence[int]:
        return self._functions[function].dimensions

    def open(
        self, problem: ProblemId, target: float, rng: np.random.Generator, scratch: Path
    ) -> Trial:
        definition = self._functions[problem.function].define(problem.dimension)
        return _LoggedTrial(self, problem, definition, target or self.target, rng)


class _LoggedTrial(Trial):
    """Like COCO's observer, it logs at f-calls only, and checks feasibility free of charge."""

    def __init__(
        self,
        suite: Testbed,
        problem: ProblemId,
        definition: Definition,
        target: float,
        rng: np.random.Generator,
    ) -> None:
        self._suite, self._id, self._definition, self._target = suite, problem, definition, target
        self.x0 = definition.start(rng)
        self.lower, self.upper = definition.lower, definition.upper
        self.n_constraints, self.f_opt = int(definition.n_constraints), float(definition.f_opt)
        if definition.linear:  # copies, so that a solver cannot change the problem
            self.linear = definition.linear[0].copy(), definition.linear[1].copy()
        self._f_evals = self._g_evals = 0
        self._value = self._level = math.inf
        self._restarted = False
        header = (
            "% f evaluations | g evaluations | relative error of the best feasible point, "
            f"Fopt ({self.f_opt:.12e}) | measured fitness | best feasible fitness\n"
        )
        self._dat, self._rdat = [header], [header]

    def f(self, x: Vector) -> float:
        value = self._value = float(self._definition.f(x))
        self._f_evals += 1
        if (value < self.best_f and self._is_feasible(x) and self._improve(value)) or (
            self._f_evals == 1
        ):
            self._dat.append(self._line())
        if self._restarted:
            self._restarted = False
            self._rdat.append(self._line())
        return value

    def g(self, x: Vector) -> Vector:
        self._g_evals += 1
        return self._definition.g(x)

    def restart(self) -> None:
        self._restarted = self._f_evals > 0

    def finish(self) -> dict[str, str]:
        if self._dat[-1] != self._line():
            self._dat.append(self._line())
        function, dimension, instance = self._id
        info = (
            f"suite = '{self._suite.name}', funcId = {function}, DIM = {dimension}, "
            f"Precision = {self._target:.3e}, {ALGORITHM_ID}, logger = 'cocons', "
            f"data_format = 'bbob-new2'\n% {self._suite.names[function]}\n"
            f"{data_stem(function, dimension)}.dat, {instance}:{self._f_evals}|{self.error:.1e}"
        )
        return {"info": info, "dat": "".join(self._dat), "rdat": "".join(self._rdat)}

    def _is_feasible(self, x: Vector) -> bool:
        if (x < self.lower).any() or (x > self.upper).any():
            return False
        return not self.n_constraints or bool((self._definition.g(x) <= 0).all())

    def _improve(self, value: float) -> bool:
        """Take a better feasible value, and return whether it passes a level or the target."""
        self.best_f = value
        error = abs(value - self.f_opt) / (abs(self.f_opt) or 1.0)
        if error >= self.error:
            return False
        level = math.ceil(_LEVELS_PER_DECADE * math.log10(error)) if error else -math.inf
        passed = level < self._level or error <= self._target < self.error
        self.error, self._level = error, level
        return passed

    def _line(self) -> str:
        counts = f"{self._f_evals} {self._g_evals}"
        return f"{counts} {self.error:+.9e} {self._value:+.9e} {self.best_f:+.9e}\n"
