"""What Table I's absolute lengths need on problems whose variables are far from 1 in size."""

import numpy as np

from ...preprocess import LinearConstraints
from ..parts.bounds import initial_scales
from ..problem import Problem, Vector

_TINY, _LARGE = 2.0**-4, 2.0**12  # σ and C adapt by themselves to sizes between these
_SIZE = 8.0  # of a rescaled variable in its unit, so that the first σ is a small share of it
_FAR = 2.0**14  # a centroid that has come this far out moves little, relative to its length
_LOOSE = 2.0**7  # slacks this much longer than the centroid swamp it in the relative test
_REACH = 2.0**33  # measured from a bound this many sizes away, a variable keeps six digits


class Scale:
    """A unit for each variable. It is a power of two, so converting loses nothing.

    A wide range may stand for no bounds, and a tiny start for zero. So the first run judges sizes
    by the start and by the way to the constraints in `model`, and restarts prefer the range.

    Attributes:
        extreme: Whether some variable is tiny or large, or has a wide range.
        unit: Unless `extreme`, this is 1 for all but narrow variables.
        spread: The deviation of Algorithm 9's samples, in the problem's own variables.
    """

    def __init__(self, problem: Problem, model: LinearConstraints | None = None) -> None:
        self._x0, self._first = problem.x0, problem.restarts == 0
        size, width = initial_scales(problem), problem.upper - problem.lower
        unbounded, wide = np.isinf(width), size > _LARGE
        start = np.maximum(np.abs(problem.x0), _way_in(model, problem.x0) if model else 0)
        hint = np.maximum(start, _intercepts(problem))
        tiny = self._first & (unbounded | wide) & (hint > 0) & (hint < _TINY)
        self.extreme = bool((tiny | wide | (unbounded & (start > _LARGE))).any())
        unit = np.minimum(size, 1)
        if self.extreme:
            start = np.where(self._first & (start == 0), start.max(), start)
            by_start = unbounded | (wide & self._first)
            size = np.select([tiny, by_start], [hint / 5, np.clip(start, 1, width / 5)], size)
            unit = size / _SIZE
        self.unit: Vector = np.exp2(np.log2(unit).round())
        self.spread: Vector = size / 2

    def outgrows(self, other: "Scale") -> bool:
        """Whether a model fitted on the samples of `other` is too inexact at this scale."""
        return bool((self.spread > _LARGE * other.spread).any())

    def convert(self, c: LinearConstraints) -> LinearConstraints:
        """The constraints on the variables in their units. The first run's bounds stay in reach."""
        u, lower, upper = self.unit, c.lower, c.upper
        if self._first:
            reach = _REACH * self.spread
            lower = np.where(lower > -np.inf, np.maximum(lower, self._x0 - reach), lower)
            upper = np.where(upper < np.inf, np.minimum(upper, self._x0 + reach), upper)
        rows = c.A_ub * u, c.b_ub, c.A_eq * u, c.b_eq
        return LinearConstraints(*rows, lower=lower / u, upper=upper / u)

    def suits_table_1(self, c: LinearConstraints, y: Vector) -> bool:
        """Whether σ_stop, ε_abs and ε_rel can tell convergence at y. Both are in units."""
        size = np.abs(y).max(initial=1.0)
        norms = np.linalg.norm(c.A_ub, axis=1)
        planes = (c.b_ub - c.A_ub @ y)[norms > 0] / norms[norms > 0]
        diameter = np.linalg.norm(c.upper - c.lower)  # a plane beyond it gets no slack
        slacks = np.concatenate([np.minimum(planes, diameter), y - c.lower, c.upper - y])
        loose = (slacks[np.isfinite(slacks)] > _LOOSE * size).any()
        return not (self.extreme or size > _FAR or loose)


def _way_in(c: LinearConstraints, y: Vector) -> Vector:
    """How far each variable must move, with the others of a violated row, to satisfy that row."""
    rows = np.abs(np.vstack([c.A_ub, c.A_eq]))
    excess = np.concatenate([c.A_ub @ y - c.b_ub, np.abs(c.A_eq @ y - c.b_eq)])
    moves = np.divide(excess, rows.sum(axis=1), out=np.zeros(len(rows)), where=rows.any(axis=1))
    involved = rows > 1e-6 * rows.max(axis=1, keepdims=True)  # a fit leaves no exact zeros
    # A shorter way says nothing of sizes, and may be mere rounding.
    return np.asarray((np.where(moves > 1, moves, 0)[:, None] * involved).max(axis=0, initial=0))


def _intercepts(problem: Problem) -> Vector:
    """How far out on each axis the known inequalities cut it, at most."""
    if problem.linear is None:
        return np.zeros(problem.dimension)
    A, b = (part[: problem.n_constraints - 2 * problem.n_equalities] for part in problem.linear)
    cuts = np.divide(b[:, None], A, out=np.zeros(A.shape), where=A != 0)
    return np.asarray(np.abs(cuts).max(axis=0, initial=0.0))
