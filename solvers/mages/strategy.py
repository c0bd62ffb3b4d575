"""The MA-ES and its offspring. Lines are those of Hellwig and Beyer (2020), Algorithm 2."""

import math
from typing import NamedTuple

import numpy as np

from ..parts.bounds import Confinement
from ..parts.differences import jacobians
from ..parts.epsilon import newton_steps
from ..problem import Matrix, Problem, Vector

CUTOFF = 1e-12  # of the singular values in a pseudo-inverse
_LARGEST_ENTRY = 1e12
_LONGEST_Z = 1e30  # a repair may be any multiple of σ. One this long resets M, without an overflow
_ROUNDING = np.finfo(float).eps


class MaEs:
    """The mean, the step size and the transformation M, from a ranking of μ parents."""

    def __init__(self, n: int, parents: int, sigma: float, max_sigma: float) -> None:
        weights = math.log(parents + 0.5) - np.log(np.arange(1, parents + 1))  # Equation 7
        self.weights: Vector = weights / weights.sum()
        mass = 1 / float(self.weights @ self.weights)
        self._cs = (mass + 2) / (n + mass + 5)  # Equation 8
        self._c1 = 2 / ((n + 1.3) ** 2 + mass)
        self._cmu = min(1 - self._c1, 2 * (mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))  # 9
        self._path_gain = math.sqrt(mass * self._cs * (2 - self._cs))
        self.sigma, self._max_sigma = sigma, max_sigma
        self.mean: Vector = np.zeros(n)
        self.path: Vector = np.zeros(n)
        self.M: Matrix = np.eye(n)

    @property
    def frozen(self) -> bool:
        """Whether the steps are too short to move the mean."""
        steps = self.sigma * np.abs(self.M).max(axis=1)
        return bool((steps <= _ROUNDING * np.abs(self.mean)).all())

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Matrix, Matrix]:
        """Lines 17 to 19: z and y."""
        z = rng.standard_normal((count, len(self.mean)))
        return z, self.mean + z @ (self.sigma * self.M.T)

    def update(self, z: Matrix, sampled: Matrix, y: Matrix) -> None:
        """Lines 29 to 39, for the parents from best to worst. `y` is `sampled` after repairs."""
        if (changed := (y != sampled).any(axis=1)).any():
            d = np.clip((y[changed] - self.mean) / self.sigma, -_LONGEST_Z, _LONGEST_Z)
            z[changed] = -newton_steps(self.M[None], d, CUTOFF)
        w, c1, cmu, cs = self.weights, self._c1 / 2, self._cmu / 2, self._cs
        self.mean = self.mean + w @ (y - self.mean)
        self.path = p = (1 - cs) * self.path + self._path_gain * (w @ z)
        change = (c1 * p)[:, None] * p + (z.T * (cmu * w)) @ z
        self.M = (1 - c1 - cmu) * self.M + self.M @ change
        if np.abs(self.M).max() > _LARGEST_ENTRY:  # lines 13 to 15
            self.M, self.path = np.eye(len(p)), np.ones(len(p))
        growth = cs / 2 * (float(self.path @ self.path) / len(p) - 1)
        self.sigma *= math.exp(min(growth, math.log(self._max_sigma / self.sigma)))


class Offspring(NamedTuple):
    """Points as rows. `c` holds the inequalities and then each h, and `violation` is ν."""

    y: Matrix
    f: Vector
    c: Matrix
    violation: Vector


class Evaluator:
    """Lines 20 to 28 of Algorithm 2."""

    def __init__(self, problem: Problem, difference_step: float) -> None:
        self.problem, self.box, self._step = problem, Confinement(problem), difference_step
        self._inequalities = problem.n_constraints - 2 * problem.n_equalities

    def __call__(self, y: Matrix) -> Offspring:
        """Reflect the points into the bounds, and evaluate them."""
        y = self.box.reflect(y).copy()
        f, g = self.problem.evaluate(y)
        c, excess = self.problem.fold(g.T).T, np.maximum(g, 0.0)
        total = excess.sum(axis=1)
        if self.problem.n_equalities:  # Equation 4 counts all of an |h| beyond the tolerance
            missed = np.count_nonzero(excess[:, self._inequalities :], axis=1)
            total += self.problem.equality_tolerance * missed
        return Offspring(y, f, c, total / max(c.shape[1], 1))  # Equation 2

    def repair(
        self, offspring: Offspring, rng: np.random.Generator, probability: float, steps: int
    ) -> None:
        """Newton steps on all constraints, in place: those that hold are to keep their values."""
        y, _, c, violation = offspring
        rows = np.flatnonzero(rng.random(len(y)) < probability)
        for _ in range(steps):
            rows = rows[violation[rows] > 0]
            if not len(rows):
                return
            residuals = c[rows]
            J = jacobians(self._constraints, y[rows], residuals, self._step, self.problem)
            residuals[:, : self._inequalities].clip(0.0, out=residuals[:, : self._inequalities])
            repaired = self(y[rows] + newton_steps(J, residuals, CUTOFF))
            for column, new in zip(offspring, repaired, strict=True):
                column[rows] = new

    def _constraints(self, y: Matrix) -> Matrix:
        return self.problem.fold(self.problem.evaluate_g(y).T).T
