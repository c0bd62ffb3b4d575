"""For small budgets: a trust-region search on models of all points, at one point for each step."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.optimize import Bounds
from scipy.spatial.distance import cdist

from ..problem import HUGE, Indices, Mask, Matrix, Vector
from .model_selection import UnitScale, ValidatedModels
from .rbf import minimize_surrogate

_FIRST_RADIUS, _LAST_RADIUS = 0.5, 1e-3  # those of the trust region, in sides of the box
_MODEL_POINTS = 40  # the models fit this many points and 4 for each variable, the nearest ones
_PATIENCE = 0.5  # the radius halves after 2 + this·n failures in a row
_IDLE = 3  # the search has converged once this many models in a row promise no gain
_SMALL_GAIN = 1e-5  # in slopes of f over the box: a descent is the cheaper way to a smaller gain
_SHORT_STEP = 0.02  # in radii: a shorter step counts as a failure even if it gains, to end creeping
_SPACING = 0.3  # in radii: after a failure, the next point keeps this far from all others
_THINNING = 0.3  # its models leave out points that are closer than this share of that distance
_MARGIN = 0.3  # after a violation, the next point aims this share of it inside the constraint
_GAP_SHARES = (0.1, 0.3, 0.6)  # of the widest gap: exploring points keep that far from all others
_SAME = 1e-6  # in sides of the box: points that are nearer count as one
_BRANCHINGS = 5  # after this many nodes, the rest of a branch is rounded at once
_ACCURACY, _ITERATIONS = 1e-7, 15


class BoxedFunctions(Protocol):
    """f and inequalities c ≤ 0 in a finite box."""

    lower: Vector
    upper: Vector
    whole: Mask
    rng: np.random.Generator

    def clip(self, x: Matrix) -> Matrix:
        """The nearest points that may be evaluated."""

    def values(self, points: Matrix) -> Matrix:
        """A row of f and c for each point."""


class SurrogateSearch:
    """Keeps the points that it has paid for, and evaluates where their models are best.

    Args:
        box: The functions.
        x, values: A first point, and f and c there.
        misleading: Given all rows of f and c, says whether models of them would mislead.
    """

    def __init__(
        self, box: BoxedFunctions, x: Vector, values: Vector, misleading: Callable[[Matrix], bool]
    ) -> None:
        self._clip, self._evaluate, self._misleading = box.clip, box.values, misleading
        self._whole, self._rng = box.whole, box.rng
        logged = np.unique([np.zeros_like(box.whole), box.lower > 0, box.lower >= 0], axis=0)
        self._scales = [UnitScale(box.lower, box.upper, box.whole, row) for row in logged]
        self._scale = self._scales[0]
        self._poles: Vector | None = None
        self._points, self._values = x[None], values[None]

    @property
    def usable(self) -> bool:
        """Whether the points are enough, and of the kind, for models."""
        return self._defined().sum() > len(self._whole) + 2 and not self._misleading(self._values)

    def open(self) -> None:
        """Evaluate a Latin hypercube, half of it on logarithmic scales, and descend from it."""
        n = len(self._whole)
        for _ in range(3):  # since simulations may fail
            cells = self._rng.permuted(np.tile(np.arange(n + 2), (n, 1)), axis=1).T
            design = (cells + self._rng.random(cells.shape)) / (n + 2)
            self._add(np.array([self._scales[-(i % 2)].point(z) for i, z in enumerate(design)]))
            if self.usable or self._misleading(self._values):
                break
        self._descend(_FIRST_RADIUS)

    def tell(self, x: Vector, values: Vector) -> None:
        """Learn of a point that was evaluated elsewhere."""
        if not (self._points == x).all(axis=1).any():
            self._points = np.vstack([self._points, x])
            self._values = np.vstack([self._values, values])

    def explore(self, count: int) -> bool:
        """Search the models from so many wide gaps. If a point gains, descend and say so."""
        n, best = len(self._whole), self._order()[0]
        cube, margins = Bounds(np.zeros(n), np.ones(n)), np.zeros(self._values.shape[1] - 1)
        for _ in range(count):
            if self._gap(start := self._remote(cube)) < _SAME:
                break  # nearly all whole numbers have been tried
            distance = self._gap(start) * self._rng.choice(_GAP_SHARES)
            everywhere = len(self._points) <= _MODEL_POINTS + 4 * n  # one model fits them all
            centre = self._scale(self._points[best]) if everywhere else start
            x, models = self._scale.point(start[None]), self._fit(centre, distance)
            z = minimize_mixed(models, self._scale(x), margins, distance, cube, self._whole)
            self._add(self._scale.point(z[None]) if self._gap(z) > distance / 2 else x)
            if self._order()[0] != best:
                self._descend(_FIRST_RADIUS / 2)
                return True
        return False

    def _descend(self, radius: float) -> None:
        """Step to the models' optimum. After a failure, step aside instead, to improve them."""
        n, failures, idle, aside = len(self._whole), 0, 0, False
        missed = np.zeros(self._values.shape[1] - 1)
        while radius > _LAST_RADIUS and idle < _IDLE and self.usable:
            best, distance = self._order()[0], _SPACING * radius * aside
            x, values = self._points[best], self._values[best]
            models = self._fit(self._scale(x), distance)
            centre = self._scale(x)
            one_step = 1.5 * self._whole / self._scale.stretch(x)
            reach = np.maximum(radius * (1 + (values[1:] > 0).any()), one_step)
            box = Bounds(np.maximum(centre - reach, 0.0), np.minimum(centre + reach, 1.0))
            start = centre + distance * self._rng.standard_normal(n) / n**0.5
            slopes = np.linalg.norm(models(centre)[1], axis=1)
            # Whole numbers can meet a constraint exactly, and a margin would forbid them.
            exact = (self._values[:, 1:] == 0).any(axis=0) & (missed == 0)
            least = np.where(exact, -10 * _SAME, _SAME) * slopes[1:]
            margins = np.minimum(_MARGIN * missed, 0.1 * radius * slopes[1:]) + least
            starts = np.vstack([start.clip(0, 1), self._rng.uniform(box.lb, box.ub, (3, n))])
            z = minimize_mixed(models, starts, margins, distance, box, self._whole)
            z, missed = self._scale(self._clip(self._scale.point(z))), 0 * missed
            small = -models(z)[0][0] < _SMALL_GAIN * slopes[0]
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
            missed = np.maximum(self._values[-1, 1:], 0.0)
            if gained and length > _SHORT_STEP * radius:
                radius, failures, idle, aside = min(max(radius, 2 * length), 1.0), 0, 0, False
                continue
            overshot = missed.any() and self._values[-1, 0] < values[0]
            failures, aside = failures + 1, not (aside or gained or overshot)
            if failures >= (2 + _PATIENCE * n) * (1 + (values[1:] > 0).any()):
                radius, failures = radius / 2, 0

    def _add(self, points: Matrix) -> None:
        points = self._clip(points)
        self._values = np.vstack([self._values, self._evaluate(points)])
        self._points = np.vstack([self._points, points])

    def _defined(self) -> Mask:
        return np.asarray(np.abs(self._values).max(axis=1) < HUGE)

    def _order(self) -> Indices:
        """The points from the best to the worst, with each violation in its typical size."""
        c = self._values[:, 1:]
        violation = np.log1p(np.maximum(c, 0.0) / (np.median(np.abs(c), axis=0) + 1e-100))
        return np.lexsort((self._values[:, 0], violation.sum(axis=1), ~self._defined()))

    def _fit(self, centre: Vector, distance: float) -> ValidatedModels:
        """Models around a place, without the detail that is finer than this distance."""
        order = self._order()[: self._defined().sum()]
        z = self._scale(self._points[order])
        close = np.triu(cdist(z, z) < max(_THINNING * distance, _SAME), 1)
        keep = np.ones(len(order), dtype=bool)
        for i in np.flatnonzero(close.any(axis=1)):
            keep &= ~(close[i] & keep[i])
        keep |= keep.sum() < len(self._whole) + 3
        kept = order[keep][np.argsort(cdist(centre[None], z[keep])[0], kind="stable")]
        kept = kept[: _MODEL_POINTS + 4 * len(self._whole)]
        models = ValidatedModels(self._scales, self._points[kept], self._values[kept], self._poles)
        self._scale, self._poles = models.scale, models.poles
        return models

    def _gap(self, z: Vector) -> float:
        return float(cdist(z[None], self._scale(self._points)).min())

    def _remote(self, box: Bounds) -> Vector:
        """Of some random places in the box, the one that is farthest from all points."""
        draws = self._scale.point(self._rng.uniform(box.lb, box.ub, (20, len(self._whole))))
        z = self._scale(self._clip(draws))
        return np.asarray(z[cdist(z, self._scale(self._points)).min(axis=1).argmax()])


def minimize_mixed(
    models: ValidatedModels, starts: Matrix, margins: Vector, gap: float, box: Bounds, whole: Mask
) -> Vector:
    """Like `minimize_surrogate`, by depth-first branch and bound. Places are on `models.scale`.

    The first start is the centre. The others serve only while the result violates the models.
    A point that is to keep a `gap` serves the models more than the optimum, and is only rounded.
    """
    start, spare = starts[0], list(starts[1:])
    scale, slopes = models.scale, np.linalg.norm(models(start)[1][1:], axis=1) + 1e-300
    low, high = scale.point(box.lb), scale.point(box.ub)
    low[whole], high[whole] = np.ceil(low[whole] - 1e-9), np.floor(high[whole] + 1e-9)
    nodes, best, least = [(low, high, start)], start, (np.inf, np.inf)
    if whole.any() and not gap:  # the start's whole numbers give a first bound
        x = np.rint(scale.point(start))
        nodes.append((np.where(whole, x, low), np.where(whole, x, high), start))
    left = 1 if gap else _BRANCHINGS
    while nodes and left > -2:
        (low, high, z), left = nodes.pop(), left - 1
        bounds = Bounds(scale(low), scale(high))
        z = np.clip(z, bounds.lb, bounds.ub)
        if (low < high).any():
            z = minimize_surrogate(models, z, margins, gap, bounds, _ACCURACY, _ITERATIONS)
        values, x = models(z)[0], scale.point(z)
        rank = np.maximum((values[1:] + margins) / slopes - 1e-6, 0.0).sum(), values[0]
        off = np.abs(x - np.rint(x)) * whole
        if rank[0] and spare and not nodes and left > 0:
            nodes.append((low, high, spare.pop()))
        if not rank < least:
            continue
        if off.max() < 1e-6:
            best, least = z, rank
        elif left <= 0:
            nodes.append((np.where(whole, np.rint(x), low), np.where(whole, np.rint(x), high), z))
        else:
            j = (off / scale.stretch(x)).argmax()
            down, up = high.copy(), low.copy()
            down[j], up[j] = np.floor(x[j]), np.ceil(x[j])
            nodes += [(low, down, z), (up, high, z)][:: 1 if x[j] % 1 > 0.5 else -1]
    return np.asarray(best)
