"""A (1+1)-ES that projects its offspring onto the constraints that it has found to be active."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat

from ...preprocess.least_distance import LeastDistance
from ..parts.bounds import BoundConstraints, initial_scales
from ..parts.differences import RELATIVE_STEP, jacobians
from ..parts.feasibility import find_feasible
from ..problem import HUGE, Mask, Matrix, Problem, Vector
from ..solver import Solver

_MAX_STEPS = 20
_PROJECTING_STEPS = 4  # later ones only restore feasibility, which converges more surely
_STALE = 1e-3  # in σ: a correction this long shows that the gradients have changed
_ROUNDING = 2 * np.finfo(float).eps
_DEPENDENT = 1e-6  # gradients from differences that are nearer than this count as dependent
_PATIENCE = 50  # iterations without a success, for each variable and two more
_SHORTEST = 1e-13  # σ, relative to x
_Aim = tuple[Vector, Mask]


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
            if k > _PROJECTING_STEPS:  # a restoring step's multipliers say nothing of those held
                active = w.active | (active & ~held)
            w, last = MeasuredPoint(x, self._measure(x), active), move if k else np.inf
            if w.c.max(initial=0.0) >= HUGE:
                return None
        return w if w.feasible else None

    def _aim(self, y: Vector, w: MeasuredPoint, held: Mask, depth: float) -> _Aim | None:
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


class ActiveSetEs(Solver):
    """The Active-Set ES of 2016: projects each sample, and so calls f at feasible points only."""

    name = "active-set-es"
    family = "Arnold 2016"
    needs = "constraint values, cheap constraints"
    cannot_work_under = dict.fromkeys(
        ("restricted", "yes_or_no"), "its projections need the slopes of g at feasible points"
    )

    sigma: PositiveFloat | None = None
    """The first step size of all variables. None means a fifth of the narrowest range, where a
    variable without a range counts as 5 wide."""
    release_probability: Annotated[float, Field(gt=0, lt=1)] = 0.2
    """The probability that an iteration releases the active constraints."""
    keep_held: bool = True
    """Whether a constraint that was held tight stays active. If not, it needs a positive
    multiplier, as in the source."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        n, scales = problem.dimension, np.minimum(initial_scales(problem), HUGE)
        sigma, project = self.sigma or float(scales.min()), ActiveSetProjector(problem, scales)
        parent = project.begin(np.clip(problem.x0, problem.lower, problem.upper))
        nothing = parent.active
        if not parent.feasible:
            nearest = project(parent.x, parent, nothing, sigma)
            parent = nearest or project.begin(find_feasible(problem, rng))
        f, freedom, idle = problem.f(parent.x), project.freedom(parent.active), 0
        while idle < _PATIENCE * (n + 2):
            release = not freedom or rng.random() < self.release_probability
            held = nothing if release else parent.active
            child = project(parent.x + sigma * rng.standard_normal(n), parent, held, sigma)
            value = problem.f(child.x) if child else np.inf
            if not release:
                sigma *= 2 ** ((1 if value < f else -1 / 4) / freedom)
            idle += 1
            if child and value < f:
                parent = child._replace(active=child.active | held) if self.keep_held else child
                f, freedom, idle = value, project.freedom(parent.active), 0
            if problem.tracing:
                problem.trace(f=f, sigma=sigma, freedom=freedom)
            if not _SHORTEST * np.abs(parent.x).max() < sigma <= HUGE:
                return "the step size is out of range"
        return "no sample has been better for a long time"
