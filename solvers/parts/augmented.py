"""The adaptive fitnesses of Dufossé and Hansen (2021), for whole populations at once."""

import math

import numpy as np

from ..problem import HUGE, Matrix, Vector

LEAST, MOST = 1e-100, 1e100  # the coefficients' range, so that no product with a square overflows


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
        self.omega = _balanced(self.omega, self.omega_scale, f, g)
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
        if g[:, self.coefficients == 0].any():
            self.coefficients = _balanced(self.coefficients, 1e3, f, g)

    def __call__(self, f: Vector, g: Matrix) -> Vector:
        """P of each point of a population, given its `f` and the rows of its `g`."""
        return np.asarray(f + np.maximum(g, 0) ** self.exponent @ self.coefficients)

    def update(self, g_mean: Vector) -> None:
        """Raise the coefficient of each constraint that the new mean's `g_mean` violates."""
        self.coefficients = np.minimum(self.coefficients * np.where(g_mean > 0, self.chi, 1), MOST)


def _balanced(coefficients: Vector, scale: float, f: Vector, g: Matrix) -> Vector:
    """The coefficients, with scale·Δf/Δg² for each that is 0. Δ is the inter-decile range.

    Failed evaluations are left out. Where Δ is zero, the largest value takes its place. That
    leaves a coefficient at 0 only while its constraint is zero throughout.
    """
    spread_f = _spread(np.where(np.abs(f) < HUGE, f, np.nan)[:, None])[0] or 1.0
    spread_g = _spread(np.where(np.abs(g) < HUGE, g * g, np.nan))
    known = spread_g > LEAST
    ratio = np.clip(spread_f / np.where(known, spread_g, 1.0), LEAST, MOST)
    known |= (g == HUGE).any(axis=0)
    return np.where((coefficients == 0) & known, scale * ratio, coefficients)


def _spread(values: Matrix) -> Vector:
    """The inter-decile range of each column, without its NaNs."""
    ordered = np.nan_to_num(np.sort(values, axis=0))  # NaNs go last, and become zeros
    last = np.maximum(np.count_nonzero(~np.isnan(values), axis=0) - 1, 0)
    columns = np.arange(values.shape[1])

    def quantile(share: float) -> Vector:
        below = (share * last).astype(int)
        low, high = ordered[below, columns], ordered[np.minimum(below + 1, last), columns]
        return np.asarray(low + (share * last - below) * (high - low))

    spread = quantile(0.9) - quantile(0.1)
    return np.where(spread > 0, spread, np.abs(ordered).max(axis=0))
