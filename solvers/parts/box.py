"""What solvers derive from the bounds, which may be infinite."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import Problem


def initial_scales(problem: Problem) -> Vector:
    """A first standard deviation for each variable: a fifth of its range, or 1 if it has none."""
    width = problem.upper - problem.lower
    return np.where(np.isfinite(width), width / 5, 1.0)


def sampling_box(problem: Problem, centre: Vector) -> tuple[Vector, Vector]:
    """The bounds, with each infinite one replaced by a finite one some way from `centre`."""
    centre = np.clip(centre, problem.lower, problem.upper)
    reach = 5 * np.maximum(1.0, np.abs(centre))
    return (
        np.where(np.isfinite(problem.lower), problem.lower, centre - reach),
        np.where(np.isfinite(problem.upper), problem.upper, centre + reach),
    )


class BoundConstraints:
    """The finite bounds as constraints ≤ 0, lower ones first. They cost no evaluation."""

    def __init__(self, problem: Problem) -> None:
        limits = np.concatenate([-problem.lower, problem.upper])
        finite = np.isfinite(limits)
        identity = np.eye(problem.dimension)
        self.normals: Matrix = np.vstack([-identity, identity])[finite]
        self.limits: Vector = limits[finite]

    def __call__(self, x: Vector | Matrix) -> Vector | Matrix:
        """The values at one point, or at each row of a population."""
        return x @ self.normals.T - self.limits
