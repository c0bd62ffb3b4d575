"""The augmented Lagrangian of Dufossé and Hansen (2021), for whole populations at once."""

import math

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import HUGE
from .weights import LEAST, MOST, balance


class AugmentedLagrangian:
    """The fitness H of Equation 2, and the update of its coefficients in Methods 1.

    `gamma` and `omega` may be assigned at any time. An ω of 0 means "not set yet": `initialise`
    then takes it from a population, and until then the constraint has no effect.

    >>> al = AugmentedLagrangian(dimension=2, n_constraints=1)
    >>> al.gamma[:], al.omega[:] = 2, 4
    >>> al(np.array([1.0, 1.0]), np.array([[0.5], [-3.0]])).tolist()
    [2.5, 0.5]

    Args:
        chi: The factor by which ω changes. The default is 2^(1/√n).
        single: Whether all constraints share one ω.
        freeze_gamma: Whether γ stays as it is while ω·g < −γ, as in pycma 3.0.3.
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
        """Set each ω that is still 0 to omega_scale·Δf/Δg² of this population (section 5.1)."""
        if self.omega.all() or not g[:, self.omega == 0].any():
            return
        ratio, known = balance(f, g)
        known |= (g == HUGE).any(axis=0)
        self.omega = np.where((self.omega == 0) & known, self.omega_scale * ratio, self.omega)
        if self.single:
            self.omega[:] = self.omega.max()

    def __call__(self, f: Vector, g: Matrix) -> Vector:
        """H of each row."""
        return f + self._penalty(g)

    def update(self, f_old: float, g_old: Vector, f_new: float, g_new: Vector) -> None:
        """Adapt γ and ω, given the values at the previous mean and at the new one."""
        gamma, omega = self.gamma, self.omega
        before, after = self._penalty(np.array([g_old, g_new])).tolist()
        change = abs(f_new - f_old + after - before)
        # A failed evaluation says nothing about a multiplier, and would swamp it for good.
        pull = np.where(np.abs(g_new) < HUGE, omega * g_new, 0.0)
        self.gamma = np.maximum(0.0, gamma + pull / self.d_gamma)  # line 5
        felt = pull > -self.gamma  # line 6, with the new γ as in section 3.1
        if self.freeze_gamma:  # line 6 comes first, and guards line 5 too
            felt = pull >= -gamma
            self.gamma = np.where(felt, self.gamma, gamma)
        grow = (pull * g_new < self.k1 * change / self.dimension) | (
            self.k2 * np.abs(g_new - g_old) < np.abs(g_old)
        )  # line 7
        if self.single:
            grow[:], felt[:] = grow.any(), True  # section 3.1: line 6 does not apply
        changed = omega * np.where(grow, self.chi**0.25, 1 / self.chi)
        self.omega = np.where(felt & (omega > 0), np.minimum(changed + LEAST, MOST), omega)

    def _penalty(self, g: Matrix) -> Vector:
        # Below −γ/ω the parabola of Equation 2 gives way to its minimum, −γ²/2ω.
        g = np.maximum(g, -self.gamma / np.maximum(self.omega, LEAST))
        return np.asarray(g @ self.gamma + (g * g) @ self.omega / 2)
