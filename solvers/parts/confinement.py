"""Draw whole populations inside the bounds, and bring them back there."""

import numpy as np

from ...preprocess.arrays import Matrix
from ..problem import HUGE, Problem
from .box import sampling_box


class Confinement:
    """A missing bound confines nothing, but points are drawn as if it were near the start."""

    def __init__(self, problem: Problem) -> None:
        self.lower, self.upper = problem.lower, problem.upper
        self.low, high = np.clip(sampling_box(problem, problem.x0), -HUGE, HUGE)
        self.width = high - self.low
        """Of the box in which points are drawn."""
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
