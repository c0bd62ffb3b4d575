"""What all the review's solvers share: the start, the first step size and the stopping rule."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from ...preprocess.arrays import Vector
from ..problem import Problem
from ..solver import Solver
from .scaling import ScaledDomain
from .start import feasible_start, feasible_step
from .stopping import Stalled


class ReviewSolver(Solver):
    """A method of Kramer's review."""

    family = "Kramer 2010"
    needs = "constraint signs, a feasible start (finds one)"
    _starts_feasible: ClassVar[bool] = True

    sigma: PositiveFloat = 1.0
    """The first step size, in fifths of each variable's range."""
    theta: NonNegativeFloat = 1e-12
    """A run ends when the best fitness changes by less than this. It is absolute, so lower it for a
    tiny objective."""
    patience: PositiveInt = 1000
    """A run ends after this many generations without a new best fitness."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        if problem.n_equalities and self._starts_feasible:
            problem.warn(
                f"{self.name} rejects infeasible points, so it can hardly move along an equality: "
                "use al-cma or sqp-cma"
            )
        start = np.clip(problem.x0, problem.lower, problem.upper)
        if self._starts_feasible:
            start = feasible_start(problem, rng)
            problem.f(start)
        space = ScaledDomain(problem, start)
        sigma = self.sigma * space.step
        if self._starts_feasible:
            sigma = feasible_step(space, sigma, rng)
        try:
            return self._search(space, sigma, rng)
        except Stalled as stall:
            return str(stall)

    @abstractmethod
    def _search(self, space: ScaledDomain, sigma: Vector, rng: np.random.Generator) -> str:
        """One run from `space.start` with the step sizes `sigma`. It returns why it ended."""
