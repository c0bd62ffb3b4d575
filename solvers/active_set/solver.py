"""A (1+1)-ES that searches within the constraints that it has found to be active."""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from ..parts.box import initial_scales
from ..parts.feasibility import find_feasible
from ..problem import HUGE, Problem
from ..solver import Solver
from .projection import ActiveSetProjector

_PATIENCE = 50  # iterations without a success, for each variable and two more
_SHORTEST = 1e-13  # σ, relative to x


class ActiveSetEs(Solver):
    """The Active-Set ES of 2016: projects each sample, and so calls f at feasible points only."""

    name = "active-set-es"
    family = "Arnold 2016"
    needs = "constraint values, cheap constraints"
    cannot_work_under = dict.fromkeys(
        ("restricted", "yes_or_no"), "its projections need the slopes of g at feasible points"
    )

    sigma: PositiveFloat | None = None
    """The first step size of all variables. None means a fifth of the narrowest range, where a
    variable without a range counts as 5 wide."""
    release_probability: Annotated[float, Field(gt=0, lt=1)] = 0.2
    """The probability that an iteration releases the active constraints."""
    keep_held: bool = True
    """Whether a constraint that was held tight stays active. If not, it needs a positive
    multiplier, as in the source."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        n, scales = problem.dimension, np.minimum(initial_scales(problem), HUGE)
        sigma, project = self.sigma or float(scales.min()), ActiveSetProjector(problem, scales)
        parent = project.begin(np.clip(problem.x0, problem.lower, problem.upper))
        nothing = parent.active
        if not parent.feasible:
            nearest = project(parent.x, parent, nothing, sigma)
            parent = nearest or project.begin(find_feasible(problem, rng))
        f, freedom, idle = problem.f(parent.x), project.freedom(parent.active), 0
        while idle < _PATIENCE * (n + 2):
            release = not freedom or rng.random() < self.release_probability
            held = nothing if release else parent.active
            child = project(parent.x + sigma * rng.standard_normal(n), parent, held, sigma)
            value = problem.f(child.x) if child else np.inf
            if not release:
                sigma *= 2 ** ((1 if value < f else -1 / 4) / freedom)
            idle += 1
            if child and value < f:
                parent = child._replace(active=child.active | held) if self.keep_held else child
                f, freedom, idle = value, project.freedom(parent.active), 0
            if problem.tracing:
                problem.trace(f=f, sigma=sigma, freedom=freedom)
            if not _SHORTEST * np.abs(parent.x).max() < sigma <= HUGE:
                return "the step size is out of range"
        return "no sample has been better for a long time"
