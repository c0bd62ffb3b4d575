"""The three ways in which this family turns f and g into a fitness, generation by generation.

Each has `fitness` for an evaluated population, and `state` for a trace. Its `adapt` evaluates the
new mean, updates the coefficients, and returns the mean's g.
"""

from ...preprocess.arrays import Matrix, Vector
from ..parts.augmented import AdaptivePenalty, AugmentedLagrangian
from ..parts.bounds_as_constraints import BoundsAsConstraints
from .models import LinearModels


class LagrangianHandler:
    """Methods 1. The mean costs a g-call and an f-call."""

    def __init__(self, space: BoundsAsConstraints, lagrangian: AugmentedLagrangian) -> None:
        self.space, self.lagrangian = space, lagrangian
        self._move_to(space.start)

    def fitness(self, x: Matrix, f: Vector, g: Matrix) -> Vector:
        self.lagrangian.initialise(f, g)
        return self.lagrangian(f, g)

    def adapt(self, mean: Vector) -> Vector:
        f_old, g_old = self.f, self.g
        self._move_to(mean)
        self.lagrangian.update(f_old, g_old, self.f, self.g)
        return self.g

    def state(self) -> dict[str, Vector | float]:
        return {"f": self.f, "gamma": self.lagrangian.gamma, "omega": self.lagrangian.omega}

    def _move_to(self, mean: Vector) -> None:
        self.mean, self.g, self.f = mean, self.space.g(mean), self.space.f(mean)


class ModelHandler(LagrangianHandler):
    """Method 2: the same, with the models' values in place of the constraints'."""

    def __init__(
        self, space: BoundsAsConstraints, lagrangian: AugmentedLagrangian, models: LinearModels
    ) -> None:
        super().__init__(space, lagrangian)
        self.models = models

    def fitness(self, x: Matrix, f: Vector, g: Matrix) -> Vector:
        self.lagrangian.initialise(f, g)
        self.models.update(x, g, self.mean, self.g)
        return self.lagrangian(f, self.models(x, g))

    def adapt(self, mean: Vector) -> Vector:
        f_old, g_old = self.f, self._modelled()
        self._move_to(mean)
        self.lagrangian.update(f_old, g_old, self.f, self._modelled())
        return self.g

    def _modelled(self) -> Vector:
        values: Vector = self.models(self.mean[None], self.g[None])[0]
        return values


class PenaltyHandler:
    """Section 2.2. The mean costs a g-call only."""

    def __init__(self, space: BoundsAsConstraints, penalty: AdaptivePenalty) -> None:
        self.space, self.penalty = space, penalty

    def fitness(self, x: Matrix, f: Vector, g: Matrix) -> Vector:
        self.penalty.initialise(f, g)
        return self.penalty(f, g)

    def adapt(self, mean: Vector) -> Vector:
        g = self.space.g(mean)
        self.penalty.update(g)
        return g

    def state(self) -> dict[str, Vector | float]:
        return {"penalty": self.penalty.coefficients}


Handler = LagrangianHandler | PenaltyHandler
