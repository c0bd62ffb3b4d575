"""Takahama and Sakai (2010): ε-constrained DE with an archive and gradient-based mutation."""

from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from ..parts.bounds import Confinement
from ..parts.differences import jacobians
from ..parts.epsilon import Level, newton_steps, precedes, ranking, tied, warn_if_short
from ..parts.feasibility import total_violation
from ..problem import Indices, Mask, Matrix, Problem
from ..solver import Solver
from .population import COLLAPSED, Population, Strategy, distinct, exponential, rand_1

_STRATEGY = Strategy(rand_1, exponential)
_TRIES = 2
_LEVEL_RANK = 0.9
_FROM_ARCHIVE = 0.95  # the probability that the third donor may come from the archive
_LARGE_SCALE = 0.05  # the probability of a generation with F just above 1
_LAST_STRETCH = 0.95  # from this share of the control generations on, ε and F are raised
_CUTOFF = 1e-20


class EpsDeag(Solver):
    """εDEag: relaxes the constraints at first, and calls f only where a comparison needs it."""

    name = "eps-deag"
    family = "Differential evolution"

    population: Annotated[int, Field(ge=4)] | None = None
    """The number of members. None means 4n."""
    archive: PositiveInt | None = None
    """The number of points in the archive. None means 96n."""
    scale: PositiveFloat = 0.5
    """The scale factor F of the mutation rand/1."""
    crossover: Annotated[float, Field(ge=0, le=1)] = 0.9
    """The rate CR of the exponential crossover."""
    control_generations: NonNegativeInt = 1000
    """The generation T_c from which on ε is 0. The solver warns if the budget ends sooner."""
    repair_probability: Annotated[float, Field(ge=0, le=1)] = 0.1
    """The probability that a child is repaired, in every n-th generation."""
    repair_steps: NonNegativeInt = 3
    """The most Newton steps of one repair."""
    difference_step: PositiveFloat = 1e-12
    """The absolute step of a repair's differences. Raise it for rounded values or large x."""
    batch: PositiveInt | None = None
    """How many parents make their children at once. None means all, and the authors have 1."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        n, box = problem.dimension, Confinement(problem)
        size = self.population or 4 * n
        x = box.uniform(rng, size + (self.archive or 96 * n))  # step 1: M = 100·n in all
        points = _lazy(x, problem.evaluate_g(x))
        phi = total_violation(points.g)  # Equation 3, with p = 1
        first = float(np.sort(phi)[int(_LEVEL_RANK * len(x)) - 1])
        level = Level.fitted(first, self.control_generations, base=10)  # step 2
        warn_if_short(problem, self.name, level, _TRIES * size)
        _complete(problem, points, phi <= max(level(0), np.sort(phi)[size - 1]))
        points = points[ranking(points.f, phi, level(0))]  # step 3: the rest are the archive
        batch = self.batch or size
        groups = np.split(np.arange(size), range(batch, size, batch))
        for t in count(1):
            F, epsilon = self.scale, level(t - 1)
            if _LAST_STRETCH * level.generations < t < level.generations:
                F, level.power = 0.3 * F + 0.7, 0.3 * level.power + 2.1
            if rng.random() < _LARGE_SCALE:
                F = min(1 + abs(rng.normal(0, 0.05)), 1.1)
            for rows in groups:
                for _ in range(_TRIES):  # step 5
                    x = box.reflect(self._children(rng, points.x, rows, size, F))
                    g = problem.evaluate_g(x)
                    if t % n == 0:
                        self._repair(problem, rng, box, x, g)  # step 6
                    lost = ~_challenge(problem, points, rows, _lazy(x, g), epsilon)
                    rows = rows[lost]
                    if not len(rows):
                        break
                    points.x[rng.integers(size, len(points.x), len(rows))] = x[lost]
            if problem.tracing:
                problem.trace(violation=total_violation(points.g[:size]).min(), epsilon=epsilon)
            if not epsilon and t % n == 0 and points.collapsed:
                break
        return COLLAPSED

    def _children(
        self, rng: np.random.Generator, x: Matrix, rows: Indices, size: int, F: float
    ) -> Matrix:
        """DE/rand/1/exp. The first `size` rows of x are the population."""
        r = distinct(rng, [size] * 3, rows[None])
        # A draw from all M − 3 other points is one from the archive, or else from the population.
        from_archive = _FROM_ARCHIVE * (len(x) - size) / (len(x) - 3)
        archived = rng.integers(size, len(x), len(rows))
        r[2] = np.where(rng.random(len(rows)) < from_archive, archived, r[2])
        return _STRATEGY.trials(rng, x[rows], x[r], F, self.crossover)

    def _repair(
        self, problem: Problem, rng: np.random.Generator, box: Confinement, x: Matrix, g: Matrix
    ) -> None:
        """Section IV-D: Newton steps on the violated constraints of a few children, in place."""
        rows = np.flatnonzero(rng.random(len(x)) < self.repair_probability)
        for _ in range(self.repair_steps):
            violated = (g[rows] > 0).sum(axis=1)
            rows = rows[violated > (rng.random(len(rows)) < 0.5)]  # one alone: every other time
            if not len(rows):
                return
            J = jacobians(problem.evaluate_g, x[rows], g[rows], self.difference_step, problem)
            J[g[rows] <= 0] = 0.0
            x[rows] = box.clip(x[rows] + newton_steps(J, np.maximum(g[rows], 0.0), _CUTOFF))
            g[rows] = problem.evaluate_g(x[rows])


def _challenge(
    problem: Problem, points: Population, rows: Indices, children: Population, epsilon: float
) -> Mask:
    """Put each child that precedes its parent in that row, and tell which did."""
    new, old = total_violation(children.g), total_violation(points.g[rows])
    needed = tied(new, old, epsilon)
    _complete(problem, children, needed | (new == 0))  # a feasible child may be the best so far
    _complete(problem, points, rows[needed])
    wins = precedes(children.f, new, points.f[rows], old, epsilon)
    points[rows[wins]] = children[wins]
    return wins


def _lazy(x: Matrix, g: Matrix) -> Population:
    """Points whose f is infinite until it is needed."""
    return Population(x, np.full(len(x), np.inf), g)


def _complete(problem: Problem, points: Population, which: Indices | Mask) -> None:
    """Call f at those of the points that lack it."""
    f = points.f[which]
    if (missing := f == np.inf).any():
        f[missing] = problem.evaluate_f(points.x[which][missing])
        points.f[which] = f
