"""A `Suite` as the runner sees it."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from pathlib import Path

import numpy as np

from .base import ProblemId, Testbed, Trial
from .cases import Case, ProblemError
from .definition import Suite, read_cases
from .trials import ObservedTrial, PairedTrial


class PythonTestbed(Testbed):
    """A suite whose problems are `Benchmark`s."""

    simulations = True

    @abstractmethod
    def case(self, function: int, dimension: int) -> Case:
        """A problem, for one run alone."""

    def measured(self, name: str, dimension: int | None = None) -> Case:
        """A problem by its name, ready to be evaluated outside a campaign."""
        function = {known: number for number, known in self.names.items()}[name]
        case = self.case(function, dimension or self.dimensions(function)[0])
        with np.errstate(all="ignore"):
            case.measure([np.clip(0.0, case.lower, case.upper)])
        return case

    def open(self, problem: ProblemId, target: float, seed: Sequence[int], scratch: Path) -> Trial:
        case = self.case(problem.function, problem.dimension)
        try:
            x0 = case.start(np.random.default_rng(seed))
        except ValueError as error:
            raise ProblemError(f"problem {case.name!r}: {error}") from error
        kind = PairedTrial if self.simulations else ObservedTrial
        return kind(self, problem, case, target or self.target, x0)


class SuiteTestbed(PythonTestbed):
    """A suite that is not `built_in` may be costly, and is never called free of charge.

    One that is `observed` is logged as COCO's observer would, which counts no simulations.
    """

    def __init__(self, suite: Suite, *, built_in: bool = False, observed: bool = False) -> None:
        cases, self.simulations = read_cases(suite, try_starts=not built_in), not observed
        self._cases = dict(enumerate(cases.values(), start=1))
        self.name, self.names = suite.name, dict(enumerate(cases, start=1))
        default = suite.default or cases
        self.default_functions = [k for k, name in self.names.items() if name in default]
        self.instances, self.budget, self.target = suite.instances, suite.budget, suite.target
        self.patience, self.max_restarts = suite.patience, suite.max_restarts
        self.error = suite.error
        self.equality_tolerance = suite.equality_tolerance
        self.inequality_tolerance = suite.inequality_tolerance
        if not built_in:
            self.definitions = {k: [case.benchmark for case in cases[k].values()] for k in cases}

    def dimensions(self, function: int) -> Sequence[int]:
        return sorted(self._cases[function])

    def is_bounded(self, function: int, dimension: int) -> bool:
        return self._cases[function][dimension].is_bounded

    def has_equalities(self, function: int, dimension: int) -> bool:
        return self._cases[function][dimension].has_equalities

    def case(self, function: int, dimension: int) -> Case:
        return copy(self._cases[function][dimension])
