"""The augmented Lagrangian of Dufossé and Hansen (2021), for whole populations at once."""

import math

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import HUGE
from .weights import LEAST, MOST, balance


class AugmentedLagrangian:
    """The adaptive fitness H of Dufossé and Hansen (2021): their Equation 2 and Methods 1.

    H is f plus γ·g + ω·g²/2 for each constraint, where a g below −γ/ω counts as −γ/ω. In each
    generation, call `initialise`, then the object itself, and then `update`.

    >>> al = AugmentedLagrangian(dimension=2, n_constraints=1)
    >>> al.gamma[:], al.omega[:] = 2, 4
    >>> al(np.array([1.0, 1.0]), np.array([[0.5], [-3.0]])).tolist()
    [2.5, 0.5]

    Args:
        dimension: The number of variables n.
        n_constraints: The number of constraints.
        k1: ω grows if ω·g² is below k1/n times the change in H.
        k2: ω also grows if g changes by less than |g|/k2.
        chi: ω grows by χ^(1/4), and otherwise shrinks by χ. None means 2^(1/√n).
        d_gamma: The damping of the multipliers: γ moves by ω·g/d_gamma.
        omega_scale: The factor on the first ω, as in `initialise`.
        single: Whether all constraints share one ω.
        freeze_gamma: Whether γ stays as it is while ω·g < −γ, as in pycma 3.0.3.

    Attributes:
        gamma: The Lagrange multipliers γ, which start at 0. They may be assigned.
        omega: The penalty coefficients ω, which may be assigned too. An ω of 0 is not set yet,
            and its constraint has no effect until `initialise` sets it.
    """

    def __init__(
        self,
        dimension: int,
        n_constraints: int,
        *,
        k1: float = 10,
        k2: float = 5,
        chi: float | None = None,
        d_gamma: float = 5,
        omega_scale: float = 100,
        single: bool = False,
        freeze_gamma: bool = False,
    ) -> None:
        self.gamma: Vector = np.zeros(n_constraints)
        self.omega: Vector = np.zeros(n_constraints)
        self.dimension, self.k1, self.k2, self.d_gamma = dimension, k1, k2, d_gamma
        self.chi = chi or 2 ** (1 / math.sqrt(dimension))
        self.omega_scale, self.single, self.freeze_gamma = omega_scale, single, freeze_gamma

    def initialise(self, f: Vector, g: Matrix) -> None:
        """Set each ω that is still 0 to omega_scale·Δf/Δg² of this population (section 5.1).

        Args:
            f: The population's objective values. Δ is the inter-decile range.
            g: Its constraint values, with a row for each point.
        """
        if self.omega.all() or not g[:, self.omega == 0].any():
            return
        ratio, known = balance(f, g)
        known |= (g == HUGE).any(axis=0)
        self.omega = np.where((self.omega == 0) & known, self.omega_scale * ratio, self.omega)
        if self.single:
            self.omega[:] = self.omega.max()

    def __call__(self, f: Vector, g: Matrix) -> Vector:
        """H of each point of a population, given its `f` and the rows of its `g`."""
        return f + self._penalty(g)

    def update(self, f_old: float, g_old: Vector, f_new: float, g_new: Vector) -> None:
        """Adapt γ and ω after a generation.

        Args:
            f_old: f at the previous mean.
            g_old: g at the previous mean.
            f_new: f at the new mean.
            g_new: g at the new mean.
        """
        gamma, omega = self.gamma, self.omega
        before, after = self._penalty(np.array([g_old, g_new])).tolist()
        change = abs(f_new - f_old + after - before)
        # A failed evaluation says nothing about a multiplier, and would swamp it for good.
        step = np.where(np.abs(g_new) < HUGE, omega * g_new, 0.0)
        self.gamma = np.maximum(0.0, gamma + step / self.d_gamma)  # line 5
        active = step > -self.gamma  # line 6, with the new γ as in section 3.1
        if self.freeze_gamma:  # line 6 comes first, and guards line 5 too
            active = step >= -gamma
            self.gamma = np.where(active, self.gamma, gamma)
        factors = self.omega_factors(g_old, g_new, change)
        if self.single:  # section 3.1: line 6 does not apply
            factors, active[:] = np.full_like(omega, np.max(factors, initial=0.0)), True
        changed = np.minimum(omega * factors + LEAST, MOST)
        self.omega = np.where(active & (omega > 0), changed, omega)

    def omega_factors(self, g_old: Vector, g_new: Vector, change: float) -> Vector:
        """The factor on each ω (line 7). Override it for a rule of your own.

        `update` ignores the factor of an inactive constraint, which is one with g ≤ −γ/ω.

        Args:
            g_old: g at the previous mean.
            g_new: g at the new mean.
            change: The absolute difference between H at the two means.
        """
        term = np.where(np.abs(g_new) < HUGE, self.omega * g_new * g_new, 0.0)
        small = term < self.k1 * change / self.dimension
        stuck = self.k2 * np.abs(g_new - g_old) < np.abs(g_old)
        return np.where(small | stuck, self.chi**0.25, 1 / self.chi)

    def _penalty(self, g: Matrix) -> Vector:
        # Below −γ/ω the parabola of Equation 2 gives way to its minimum, −γ²/2ω.
        g = np.maximum(g, -self.gamma / np.maximum(self.omega, LEAST))
        return np.asarray(g @ self.gamma + (g * g) @ self.omega / 2)
