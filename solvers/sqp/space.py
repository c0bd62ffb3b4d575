"""The problem as the phases of sqp-cma see it: inside its walls, and with equalities as such."""

import copy
from typing import NamedTuple

import numpy as np

from ..parts.boundaries import Boundaries
from ..problem import HUGE, Mask, Matrix, Problem, Vector
from . import tuning
from .noise.precision import Precision
from .subproblem import Range, Subproblem

_ZERO = 1e-30  # a start below this tells nothing of its variable's size
_RECENT = 20  # batches in the history while there is no noise: enough to hold the opening


class Sample(NamedTuple):
    """A point with its objective and its constraints: inequalities first, then equalities."""

    x: Vector
    f: float
    c: Vector

    @property
    def values(self) -> Vector:
        """f, and then c."""
        return np.concatenate([[self.f], self.c])

    @property
    def failed(self) -> bool:
        """Whether a function was undefined here."""
        return self.f >= HUGE or bool((np.abs(self.c) >= HUGE).any())


class SearchSpace:
    """Evaluates inside the walls only, and keeps what is known of the variables and the functions.

    The walls are the bounds, and the linear constraints that are to be kept feasible. A variable's
    unit is a fifth of its range or, if that tells nothing, the size of its start.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.lower, self.upper, self.n = problem.lower, problem.upper, problem.dimension
        self.m = problem.n_constraints - problem.n_equalities
        self.equality = np.arange(self.m) >= self.m - problem.n_equalities
        self.tolerance: Vector = np.where(self.equality, problem.equality_tolerance, 0.0)
        self.identity = np.eye(self.n)
        self.precision = Precision(1 + self.m)
        self.whole = problem.integrality
        self.plateau_width: Vector = self.whole.astype(float)
        """The width of a variable's plateaus, if it is known to act in steps; or else 0."""
        self.sloped: Mask = ~self.equality  # the inequalities that had a slope wherever they held
        self._rounds = bool(self.whole.any())
        self._history: list[tuple[Matrix, Matrix]] = []

        size = np.abs(np.clip(problem.x0, self.lower, self.upper))
        usual = size.max() if _ZERO < size.max() < 1 else 1.0
        size, width = np.where(size > _ZERO, size, usual), self.upper - self.lower
        self.boxed: Mask = width < tuning.OPEN_RANGE * np.maximum(size, usual)
        self._ranged = width < tuning.MAGNITUDE_RANGE * size
        unit = np.where(self._ranged, width / tuning.WIDEST, size)
        self.unit: Vector = np.maximum(unit, self.plateau_width)
        self._first = self.start
        self.interior: Vector | None = None
        """The first feasible point, which is likely to lie deeper inside than later ones."""
        self.boundaries = Boundaries(self)
        if best := problem.best:
            self.boundaries.see(best.x[None], problem.fold(best.g)[None])
        self._failures = np.zeros(self.m)  # of f outside each constraint; −∞ once it has worked

    @property
    def start(self) -> Vector:
        return self.clip(self.problem.x0)

    @property
    def stepped(self) -> Mask:
        """The variables that act in steps: the whole numbers, and those found to be rounded."""
        return self.plateau_width > 0

    @property
    def fatal(self) -> Mask:
        """The constraints outside which f has never worked, once it has failed outside of one."""
        return np.asarray((self._failures >= 0) & (self._failures.max(initial=0) > 0))

    def barred(self, c: Vector) -> Mask:
        """The violated constraints that a descent must stay inside of."""
        return np.asarray((self.fatal | self.boundaries.binary) & (self.violation(c) > 0))

    def clip(self, x: Vector) -> Vector:
        """The nearest point inside the walls, for one point or for rows."""
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        if self.problem.keep_feasible and x.size:
            x = np.apply_along_axis(self._project, -1, x)
        return np.where(self.whole, np.rint(x), x) if self._rounds else x

    def reflect(self, x: Matrix) -> Matrix:
        """Points mirrored into the bounds. Unlike clipping, this piles none of them up there."""
        x = np.where(x < self.lower, 2 * self.lower - x, x)
        return self.clip(np.where(x > self.upper, 2 * self.upper - x, x))

    def walls(self, x: Vector, directions: Matrix) -> tuple[Vector, Matrix]:
        """The gap from x to each wall, and how fast each direction closes it."""
        gaps, rates = [x - self.lower, self.upper - x], [-directions, directions]
        if kept := self.problem.keep_feasible:
            rate, scale = directions @ kept[0].T, np.abs(directions) @ np.abs(kept[0].T)
            gaps.append(np.maximum(kept[1] - kept[0] @ x, 0.0))
            rates.append(np.where(np.abs(rate) > 1e-9 * scale, rate, 0.0))
        return np.concatenate(gaps), np.concatenate(rates, axis=1)

    def c(self, x: Vector) -> Vector:
        """The constraints at a point inside the walls."""
        c = self.problem.fold(self.problem.g(x))
        self.boundaries.see(x[None], c[None])
        return c

    def sample(self, x: Vector) -> Sample:
        """Both functions at the nearest point inside the walls."""
        x = self.clip(x)
        return self.complete(x, self.c(x))

    def complete(self, x: Vector, c: Vector) -> Sample:
        """The sample at a point whose constraints are known. f is spared where it would fail."""
        if (doomed := self._failures >= tuning.FAILURES).any() and self.violation(c)[doomed].any():
            return Sample(x, HUGE, c)
        sample = Sample(x, self.problem.f(x), c)
        self.record(x[None], sample.values[None])
        return sample

    def values(self, points: Matrix, again: bool = False) -> Matrix:
        """A row of f and c for each point inside the walls, as one batch."""
        f, g = self.problem.evaluate(points, again)
        values = np.concatenate([f[:, None], self.problem.fold(g.T).T], axis=1)
        self.record(points, values)
        self.boundaries.see(points, values[:, 1:])
        return values

    def constraints(self, points: Matrix) -> Matrix:
        """A row of c for each point inside the walls, as one batch."""
        c = self.problem.fold(self.problem.evaluate_g(points).T).T
        self.boundaries.see(points, c)
        return c

    def best(self) -> Sample | None:
        """The problem's best point, if both functions were evaluated there."""
        point = self.problem.best
        if point is None or point.f == np.inf:
            return None
        return Sample(point.x, point.f, self.problem.fold(point.g))

    def record(self, points: Matrix, values: Matrix) -> None:
        """Add to the history. Only regressions need it, so it stays short on smooth functions."""
        self._history.append((points, values))
        if self.interior is None and (best := self.problem.best) and not best.violation:
            self.interior = best.x
        if self._failures.max(initial=-1) >= 0:
            outside, works = self.violation(values[:, 1:]) > 0, values[:, 0] < HUGE
            self._failures += (outside & (values[:, 1:] < HUGE))[~works].any(axis=0)
            self._failures[outside[works].any(axis=0)] = -np.inf
        if not (self.precision.limited or self.plateau_width.any()):
            del self._history[:-_RECENT]
        elif len(self._history) > tuning.MOST_POINTS:
            self.history()

    def history(self) -> tuple[Matrix, Matrix]:
        """The recent points at which all functions were evaluated and defined, and their values."""
        points, values = (np.concatenate(part) for part in zip(*self._history, strict=True))
        kept = np.flatnonzero(np.abs(values).max(axis=1) < HUGE)[-10 * tuning.MOST_POINTS :]
        self._history[:] = [(points[kept], values[kept])]
        return self._history[0]

    def calibrate(self, slopes: Matrix) -> None:
        """Lengthen the units that a small start has made too short to have an effect."""
        effects = np.abs(slopes) * self.unit
        largest = effects.max(axis=1, keepdims=True)
        share = (effects / np.where(largest > 0, largest, 1.0)).max(axis=0)
        usual = np.minimum(1.0, (self.upper - self.lower) / tuning.WIDEST)
        raised = np.minimum(self.unit * tuning.LEAST_EFFECT / np.maximum(share, 1e-100), usual)
        self.unit = np.where(self._ranged, self.unit, np.maximum(self.unit, raised))

    def widen(self, x: Vector) -> None:
        """Lengthen the units, taken from the start, of variables that had to travel to reach x."""
        travel = np.abs(x - self._first) / 2
        self.unit = np.where(self._ranged, self.unit, np.maximum(self.unit, travel))

    def rescaled(self, x: Vector) -> "SearchSpace":
        """A copy whose units are the distances from the first start to x, where it has moved."""
        other, travel = copy.copy(self), np.abs(x - self._first)
        other.unit = np.where(~self.boxed & (travel > 1e-9 * self.unit), travel, self.unit)
        return other

    def violation(self, c: Vector | Matrix) -> Vector:
        """How far each constraint is from holding."""
        if self.problem.n_equalities:
            c = np.where(self.equality, np.abs(c) - self.tolerance, c)
        return np.maximum(c, 0.0)

    def band(self, margin: Vector) -> Range:
        """The least and the largest value of each constraint that holds by this margin."""
        high = np.where(self.equality, np.maximum(self.tolerance - margin, 0.0), -margin)
        return np.where(self.equality, -high, -np.inf), high

    def room(self, margin: Vector) -> Matrix:
        """Like `band` for the constraints that make f fail, and without limits for the others."""
        return np.where(self.fatal, self.band(margin), [[-np.inf], [np.inf]])

    def length(self, step: Vector) -> float:
        """The largest component of a step, in units."""
        return float(np.maximum.reduce(np.abs(step / self.unit), axis=None, initial=0.0))

    def shortest_step(self, x: Vector, J: Matrix, low: Vector, high: Vector) -> Vector | None:
        """The shortest step within the bounds that changes each row by between low and high."""
        subproblem = Subproblem(np.diag(self.unit * ~self.stepped), J)
        found = subproblem.solve(np.zeros(self.n), (low, high), (self.lower - x, self.upper - x))
        return found[0] if found else None

    def _project(self, x: Vector) -> Vector:
        assert self.problem.keep_feasible
        normals, limits = self.problem.keep_feasible
        gaps = limits - normals @ x
        if (gaps >= 0).all():
            return x
        band, box = (np.full(len(gaps), -np.inf), gaps), (self.lower - x, self.upper - x)
        solution = Subproblem(np.diag(self.unit), normals).solve(np.zeros(self.n), band, box)
        return np.clip(x + solution[0], self.lower, self.upper) if solution else x
