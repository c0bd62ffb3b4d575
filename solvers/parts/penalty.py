"""The adaptive linear and quadratic penalties of Dufossé and Hansen (2021), section 2.2."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import HUGE
from .weights import MOST, balance


class AdaptivePenalty:
    """The fitness P of Equation 4. A coefficient of 0 means "not set yet"."""

    def __init__(self, n_constraints: int, exponent: int, chi: float) -> None:
        self.coefficients: Vector = np.zeros(n_constraints)
        self.exponent, self.chi = exponent, chi

    def initialise(self, f: Vector, g: Matrix) -> None:
        """Set each coefficient that is still 0 to 1000·Δf/Δg² of this population (section 5.1)."""
        unset = self.coefficients == 0
        if g[:, unset].any():
            ratio, known = balance(f, g)
            known |= (g == HUGE).any(axis=0)
            self.coefficients = np.where(unset & known, 1e3 * ratio, self.coefficients)

    def __call__(self, f: Vector, g: Matrix) -> Vector:
        """P of each row."""
        return np.asarray(f + np.maximum(g, 0) ** self.exponent @ self.coefficients)

    def update(self, g_mean: Vector) -> None:
        """Raise the coefficient of each constraint that the new mean violates."""
        self.coefficients = np.minimum(self.coefficients * np.where(g_mean > 0, self.chi, 1), MOST)
