"""Evaluate and repair the offspring of an εMAg-ES."""

from typing import NamedTuple

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..parts.confinement import Confinement
from ..parts.differences import jacobians
from ..parts.epsilon import newton_steps
from ..problem import Problem
from .strategy import CUTOFF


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
        c, excess = self._fold(g), np.maximum(g, 0.0)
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
        return self._fold(self.problem.evaluate_g(y))

    def _fold(self, g: Matrix) -> Matrix:
        return self.problem.fold(g.T).T
