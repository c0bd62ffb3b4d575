"""A problem in the paper's form, with the finite bounds among the constraints."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import Problem
from .box import BoundConstraints, initial_scales


class BoundsAsConstraints:
    """`g` lists the problem's own constraints first, then the bounds."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.f = problem, problem.f
        self.start, self.dimension = problem.x0, problem.dimension
        self.scales = initial_scales(problem)
        self._bounds = BoundConstraints(problem)
        self.n_constraints = problem.n_constraints + len(self._bounds.limits)

    def g(self, x: Vector) -> Vector:
        """The constraints at one point."""
        return np.concatenate([self.problem.g(x), self._bounds(x)])

    def evaluate(self, population: Matrix) -> tuple[Vector, Matrix]:
        """f and g of each row."""
        f, g = self.problem.evaluate(population)
        return f, np.concatenate([g, self._bounds(population)], axis=1)
