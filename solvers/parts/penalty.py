"""The adaptive linear and quadratic penalties of Dufossé and Hansen (2021), section 2.2."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import HUGE
from .weights import MOST, balance


class AdaptivePenalty:
    """The fitness P = f + Σ c·max(g, 0)^exponent of Dufossé and Hansen (2021), Equation 4.

    In each generation, call `initialise`, then the object itself, and then `update`.

    Args:
        n_constraints: The number of constraints.
        exponent: 1 for the linear penalty, and 2 for the quadratic one.
        chi: The factor by which a coefficient grows. The paper has 2^(1/√n).

    Attributes:
        coefficients: Each constraint's c, which may be assigned. A c of 0 is not set yet.
    """

    def __init__(self, n_constraints: int, exponent: int, chi: float) -> None:
        self.coefficients: Vector = np.zeros(n_constraints)
        self.exponent, self.chi = exponent, chi

    def initialise(self, f: Vector, g: Matrix) -> None:
        """Set each coefficient that is still 0 to 1000·Δf/Δg² of this population (section 5.1).

        Args:
            f: The population's objective values. Δ is the inter-decile range.
            g: Its constraint values, with a row for each point.
        """
        unset = self.coefficients == 0
        if g[:, unset].any():
            ratio, known = balance(f, g)
            known |= (g == HUGE).any(axis=0)
            self.coefficients = np.where(unset & known, 1e3 * ratio, self.coefficients)

    def __call__(self, f: Vector, g: Matrix) -> Vector:
        """P of each point of a population, given its `f` and the rows of its `g`."""
        return np.asarray(f + np.maximum(g, 0) ** self.exponent @ self.coefficients)

    def update(self, g_mean: Vector) -> None:
        """Raise the coefficient of each constraint that the new mean's `g_mean` violates."""
        self.coefficients = np.minimum(self.coefficients * np.where(g_mean > 0, self.chi, 1), MOST)
