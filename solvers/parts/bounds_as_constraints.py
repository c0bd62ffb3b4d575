"""A problem in the paper's form, with the finite bounds among the constraints."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import Problem
from .box import BoundConstraints, initial_scales


class BoundsAsConstraints:
    """A problem whose finite bounds follow its own constraints, as further values of g.

    Args:
        problem: The problem. The values of its bounds cost no evaluation.

    Attributes:
        dimension: The number of variables.
        n_constraints: The number of constraints, bounds included.
        start: The start of this run.
        scales: A first standard deviation for each variable: a fifth of its range, or else 1.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.start, self.dimension = problem.x0, problem.dimension
        self.scales = initial_scales(problem)
        self._bounds = BoundConstraints(problem)
        self.n_constraints = problem.n_constraints + len(self._bounds.limits)

    def f(self, x: Vector) -> float:
        """The objective at the point `x`."""
        return self.problem.f(x)

    def g(self, x: Vector) -> Vector:
        """The constraints and the bounds at the point `x`."""
        return np.concatenate([self.problem.g(x), self._bounds(x)])

    def evaluate(self, population: Matrix) -> tuple[Vector, Matrix]:
        """f and g of each row of `population`."""
        f, g = self.problem.evaluate(population)
        return f, np.concatenate([g, self._bounds(population)], axis=1)
