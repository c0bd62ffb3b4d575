"""The three ways in which this family turns f and g into a fitness, generation by generation.

Each has `fitness` for an evaluated population, and `state` for a trace. Its `adapt` evaluates the
new mean, updates the coefficients, and returns the mean's g.
"""

import numpy as np

from ..parts.augmented import AdaptivePenalty, AugmentedLagrangian
from ..parts.bounds import BoundsAsConstraints
from ..problem import HUGE, Matrix, Vector


class LinearModels:
    """For each constraint but the bounds, a plane through its last infeasible points (section 4.2).

    Args:
        memory: κ, how many infeasible points each constraint keeps.
        halvings: S, the g-calls of the search for a centre in Case 2.
    """

    def __init__(self, space: BoundsAsConstraints, memory: int, halvings: int) -> None:
        self._space, self._halvings = space, halvings
        m, n = space.problem.n_constraints, space.dimension
        self._points, self._values = np.zeros((m, memory, n)), np.zeros((m, memory))  # 0: empty
        self._added = np.zeros(m, dtype=int)
        self._signed = np.zeros(m, dtype=bool)  # Case 1: it has been seen below zero
        self._slopes, self._centres, self._offsets = np.zeros((m, n)), np.zeros((m, n)), np.zeros(m)

    def __call__(self, x: Matrix, g: Matrix) -> Matrix:
        """`g` with each model's value (Equation 8) in place of its constraint's.

        The true value stays for a constraint without a model, and for a failed evaluation.
        """
        m = len(self._offsets)
        planes = np.einsum("imn,mn->im", x[:, None] - self._centres, self._slopes) + self._offsets
        usable = self._slopes.any(axis=1) & (g[:, :m] < HUGE)
        g = g.copy()
        np.copyto(g[:, :m], np.clip(planes, -HUGE, HUGE), where=usable)
        return g

    def update(self, x: Matrix, g: Matrix, mean: Vector, g_mean: Vector) -> None:
        """Lines 4 to 6 of Method 2, for a population sampled around `mean`."""
        m = len(self._offsets)
        modelled = self(x, g)[:, :m]
        g, g_mean = g[:, :m], g_mean[:m]
        self._remember(x, g)
        self._signed |= (g < 0).any(axis=0) | (g_mean < 0)
        violated = ((g > 0) | (modelled > 0)).any(axis=0)  # line 5
        # A plane from a few points is a guess. Through the mean it is at least right there, but
        # in Case 2 it can wall off the feasible domain, so that no new point ever corrects it.
        clipped = (g_mean == 0) & ~self._signed
        premature = clipped & (self._added < self._values.shape[1])
        self._slopes[premature] = 0.0
        due = np.flatnonzero(violated & ~premature & (self._added > 0) & (np.abs(g_mean) < HUGE))
        if not len(due):
            return
        self._centres[due], self._offsets[due] = mean, g_mean[due]
        for k in due[clipped[due]]:
            self._centres[k], self._offsets[k] = self._near_boundary(k, mean)
        filled = self._values[due] > 0
        steps = (self._points[due] - self._centres[due, None]) * filled[..., None]  # Equation 6
        rises = (self._values[due] - self._offsets[due, None]) * filled
        scales = self._space.scales
        inverse = np.linalg.pinv(steps / scales)  # Equation 7
        self._slopes[due] = np.einsum("mni,mi->mn", inverse, rises) / scales

    def _remember(self, x: Matrix, g: Matrix) -> None:
        """Write each constraint's infeasible points over its oldest ones."""
        infeasible = (g > 0) & (g < HUGE)
        memory = self._values.shape[1]
        rank = infeasible.cumsum(axis=0)
        i, k = np.nonzero(infeasible & (rank > rank[-1] - memory))
        slot = (self._added[k] + rank[i, k] - 1) % memory
        self._points[k, slot], self._values[k, slot] = x[i], g[i, k]
        self._added += rank[-1]

    def _near_boundary(self, k: int, mean: Vector) -> tuple[Vector, float]:
        """Case 2: halve the way to the nearest infeasible point, and keep the infeasible end."""
        distances = np.linalg.norm(self._points[k] - mean, axis=1)
        nearest = np.argmin(np.where(self._values[k] > 0, distances, np.inf))
        inside, outside, value = mean, self._points[k, nearest], self._values[k, nearest]
        for _ in range(self._halvings):
            middle = (inside + outside) / 2
            if 0 < (found := self._space.g(middle)[k]) < HUGE:
                outside, value = middle, found
            else:
                inside = middle
        return outside, float(value)


class LagrangianHandler:
    """Methods 1. The mean costs a g-call and an f-call."""

    def __init__(self, space: BoundsAsConstraints, lagrangian: AugmentedLagrangian) -> None:
        self.space, self.lagrangian = space, lagrangian
        self._move_to(space.start)

    def fitness(self, x: Matrix, f: Vector, g: Matrix) -> Vector:
        self.lagrangian.initialise(f, g)
        return self.lagrangian(f, g)

    def adapt(self, mean: Vector) -> Vector:
        f_old, g_old = self.f, self.g
        self._move_to(mean)
        self.lagrangian.update(f_old, g_old, self.f, self.g)
        return self.g

    def state(self) -> dict[str, Vector | float]:
        return {"f": self.f, "gamma": self.lagrangian.gamma, "omega": self.lagrangian.omega}

    def _move_to(self, mean: Vector) -> None:
        self.mean, self.g, self.f = mean, self.space.g(mean), self.space.f(mean)


class ModelHandler(LagrangianHandler):
    """Method 2: the same, with the models' values in place of the constraints'."""

    def __init__(
        self, space: BoundsAsConstraints, lagrangian: AugmentedLagrangian, models: LinearModels
    ) -> None:
        super().__init__(space, lagrangian)
        self.models = models

    def fitness(self, x: Matrix, f: Vector, g: Matrix) -> Vector:
        self.lagrangian.initialise(f, g)
        self.models.update(x, g, self.mean, self.g)
        return self.lagrangian(f, self.models(x, g))

    def adapt(self, mean: Vector) -> Vector:
        f_old, g_old = self.f, self._modelled()
        self._move_to(mean)
        self.lagrangian.update(f_old, g_old, self.f, self._modelled())
        return self.g

    def _modelled(self) -> Vector:
        values: Vector = self.models(self.mean[None], self.g[None])[0]
        return values


class PenaltyHandler:
    """Section 2.2. The mean costs a g-call only."""

    def __init__(self, space: BoundsAsConstraints, penalty: AdaptivePenalty) -> None:
        self.space, self.penalty = space, penalty

    def fitness(self, x: Matrix, f: Vector, g: Matrix) -> Vector:
        self.penalty.initialise(f, g)
        return self.penalty(f, g)

    def adapt(self, mean: Vector) -> Vector:
        g = self.space.g(mean)
        self.penalty.update(g)
        return g

    def state(self) -> dict[str, Vector | float]:
        return {"penalty": self.penalty.coefficients}


Handler = LagrangianHandler | PenaltyHandler
