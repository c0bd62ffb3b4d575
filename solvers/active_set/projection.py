"""The nearest feasible point, found with charged g-calls."""

from typing import NamedTuple

import numpy as np

from ...preprocess.arrays import Mask, Matrix, Vector
from ...preprocess.least_distance import LeastDistance
from ..parts.box import BoundConstraints
from ..parts.differences import RELATIVE_STEP, jacobians
from ..problem import HUGE, Problem

_MAX_STEPS = 20
_PROJECTING_STEPS = (
    4  # later steps only restore feasibility, which converges where the projection may not
)
_STALE = 1e-3  # in σ: a correction this long shows that the gradients have changed
_ROUNDING = 2 * np.finfo(float).eps
_DEPENDENT = 1e-6  # gradients from differences that are nearer than this count as dependent


class MeasuredPoint(NamedTuple):
    """A point. The rows of its values `c` and of `active` are the constraints, then the bounds."""

    x: Vector
    c: Vector
    active: Mask

    @property
    def feasible(self) -> bool:
        return bool(self.c.max(initial=0.0) <= 0)


class ActiveSetProjector:
    """Projects onto a linear model of the constraints, and corrects that by what g measures."""

    def __init__(self, problem: Problem, scales: Vector) -> None:
        self._problem, self._bounds, self._scales = problem, BoundConstraints(problem), scales
        m = problem.n_constraints
        self._equality = np.zeros(m + len(self._bounds.limits), bool)
        self._equality[m - 2 * problem.n_equalities : m] = True
        self._max_margin = np.where(self._equality, problem.equality_tolerance / 2, np.inf)
        self._max_margin[m:] = 0.0  # clipping meets the bounds exactly

    def begin(self, x: Vector) -> MeasuredPoint:
        """Measure the constraints and their gradients at a start, where nothing is active yet."""
        start = MeasuredPoint(x, self._measure(x), np.zeros_like(self._equality))
        self._linearize(start)
        return start

    def freedom(self, active: Mask) -> int:
        """n′: the dimensions that the active constraints and the equalities leave."""
        normals = self._J[active | self._equality]
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        singular = np.linalg.svd(normals / np.where(lengths > 0, lengths, 1.0), compute_uv=False)
        return int(normals.shape[1] - (singular > _DEPENDENT).sum())

    def __call__(
        self, y: Vector, near: MeasuredPoint, held: Mask, sigma: float
    ) -> MeasuredPoint | None:
        """The feasible point nearest to y at which the `held` constraints are tight, if found."""
        w, depth, last = near, 1.0, np.inf
        for k in range(_MAX_STEPS):
            if k > _PROJECTING_STEPS:
                y = w.x
            aim = self._aim(y, w, held, depth)
            stale = aim is None or (k > 0 and np.abs(aim[0] - w.x).max() > _STALE * sigma)
            if stale and self._origin is not w.x:
                self._linearize(w)
                aim = self._aim(y, w, held, depth)
            if aim is None:
                return None
            x, active = aim
            move = float(np.abs(x - w.x).max())
            if k and w.feasible and (move <= 8 * _ROUNDING * np.abs(x).max() or move >= last):
                return w
            if k and not stale and not 0 < move < last / 2:
                depth *= 4  # the errors of g are larger than was thought
            if (
                k > _PROJECTING_STEPS
            ):  # the multipliers of a restoring step say nothing of those held
                active = w.active | (active & ~held)
            w, last = MeasuredPoint(x, self._measure(x), active), move if k else np.inf
            if w.c.max(initial=0.0) >= HUGE:
                return None
        return w if w.feasible else None

    def _aim(
        self, y: Vector, w: MeasuredPoint, held: Mask, depth: float
    ) -> tuple[Vector, Mask] | None:
        """The projection onto the model around w, and the rows with a positive multiplier.

        It lies `depth` rounding errors inside, so that rounding does not make it infeasible.
        """
        margin = np.minimum(depth * _ROUNDING * (np.abs(self._J) @ np.abs(w.x)), self._max_margin)
        room = self._J @ (w.x - y) - w.c - margin
        if (key := held.tobytes()) not in self._programs:
            self._programs[key] = LeastDistance(np.vstack([self._J, -self._J[held]]))
        step = self._programs[key](np.concatenate([room, -room[held]]))
        if step is None:
            return None
        x = np.minimum(np.maximum(y + step.u, self._problem.lower), self._problem.upper)
        return x, step.multipliers[: len(room)] > 0

    def _measure(self, x: Vector) -> Vector:
        return np.concatenate([self._problem.g(x), self._bounds(x)])

    def _linearize(self, w: MeasuredPoint) -> None:
        problem = self._problem
        if problem.linear is not None:
            J = problem.linear[0]
        else:
            g = w.c[None, : problem.n_constraints]
            step = RELATIVE_STEP * np.maximum(np.abs(w.x), self._scales)
            J = jacobians(problem.evaluate_g, w.x[None], g, step, problem)[0]
        self._origin = w.x
        self._J: Matrix = np.vstack([J, self._bounds.normals])
        self._programs: dict[bytes, LeastDistance] = {}
