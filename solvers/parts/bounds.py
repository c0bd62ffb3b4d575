"""How solvers work with the bounds, which may be infinite: as a box, as walls or as constraints."""

import numpy as np

from ..problem import HUGE, Matrix, Problem, Vector


def initial_scales(problem: Problem) -> Vector:
    """A first standard deviation for each variable: a fifth of its range, or 1 if it has none."""
    width = problem.upper - problem.lower
    return np.where(np.isfinite(width), width / 5, 1.0)


def sampling_box(problem: Problem, centre: Vector) -> tuple[Vector, Vector]:
    """The bounds, with each infinite one replaced by a finite one some way from `centre`."""
    centre = np.clip(centre, problem.lower, problem.upper)
    reach = 5 * np.maximum(1.0, np.abs(centre))
    lower = np.where(np.isfinite(problem.lower), problem.lower, centre - reach)
    return lower, np.where(np.isfinite(problem.upper), problem.upper, centre + reach)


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


class Confinement:
    """A missing bound confines nothing, but points are drawn as if it were near the start."""

    def __init__(self, problem: Problem) -> None:
        self.lower, self.upper = problem.lower, problem.upper
        self.low, high = np.clip(sampling_box(problem, problem.x0), -HUGE, HUGE)
        self.width = high - self.low  # of the box in which points are drawn
        self._period = np.minimum(self.upper, HUGE) - np.maximum(self.lower, -HUGE)

    def uniform(self, rng: np.random.Generator, count: int) -> Matrix:
        return self.clip(self.low + self.width * rng.random((count, len(self.low))))

    def clip(self, X: Matrix) -> Matrix:
        return np.minimum(np.maximum(X, self.lower), self.upper)

    def redraw(self, X: Matrix, rng: np.random.Generator) -> Matrix:
        """Each component outside its bounds is drawn anew."""
        outside = self.clip(X) != X
        return np.where(outside, self.uniform(rng, len(X)), X) if outside.any() else X

    def reflect(self, X: Matrix) -> Matrix:
        """Equation 5 of Hellwig and Beyer (2020). X itself is returned if it is inside."""
        nearest = self.clip(X)
        excess = X - nearest
        return self.clip(nearest - np.fmod(excess, self._period)) if excess.any() else X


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
