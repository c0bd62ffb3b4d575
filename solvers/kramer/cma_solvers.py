"""The methods on CMA-ES (sections 4.4 and 5)."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PositiveInt

from ...preprocess.arrays import Matrix, Vector
from ..parts.cma_engine import Cma
from .base import ReviewSolver, ScaledDomain, Stagnation
from .metamodel import Metamodel
from .mutation import align_shortest_axis
from .rejection import RejectionSampler, ScreeningSampler

_BATCH = 32  # the fewest samples to draw at once: drawing is cheap, but each batch has a price
_Sampling = tuple[RejectionSampler, Metamodel | None]


class CmaDeath(ReviewSolver):
    """CMA-ES that draws infeasible samples anew."""

    name = "cma-death"
    _rotate: ClassVar[bool] = False

    popsize: Annotated[int, Field(ge=4)] | None = None
    """The population size λ. None means 4 + ⌊3·ln n⌋."""

    def _search(self, space: ScaledDomain, sigma: Vector, rng: np.random.Generator) -> str:
        sampler, model = self._sampler(space, rng)
        # The active update would shrink C along the few directions in which samples are feasible.
        es = Cma(space.start, sigma, rng, self.popsize, active=False)
        window = 10 + 30 * space.dimension // es.popsize
        stagnation = Stagnation(self.theta, self.patience, window)
        feasible = space.start
        while True:
            new_plane = model.begin_generation(es.mean, feasible) if model else None
            if self._rotate and new_plane:
                es.factor = align_shortest_axis(es.factor, new_plane.normal)
            population, f = _sample(es, sampler, feasible)
            es.tell(population, f)
            if sampler.shrink < 1:
                es.factor = sampler.shrink * es.factor
            feasible = population[f.argmin()]
            if space.problem.tracing:
                space.problem.trace(sigma=es.sigma, condition=es.condition)
            if reason := stagnation(float(f.min())) or es.stop():
                return reason

    def _sampler(self, space: ScaledDomain, rng: np.random.Generator) -> _Sampling:
        return RejectionSampler(space), None


def _sample(es: Cma, sampler: RejectionSampler, feasible: Vector) -> tuple[Matrix, Vector]:
    """λ feasible samples and their f. Many rejections shrink the steps towards a feasible point."""
    drawn: list[Matrix] = []

    def draw() -> Matrix:
        points, shrink = es.ask(max(es.popsize, _BATCH)), sampler.shrink
        drawn.append(points if shrink == 1 else feasible + shrink * (points - feasible))
        return drawn[-1]

    batches = sampler.fill(draw, es.popsize)
    accepted = [points[batch.rows] for points, batch in zip(drawn, batches, strict=True)]
    return np.concatenate(accepted), np.concatenate([batch.f for batch in batches])


class _CmaWithModel(CmaDeath):
    """CMA-ES with a plane for each constraint, put to the uses that a subclass switches on."""

    _check: ClassVar[bool] = False
    _repair: ClassVar[bool] = False

    steps: PositiveInt = 40
    """The bisection steps for each point of a plane."""
    interval: PositiveInt | None = 10
    """The generations after which a plane's support point is updated in any case. None sets no such
    limit."""

    def _sampler(self, space: ScaledDomain, rng: np.random.Generator) -> _Sampling:
        model = Metamodel(space, rng, self.steps, self.interval)
        return ScreeningSampler(space, model, check=self._check, repair=self._repair), model


class CmaCheck(_CmaWithModel):
    """CMA-ES that discards samples far beyond the estimated boundaries without a g-call."""

    name = "cma-check"
    _check = True

    interval: PositiveInt | None = None


class CmaRepair(_CmaWithModel):
    """CMA-ES that projects infeasible samples onto the estimated boundaries."""

    name = "cma-repair"
    _repair = True


class CmaMetamodel(_CmaWithModel):
    """CMA-ES with rotation, feasibility check and repair by the estimated boundaries."""

    name = "cma-metamodel"
    _check = _repair = _rotate = True
