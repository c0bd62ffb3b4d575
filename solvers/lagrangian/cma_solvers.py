"""The solvers of Dufossé and Hansen (2021) that give CMA-ES an adaptive fitness."""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from ..parts.augmented import AdaptivePenalty, AugmentedLagrangian
from ..parts.bounds import BoundsAsConstraints
from ..parts.cma_engine import Cma, StallWatch, default_popsize
from ..problem import Problem
from ..solver import Solver
from .handlers import Handler, LagrangianHandler, LinearModels, ModelHandler, PenaltyHandler

FAMILY = "Augmented Lagrangian and penalties (Dufossé and Hansen 2021)"
_MOST_GROWTH = 512

Factor = Annotated[float, Field(ge=1, le=1e6)]


class AdaptiveFitnessCma(Solver):
    """A CMA-ES on a handler's fitness, whose population grows with each restart."""

    family = FAMILY

    popsize: Annotated[int, Field(ge=4)] | None = None
    """The population size λ of the first run. None means 4 + ⌊3·ln n⌋."""
    growth: Factor = 2.0
    """The factor by which λ grows with each restart, up to 512 times the first λ."""
    give_up: bool = True
    """Whether a stalled run ends, so that a restart can follow. The paper's runs go on."""

    @abstractmethod
    def handler(self, space: BoundsAsConstraints) -> Handler:
        """A fresh handler for one run."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        space = BoundsAsConstraints(problem)
        growth = min(_MOST_GROWTH, self.growth ** min(problem.restarts, 50))
        popsize = round((self.popsize or default_popsize(space.dimension)) * growth)
        es = Cma(space.start, space.scales, rng, popsize)
        handler, stalled = self.handler(space), StallWatch(es)
        while True:
            x = es.ask()
            f, g = space.evaluate(x)
            es.tell(x, handler.fitness(x, f, g))
            g_mean = handler.adapt(es.mean)
            if problem.tracing:
                state = {"violation": g_mean.max(initial=0)} | handler.state()
                problem.trace(sigma=es.sigma, condition=es.condition, **state)
            # At a boundary f errs linearly and H quadratically, so H is flat long before f is.
            tolfun = 1e-14 if f.max() - f.min() <= 1e-12 * abs(f[0]) else 0.0
            if reason := es.stop(tolfun=tolfun, stagnation=False) or (self.give_up and stalled()):
                return reason


class AlCma(AdaptiveFitnessCma):
    """CMA-ES on an augmented Lagrangian with an ω for each constraint ("AL many")."""

    name = "al-cma"
    single: ClassVar[bool] = False

    k1: PositiveFloat = 10.0
    """ω grows if ω·g² is below k1/n times the change in H."""
    k2: PositiveFloat = 5.0
    """ω also grows if g changes by less than |g|/k2. If neither test holds, ω shrinks."""
    chi: Factor | None = None
    """ω grows by χ^(1/4) and shrinks by χ. None means 2^(1/√n), or 2^(1/5n) in the old settings."""
    d_gamma: PositiveFloat = 5.0
    """The damping of the multipliers: γ moves by ω·g/d_gamma."""
    omega_scale: Annotated[float, Field(gt=0, le=1e30)] = 100.0
    """The first ω is this times Δf/Δg², where Δ is the first population's inter-decile range."""
    freeze_gamma: bool = False
    """Whether γ stays as it is while ω·g < −γ, as in pycma 3.0.3."""

    def default_chi(self, dimension: int) -> float:
        """χ = 2^(1/√n), from section 3.3."""
        return math.pow(2, 1 / math.sqrt(dimension))

    def lagrangian(self, space: BoundsAsConstraints) -> AugmentedLagrangian:
        """A fresh augmented Lagrangian with this solver's options."""
        keys = ("k1", "k2", "d_gamma", "omega_scale", "single", "freeze_gamma")
        chi = self.chi or self.default_chi(space.dimension)
        options = {key: getattr(self, key) for key in keys}
        return AugmentedLagrangian(space.dimension, space.n_constraints, chi=chi, **options)

    def handler(self, space: BoundsAsConstraints) -> Handler:
        return LagrangianHandler(space, self.lagrangian(space))


class AlCmaOld(AlCma):
    """al-cma with the earlier settings k1 = 3 and χ = 2^(1/5n)."""

    name = "al-cma-old"

    k1: PositiveFloat = 3.0

    def default_chi(self, dimension: int) -> float:
        return math.pow(2, 1 / (5 * dimension))


class AlCmaSingle(AlCma):
    """al-cma with one ω for all constraints ("AL single")."""

    name = "al-cma-single"
    single = True


class AlCmaSingleOld(AlCmaOld):
    """al-cma with one ω for all constraints, and the earlier settings."""

    name = "al-cma-single-old"
    single = True


class MmAl(AlCma):
    """al-cma on linear models of the constraints, which may be zero wherever feasible."""

    name = "mm-al"

    memory: PositiveInt | None = None
    """The number κ of infeasible points to which each model is fitted. None means 2n."""
    halvings: NonNegativeInt = 3
    """The g-calls S that locate the boundary of a restricted constraint, for each fit."""

    def handler(self, space: BoundsAsConstraints) -> Handler:
        models = LinearModels(space, self.memory or 2 * space.dimension, self.halvings)
        return ModelHandler(space, self.lagrangian(space), models)


class PenaltyQuadratic(AdaptiveFitnessCma):
    """CMA-ES with a quadratic penalty that grows while the mean is infeasible."""

    name = "penalty-quadratic"
    exponent: ClassVar[int] = 2

    chi: Factor | None = None
    """The factor by which a penalty coefficient grows. None means 2^(1/√n)."""

    def handler(self, space: BoundsAsConstraints) -> Handler:
        chi = self.chi or 2 ** (1 / math.sqrt(space.dimension))
        return PenaltyHandler(space, AdaptivePenalty(space.n_constraints, self.exponent, chi))


class PenaltyLinear(PenaltyQuadratic):
    """CMA-ES with a linear penalty that grows while the mean is infeasible."""

    name = "penalty-linear"
    exponent = 1
