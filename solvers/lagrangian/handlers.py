"""The three ways in which this family turns f and g into a fitness, generation by generation."""

from typing import Protocol

from ...preprocess.arrays import Matrix, Vector
from ..parts.augmented import AugmentedLagrangian
from ..parts.bounds_as_constraints import BoundsAsConstraints
from ..parts.penalty import AdaptivePenalty
from .models import LinearModels


class Handler(Protocol):
    """A fitness that adapts to the mean of the distribution."""

    def fitness(self, x: Matrix, f: Vector, g: Matrix) -> Vector:
        """The fitness of an evaluated population."""

    def adapt(self, mean: Vector) -> Vector:
        """Evaluate the new mean, update the coefficients, and return the mean's g."""

    def state(self) -> dict[str, Vector | float]:
        """What a trace shows of it."""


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
