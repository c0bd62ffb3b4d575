"""For small budgets: a trust-region search on models of all points, at one point for each step."""

import numpy as np
from scipy.optimize import Bounds
from scipy.spatial.distance import cdist

from ....preprocess.arrays import Matrix, Vector
from ...parts.branching import minimize_mixed
from ...parts.model_selection import UnitScale, ValidatedModels
from ...problem import HUGE
from ..incumbent import Incumbent
from ..noise.averaging import begin
from ..space import SearchSpace
from . import tuning
from .local import Move

_SAME = 1e-6  # in sides of the box: points that are nearer count as one


def suits(space: SearchSpace) -> bool:
    """Whether the budget is small, and the problem has a box and no equalities."""
    problem = space.problem
    if not space.boxed.all() or problem.n_equalities or space.n > tuning.LARGEST_SEARCH:
        return False
    few = tuning.FEW_SIMULATIONS
    if space.m and not problem.joint:
        few = min(2 * few, tuning.FEW_CALLS * (space.n + 1))
    return not problem.affords(few - problem.evaluations + 1)


class SurrogateSearch:
    """Keeps the points that it has paid for, and evaluates where their models are best."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._space = incumbent, (space := incumbent.space)
        logged = np.unique([space.lower > np.inf, space.lower > 0, space.lower >= 0], axis=0)
        self._scales = [UnitScale(space.lower, space.upper, space.whole, row) for row in logged]
        self._scale, self._poles = self._scales[0], None
        self._points, self._values = incumbent.x[None], incumbent.descent.at.values[None]

    def open(self) -> None:
        """Evaluate a Latin hypercube, descend from its best point, and make that the incumbent."""
        space, count = self._space, self._space.n + 2
        for _ in range(3):
            cells = space.rng.permuted(np.tile(np.arange(count), (space.n, 1)), axis=1).T
            design = (cells + space.rng.random(cells.shape)) / count
            self._add(np.array([self._scales[-(i % 2)].point(z) for i, z in enumerate(design)]))
            if self._defined().sum() > count or space.fatal.any():
                self._descend(tuning.SEARCH_RADIUS.most)
                break
        self._incumbent.descent = begin(space, space.best() or self._incumbent.descent.at)

    def explore(self) -> Move:
        """Search the models from the widest gaps between points, and follow up any gain."""
        space, incumbent = self._space, self._incumbent
        cube = Bounds(np.zeros(space.n), np.ones(space.n))
        while self._usable():
            if (at := space.best()) and not (self._points == at.x).all(axis=1).any():
                self._points = np.vstack([self._points, at.x])
                self._values = np.vstack([self._values, at.values])
            best = self._order()[0]
            for _ in range(tuning.LEAST_COST * space.n):
                start = self._remote(cube)
                distance = self._gap(start) * space.rng.choice(tuning.GAP_SHARES)
                x, models = self._scale.point(start), self._fit(distance)
                z = minimize_mixed(
                    models, self._scale(x[None]), np.zeros(space.m), distance, cube, space.whole
                )
                self._add((self._scale.point(z) if self._gap(z) > distance / 2 else x)[None])
                if self._order()[0] != best:
                    self._descend(tuning.SEARCH_RADIUS.most / 2)
                    incumbent.challenge(begin(space, space.best() or incumbent.descent.at))
                    break
            yield

    def _descend(self, radius: float) -> None:
        """Step to the models' optimum. After a failure, step aside instead, to improve them."""
        space, failures, idle, aside = self._space, 0, 0, False
        missed = np.zeros(space.m)
        while radius > tuning.SEARCH_RADIUS.least and idle < tuning.IDLE and self._usable():
            best, distance = self._order()[0], tuning.SPACING * radius * aside
            models, x, values = self._fit(distance), self._points[best], self._values[best]
            centre = self._scale(x)
            reach = np.maximum(
                radius * (1 + (values[1:] > 0).any()), 1.5 * space.whole / self._scale.stretch(x)
            )
            box = Bounds(np.maximum(centre - reach, 0.0), np.minimum(centre + reach, 1.0))
            start = centre + distance * space.rng.standard_normal(space.n) / space.n**0.5
            slopes = np.linalg.norm(models(centre)[1], axis=1)
            # Whole numbers can meet a constraint exactly, and a margin would forbid them.
            exact = (self._values[:, 1:] == 0).any(axis=0) & (missed == 0)
            least = np.where(exact, -10 * _SAME, _SAME) * slopes[1:]
            margins = np.minimum(tuning.MARGIN * missed, 0.1 * radius * slopes[1:]) + least
            starts = np.vstack([start.clip(0, 1), space.rng.uniform(box.lb, box.ub, (3, space.n))])
            z = minimize_mixed(models, starts, margins, distance, box, space.whole)
            z, missed = self._scale(space.clip(self._scale.point(z))), np.zeros(space.m)
            small = -models(z)[0][0] < tuning.SMALL_GAIN * slopes[0]
            if not aside and (self._gap(z) < _SAME or (small and (values[1:] <= 0).all())):
                idle, aside = idle + 1, True
                continue
            if self._gap(z) < distance / 2:
                z = self._remote(box)
            self._add(self._scale.point(z)[None])
            length, gained = np.abs(z - centre).max(), self._order()[0] != best
            if not self._defined()[-1]:
                radius, aside = max(length, radius / 2) * 0.7, False
                continue
            missed = space.violation(self._values[-1, 1:])
            if gained and length > tuning.SHORT_STEP * radius:
                radius, failures, idle, aside = min(max(radius, 2 * length), 1.0), 0, 0, False
                continue
            overshot = missed.any() and self._values[-1, 0] < values[0]
            failures, aside = failures + 1, not (aside or gained or overshot)
            if failures >= (2 + tuning.PATIENCE * space.n) * (1 + (values[1:] > 0).any()):
                radius, failures = radius / 2, 0

    def _usable(self) -> bool:
        """Whether there are points enough, and they tell what lies on both sides of a boundary."""
        space = self._space
        hidden = space.boundaries.hidden & (self._values[:, 1:] > 0).any(axis=0)
        blind = space.fatal.any() or (hidden.any() and not space.whole.any())
        return self._defined().sum() > space.n + 2 and not (blind or space.precision.rough)

    def _add(self, points: Matrix) -> None:
        points = self._space.clip(points)
        self._values = np.vstack([self._values, self._space.values(points)])
        self._points = np.vstack([self._points, points])

    def _defined(self) -> Vector:
        return np.asarray(np.abs(self._values).max(axis=1) < HUGE)

    def _order(self) -> Vector:
        """The points from the best to the worst, with each violation in its typical size."""
        c = self._values[:, 1:]
        violation = np.log1p(np.maximum(c, 0.0) / (np.median(np.abs(c), axis=0) + 1e-100))
        return np.lexsort((self._values[:, 0], violation.sum(axis=1), ~self._defined()))

    def _fit(self, distance: float) -> ValidatedModels:
        """Models around the best point, without the detail that is finer than this distance."""
        order = self._order()[: self._defined().sum()]
        gaps = cdist(z := self._scale(self._points[order]), z)
        close = np.triu(gaps < max(tuning.THINNING * distance, _SAME), 1)
        keep = np.ones(len(order), dtype=bool)
        for i in np.flatnonzero(close.any(axis=1)):
            keep &= ~(close[i] & keep[i])
        keep |= keep.sum() < self._space.n + 3
        kept = order[keep][np.argsort(gaps[0, keep], kind="stable")]
        kept = kept[: tuning.MODEL_POINTS + 4 * self._space.n]
        models = ValidatedModels(self._scales, self._points[kept], self._values[kept], self._poles)
        self._scale, self._poles = models.scale, models.poles
        return models

    def _gap(self, z: Vector) -> float:
        return float(cdist(z[None], self._scale(self._points)).min())

    def _remote(self, box: Bounds) -> Vector:
        """Of some random places in the box, the one that is farthest from all points."""
        draws = self._scale.point(self._space.rng.uniform(box.lb, box.ub, (20, self._space.n)))
        z = self._scale(self._space.clip(draws))
        return np.asarray(z[cdist(z, self._scale(self._points)).min(axis=1).argmax()])
