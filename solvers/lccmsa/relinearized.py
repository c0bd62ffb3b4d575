"""The lcCMSA-ES extended to nonlinear constraints. This is not in the paper."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from ...preprocess.arrays import Matrix, Vector
from ..parts.box import BoundConstraints
from ..problem import Problem
from ..solver import Solver
from .repair import LocalRepair
from .scale import Scale
from .strategy import Cmsa, Termination

_MOST_PUSH = 5.0  # standard deviations, for each constraint
_LONGEST_STEP = 3.0  # times a typical mutation: C learns no more than this from a long repair


class LccmsaRelin(Solver):
    """The lcCMSA-ES, linearised anew in every generation: calls f at feasible points only.

    The strategy lives in the problem's own variables, not in a standard form, so its centroid,
    σ and C keep their meaning when the model changes.
    """

    name = "lccmsa-relin"
    family = "Spettel, Beyer and Hellwig 2019"
    needs = "constraint values"
    cannot_work_under = dict.fromkeys(
        ("restricted", "yes_or_no"), "its repairs need the slopes of g at feasible points"
    )

    population: Annotated[int, Field(ge=4)] | None = None
    """The population size λ of the first run. None means 4n, but at least 12."""
    growth: Annotated[float, Field(ge=1, le=10)] = 1.5
    """The factor by which λ grows with each restart, up to 100 times the first λ."""
    sigma: PositiveFloat = 1.0
    """The first step size, in tenths of each variable's range, or in halves of its size if that is
    extreme."""
    pressure: Annotated[float, Field(ge=0, le=1)] = 1.0
    """How far the first run shifts its samples beyond the active constraints. 1 finds an optimum in
    a vertex fastest."""
    restart_pressure: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The same for later runs. A lower value lets go of a wrong constraint sooner."""
    max_condition: Annotated[float, Field(ge=100)] = 1e12
    """The limit on the condition number of the covariance matrix."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        x = np.clip(problem.x0, problem.lower, problem.upper)
        if (problem.g(x) <= 0).all():
            problem.f(x)
        N, scales = problem.dimension, Scale(problem).spread
        B = np.diag(scales)
        bounds = BoundConstraints(problem)
        es = Cmsa(N, self._population(N, problem.restarts), self.sigma, self.max_condition)
        stop = Termination(30 + 5 * N, sigma_stop=1e-13 / max(scales.max(), 1), tolerance=1e-14)
        pressure = self.restart_pressure if problem.restarts else self.pressure
        push, best = np.zeros(problem.n_constraints + len(bounds.limits)), (math.inf, math.inf)
        while True:
            repair = LocalRepair(problem, bounds, x, es.sigma * B @ es.root)
            sigmas, s = es.sample(rng)
            samples = x + repair.outwards(push) + (sigmas[:, None] * s) @ B.T
            offspring, multipliers, violation, f = _evaluate(problem, repair, samples)
            selected = np.lexsort((f, violation))[: es.parents]

            # The geometric mean, because repairs weaken selection, and under weak selection the
            # arithmetic mean makes σ grow.
            sigma = math.exp(np.log(sigmas[selected]).mean())
            # Sampling beyond the constraints that repaired the parents keeps those active.
            push = np.minimum(pressure * multipliers[selected].mean(axis=0), _MOST_PUSH)
            if violation[selected[-1]] > 0:  # the model does not hold at this scale
                sigma, push = sigma / 2, np.zeros_like(push)
            s = (offspring[selected] - x) / scales / sigmas[selected, None]
            es.update(sigma, es.shorten(s, _LONGEST_STEP))
            x = np.clip(offspring[selected].mean(axis=0), problem.lower, problem.upper)

            if problem.tracing:
                problem.trace(sigma=es.sigma, axes=es.axes, feasible=(violation == 0).mean())
            before, best = best, min(best, (violation[selected[0]], f[selected[0]]))
            if reason := stop(x / np.minimum(scales, 1), es.sigma, best < before):
                return reason

    def _population(self, N: int, restarts: int) -> int:
        factor = min(self.growth ** min(restarts, 100), 100)
        return int((self.population or max(4 * N, 12)) * factor)


def _evaluate(
    problem: Problem, repair: LocalRepair, samples: Matrix
) -> tuple[Matrix, Matrix, Vector, Vector]:
    """The repaired samples, their multipliers and violations, and f: infinite where not called."""
    rows = []
    for sample in samples:
        y, multipliers, violation = repair(sample)
        rows.append((y, multipliers, violation, math.inf if violation else problem.f(y)))
    offspring, shares, violations, f = map(np.array, zip(*rows, strict=True))
    return offspring, shares, violations, f
