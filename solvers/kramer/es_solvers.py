"""The methods on the self-adaptive ES. Each one replaces a part or two of the death penalty."""

import math
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from ...preprocess.arrays import Vector
from ..solver import SolverError
from .base import ReviewSolver, ScaledDomain, Stagnation
from .es import Handling, count_violations, evolve, penalise, resample
from .metamodel import Metamodel
from .mutation import Aligned, Biased, Correlated, DescentBiased, Gaussian, Rotated, rotate
from .population import Comma, EvaluatedOffspring, Genes, TwoSexes
from .rejection import RejectionSampler, ScreeningSampler, StepControl


class DeathPenalty(ReviewSolver):
    """A self-adaptive (15,100)-ES that draws infeasible offspring anew."""

    name = "death-penalty"
    _sizes: tuple[tuple[str, str], ...] = (("mu", "popsize"),)

    mu: PositiveInt = 15
    """The number of parents μ."""
    popsize: PositiveInt = 100
    """The number of offspring λ."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for parents, offspring in self._sizes:
            few, many = getattr(self, parents), getattr(self, offspring)
            if few >= many:
                raise SolverError(
                    f"{self.name} cannot select {parents}={few} parents from {offspring}={many} "
                    f"offspring: lower {parents} or raise {offspring}"
                )

    def _search(self, space: ScaledDomain, sigma: Vector, rng: np.random.Generator) -> str:
        parts = self._mutation(space), self._handling(space, sigma), self._selection()
        return evolve(space, sigma, parts, self._stagnation(), rng)

    def _mutation(self, space: ScaledDomain) -> Gaussian:
        return Gaussian(space.dimension)

    def _handling(self, space: ScaledDomain, sigma: Vector) -> Handling:
        return partial(resample, RejectionSampler(space))

    def _selection(self) -> Comma | TwoSexes:
        return Comma(self.mu, self.popsize)

    def _stagnation(self) -> Stagnation:
        return Stagnation(self.theta, self.patience)


class DynamicPenalty(DeathPenalty):
    """The (15,100)-ES with Joines and Houck's penalty, which grows with the generation."""

    name = "dynamic-penalty"
    needs = "constraint values"
    _starts_feasible = False

    c: PositiveFloat = 0.5
    """The factor c in the penalty (c·t)^α·Σ max(g, 0)^β of generation t."""
    alpha: NonNegativeFloat = 1.0
    """The penalty's exponent α of the generation."""
    beta: PositiveFloat = 1.0
    """The penalty's exponent β of each violation."""

    def _handling(self, space: ScaledDomain, sigma: Vector) -> Handling:
        return partial(penalise, space, self.c, self.alpha, self.beta)


class Dses(DeathPenalty):
    """The death penalty with a least step size, which infeasible trials lower."""

    name = "dses"

    epsilon: PositiveFloat = 0.2
    """The least step size ε at the start, as a share of the first step size."""
    trials: PositiveInt = 100
    """The number of infeasible trials after which ε falls."""
    factor: Annotated[float, Field(gt=0, lt=1)] = 0.7
    """The factor by which ε falls."""
    count: Literal["in-a-row", "all"] = "in-a-row"
    """Which infeasible trials count: those "in-a-row", or "all"."""

    def _handling(self, space: ScaledDomain, sigma: Vector) -> Handling:
        in_a_row = self.count == "in-a-row"
        sampler = StepControl(space, self.epsilon * sigma, self.trials, self.factor, in_a_row)
        return partial(resample, sampler)


class Tses(DeathPenalty):
    """The two-sex ES: parents selected by the objective mate with those selected by feasibility."""

    name = "tses"
    _sizes = (("mu", "popsize"), ("mu_o", "popsize_o"))

    mu: PositiveInt = 8
    """The number of parents of sex c, which is selected by feasibility and then by f."""
    popsize: PositiveInt = 87
    """The number of offspring of sex c."""
    mu_o: PositiveInt = 8
    """The number of parents of sex o, which is selected by f alone."""
    popsize_o: PositiveInt = 13
    """The number of offspring of sex o."""
    kappa: PositiveInt = 50
    """The life span of sex c, in generations."""

    def _handling(self, space: ScaledDomain, sigma: Vector) -> Handling:
        return partial(count_violations, space, self.popsize_o)

    def _selection(self) -> Comma | TwoSexes:
        return TwoSexes(self.mu_o, self.mu, self.popsize_o, self.popsize, self.kappa)


class Bmo(DeathPenalty):
    """The death penalty with mutations biased in a self-adapted direction."""

    name = "bmo"

    popsize: PositiveInt = 300
    gamma: NonNegativeFloat = 0.1
    """The mutation strength of the bias coefficients."""

    def _mutation(self, space: ScaledDomain) -> Gaussian:
        return Biased(space.dimension, self.gamma)


class Dmo(DeathPenalty):
    """The death penalty with mutations biased in the population's direction of descent."""

    name = "dmo"

    popsize: PositiveInt = 300

    def _mutation(self, space: ScaledDomain) -> Gaussian:
        return DescentBiased(space.dimension)


class CorrelatedEs(DeathPenalty):
    """The death penalty with mutations rotated by self-adapted angles."""

    name = "correlated-es"

    beta: NonNegativeFloat = 0.0873
    """The mutation strength of the angles: Schwefel's 5°, in radians."""

    def _mutation(self, space: ScaledDomain) -> Gaussian:
        return Correlated(space.dimension, self.beta)


class MmEs(DeathPenalty):
    """The death penalty with mutations rotated onto the estimated constraint boundaries."""

    name = "mm-es"

    steps: PositiveInt = 30
    """The bisection steps for each point of a plane."""

    def _search(self, space: ScaledDomain, sigma: Vector, rng: np.random.Generator) -> str:
        model = Metamodel(space, rng, self.steps)
        handling = partial(resample, ScreeningSampler(space, model, check=False, repair=False))
        parts = Aligned(space.dimension, model), handling, self._selection()
        return evolve(space, sigma, parts, self._stagnation(), rng)


class MetaEs(DeathPenalty):
    """A nested ES: a (3,15)-ES evolves the rotation angles for whole runs of a (3,15)-ES."""

    name = "meta-es"
    _sizes = (("mu", "popsize"), ("outer_mu", "outer_popsize"))

    mu: PositiveInt = 3
    """The number of parents of the inner ES."""
    popsize: PositiveInt = 15
    """The number of offspring of the inner ES."""
    outer_mu: PositiveInt = 3
    """The number of parents of the outer ES."""
    outer_popsize: PositiveInt = 15
    """The number of offspring of the outer ES."""
    outer_sigma: PositiveFloat = 0.5
    """The first step size of the angles, in radians."""
    outer_max_sigma: PositiveFloat | None = None
    """The largest step size of the angles that a parent passes on. With None it can outgrow the
    angles' period, so set it for long runs."""

    def _search(self, space: ScaledDomain, sigma: Vector, rng: np.random.Generator) -> str:
        n = math.comb(space.dimension, 2)
        if not n:
            return super()._search(space, sigma, rng)

        def inner_run(angles: Vector) -> float:
            mutation = Rotated(rotate(np.eye(space.dimension), angles))
            handling, stagnation = self._handling(space, sigma), self._stagnation()
            evolve(space, sigma, (mutation, handling, self._selection()), stagnation, rng)
            return stagnation.best

        mutation, stagnation = Gaussian(n), self._stagnation()
        selection = Comma(self.outer_mu, self.outer_popsize)
        zeros = np.zeros((self.outer_mu, n))
        parents = Genes(zeros, zeros + self.outer_sigma, zeros[:, :0])
        while True:
            children = mutation(parents.recombine(*selection.pair(rng)), 0.0, rng)
            fitness = np.array([inner_run(angles) for angles in children.x])
            offspring = EvaluatedOffspring(children, fitness, np.zeros_like(fitness))
            parents, best = selection.select(offspring)
            parents = parents._replace(sigma=parents.sigma.clip(0, self.outer_max_sigma))
            if reason := stagnation(best):
                return reason
