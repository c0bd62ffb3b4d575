"""The problem as the review's methods see it: scaled variables, and constraints as yes or no."""

import numpy as np

from ...preprocess.arrays import Mask, Matrix, Vector
from ..parts.box import sampling_box
from ..problem import Problem


class ScaledDomain:
    """The variables, each in units of about a fifth of its range.

    The units are powers of two, so converting loses nothing and a feasible point stays feasible.

    Attributes:
        start: The run's first point.
        step: A fifth of each range, which is between 0.7 and 1.5 in these units.
    """

    def __init__(self, problem: Problem, start: Vector) -> None:
        low, high = sampling_box(problem, start)
        self.problem = problem
        fifth = np.maximum(high / 5 - low / 5, np.spacing(np.abs(start)))
        self._unit: Vector = np.exp2(np.round(np.log2(fifth)))
        self.dimension = len(fifth)
        self.step: Vector = fifth / self._unit
        self.start: Vector = start / self._unit
        self.lower: Vector = problem.lower / self._unit
        self.upper: Vector = problem.upper / self._unit

    def f(self, x: Vector) -> float:
        """The objective."""
        return self.problem.f(x * self._unit)

    def violated(self, x: Vector) -> Mask:
        """Which constraints `x` violates, for one g-call. The bounds are not among them."""
        return self.problem.g(x * self._unit) > 0

    def evaluate(self, x: Matrix) -> tuple[Vector, Matrix]:
        """Each row's f and violations. Only the dynamic penalty may use their sizes."""
        f, g = self.problem.evaluate(x * self._unit)
        return f, np.maximum(g, 0)

    def evaluate_feasible(self, x: Matrix) -> tuple[Vector, Matrix]:
        """Each row's f, which is infinite unless it is feasible, and its g, for the signs."""
        return self.problem.evaluate_feasible(x * self._unit)

    def overshoot(self, x: Matrix) -> Matrix:
        """How far each variable is beyond its bounds, in the problem's own units."""
        return np.abs(x - self.clip(x)) * self._unit

    def clip(self, x: Matrix) -> Matrix:
        """The nearest points within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def inside(self, x: Matrix) -> Mask:
        """Which rows are within the bounds."""
        return np.asarray(((self.lower <= x) & (x <= self.upper)).all(axis=1))
