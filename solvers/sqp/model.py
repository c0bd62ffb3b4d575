"""Local models of the objective and the constraints, from differences along a frame of probes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ..problem import HUGE, Mask, Matrix, Vector
from . import tuning
from .noise.precision import EPS
from .space import Sample, SearchSpace
from .subproblem import Range

_CLOSEST = 1e-3  # of a probe's length: walls nearer than this have equal priority
_DEPENDENT = 1e-4  # a normal with less than this outside the span of the others adds no wall
_STRAY = 1e-11  # of a step: a component that only rounding has left, and that a bound would block
_RETRIES = (1.0, -0.7, 1e-3, -1e-3)  # multiples of a probe that meets an undefined value


class Frame(NamedTuple):
    """The steps of a model's probes, as rows, and the rows that measure a move along each."""

    steps: Matrix
    duals: Matrix

    def part(self, rows: slice | Mask) -> "Frame":
        return Frame(self.steps[rows], self.duals[rows])


def axes(space: SearchSpace, x: Vector, lengths: Vector, which: Mask | None = None) -> Frame:
    """A step of its own length for each variable, or for those selected.

    Near a constraint that is to be kept feasible, the steps turn to run along it.
    """
    lengths = np.maximum(lengths, 8 * EPS * np.abs(x) + space.plateau_width)
    lengths = np.where(space.whole, np.rint(lengths), (x + lengths) - x)  # which floats can take
    rows = space.identity if which is None else space.identity[which]
    frame = Frame(rows * lengths, rows / lengths)
    return _along_walls(space, x, frame) if space.problem.keep_feasible else frame


def _along_walls(space: SearchSpace, x: Vector, frame: Frame) -> Frame:
    """The frame turned so that each step leaves at most one of the walls that are in its reach."""
    gaps, rates = space.walls(x, frame.steps)
    reach = np.linalg.norm(rates, axis=0)
    if not (near := gaps < reach)[2 * space.n :].any():
        return frame
    columns = rates[:, near] / (gaps[near] + _CLOSEST * reach[near])  # the nearest are pivots first
    turn, triangle, _ = qr(columns, pivoting=True)
    count = int((np.abs(np.diag(triangle)) > _DEPENDENT).sum())
    steps, duals, corner = turn.T.copy(), turn.T.copy(), triangle[:count, :count]
    steps[:count], duals[:count] = np.linalg.solve(corner, steps[:count]), corner.T @ duals[:count]
    sizes = np.linalg.norm(steps, axis=1, keepdims=True)
    steps, duals = steps / sizes @ frame.steps, duals * sizes @ frame.duals
    in_units = np.abs(steps / space.unit)
    steps[in_units < _STRAY * in_units.max(axis=1, keepdims=True)] = 0.0
    return Frame(steps, duals)


@dataclass(frozen=True)
class Model:
    """Slopes and, from central differences, curvatures. Row 0 is f, and the others are c."""

    space: SearchSpace
    at: Sample
    slopes: Matrix
    frame: Frame | None = None
    curvatures: Matrix | None = None  # along each step of the frame
    stale: Mask | None = None  # the hidden constraints whose slopes were measured elsewhere

    @property
    def gradient(self) -> Vector:
        return np.asarray(self.slopes[0])

    @property
    def jacobian(self) -> Matrix:
        return self.slopes[1:]

    @cached_property
    def live(self) -> Mask:
        """The variables that have an effect here. The others are on a plateau."""
        return np.asarray(self.slopes.any(axis=0))

    @cached_property
    def steepness(self) -> Vector:
        """How much f and each constraint can change over one unit."""
        return np.asarray(np.sqrt(self.slopes**2 @ self.space.unit**2))

    @cached_property
    def rounding(self) -> Vector:
        """The error that floats alone cause in f and in each constraint."""
        return np.asarray(EPS * (np.abs(self.at.values) + np.abs(self.slopes) @ np.abs(self.at.x)))

    @cached_property
    def error(self) -> Vector:
        """The error of f and of each constraint, noise and printed digits included."""
        return self.space.precision.error(self.at.values, self.rounding)

    @cached_property
    def band(self) -> Range:
        """The values of c to aim for, so that rounding leaves them satisfied."""
        error = self.rounding if self.space.precision.rough else self.error
        return self.space.band(2 * error[1:] + tuning.EDGE * self.space.tolerance)

    def with_planes(self) -> "Model":
        """The model with all that is known of the hidden constraints."""
        known, (x, f, c) = self.space.boundaries, self.at
        slopes = np.vstack([self.gradient, known.jacobian(self.jacobian)])
        bends, shown = self.curvatures, np.append(True, ~known.hidden)[:, None]
        at, stale = Sample(x, f, known.estimate(x, c)), known.hidden & ~known.fresh
        bends = bends if bends is None else bends * shown
        return Model(self.space, at, slopes, self.frame, bends, stale)

    def agrees_with(self, other: "Model") -> bool:
        """Whether every function has about the same curvatures in both: a sign of smoothness."""
        mine, theirs = self.bends, other.bends
        size = np.abs(theirs).sum(axis=1) + 1e-6 * self.steepness
        return bool((np.abs(mine - theirs).sum(axis=1) <= tuning.SAME_CURVATURE * size).all())

    @property
    def bends(self) -> Matrix:
        """The curvatures over one unit of each variable."""
        assert self.curvatures is not None and self.frame
        return self.curvatures @ (self.frame.duals * self.space.unit) ** 2


def lagrangian(rows: Matrix, multipliers: Vector) -> Vector:
    """Combine the row of f with the rows of c."""
    return np.asarray(rows[0] + multipliers @ rows[1:])


def difference(
    space: SearchSpace,
    at: Sample,
    frame: Frame,
    central: bool,
    jacobian: Matrix | None = None,
    with_f: bool = True,
) -> Model:
    """A model from one or two probes for each step of the frame. A known J spares the g-calls.

    A probe turns round at a wall, and where a function is undefined.
    """
    known = space.boundaries
    known.fresh[:] = False
    if not (with_f and (known.hidden.any() or space.fatal.any())):
        return _difference(space, at, frame, central, jacobian, with_f)
    real: Mask = np.asarray(~frame.steps[:, space.stepped].any(axis=1))
    base = _viewpoint(space, at, frame.part(real), jacobian)
    if not base and space.fatal.any() and space.length(frame.steps[real]) > tuning.NARROW:
        shrink = np.where(real, tuning.NARROWING, 1.0)[:, None]
        narrower = Frame(frame.steps * shrink, frame.duals / shrink)
        return difference(space, at, narrower, central, jacobian)
    base = base or at
    if (base.c[known.hidden & ~known.binary] > 0).any():
        jacobian = None
    elif known.hidden.all():
        jacobian = np.zeros((space.m, space.n))
    model = _difference(space, base, frame, central, jacobian, True)
    whole = len(frame.steps) >= np.count_nonzero(~space.stepped)
    known.fresh = known.adopt(base.x, base.c * whole, model.jacobian, frame.steps)
    return replace(model, at=at)


def _viewpoint(space: SearchSpace, at: Sample, frame: Frame, J: Matrix | None) -> Sample | None:
    """A point nearby whose probes all see f, and the restricted constraints of the last step.

    The slopes of f and c must come from one point, or else their errors do not cancel.
    """
    known, fatal, probe = space.boundaries, space.fatal, space.length(frame.steps)
    if not fatal.any():
        rows = known.watched & ~known.binary & (probe < tuning.NARROW)
        found = known.step_outside(at.x, at.c, rows, tuning.ROOM * probe, 1.5 * probe)
        if not found or not 0 < space.length(found[0] - at.x) < max(known.length / 3, 1e3 * probe):
            return at
        base = space.complete(found[0], known.shown(found[1]))
        return None if base.failed else base
    model = _difference(space, at, frame, False, J, False).with_planes()
    reach = np.abs(model.jacobian @ frame.steps.T).max(axis=1, initial=0.0)
    step = space.shortest_step(at.x, model.jacobian, *space.room(tuning.ROOM * reach) - model.at.c)
    if step is None or space.length(step) > tuning.FIRST_RADIUS:
        return None
    base = space.sample(at.x + step) if step.any() else at
    return None if base.failed else base


def _difference(
    space: SearchSpace, at: Sample, frame: Frame, central: bool, known: Matrix | None, with_f: bool
) -> Model:
    count, here = len(frame.steps), at.values

    def changes(points: Matrix) -> Matrix:
        if known is None and with_f:
            return np.asarray(space.values(points) - here)
        f = space.problem.evaluate_f(points) - at.f if with_f else np.zeros(len(points))
        c = space.constraints(points) - at.c if known is None else (points - at.x) @ known.T
        return np.concatenate([f[:, None], c], axis=1)

    steps = np.concatenate([frame.steps] * (1 + central))
    taken, rates = _probe(space, at.x, steps, _shares(space, at.x, frame, central), changes)
    if not central:
        return Model(space, at, rates @ frame.duals, frame)
    a, b = taken[:count], taken[count:]
    curvatures = 2 * (rates[:, :count] - rates[:, count:]) / np.where(a == b, np.inf, a - b)
    slopes = (rates[:, :count] - curvatures * a / 2) @ frame.duals
    return Model(space, at, slopes, frame, curvatures)


def _shares(space: SearchSpace, x: Vector, frame: Frame, central: bool) -> Vector:
    """The multiple of each step that fits between the walls; and then a second, if central."""
    room = np.minimum(x - space.lower, space.upper - x)
    if not (central or space.problem.keep_feasible or np.count_nonzero(frame.steps > room)):
        return np.ones(len(frame.steps))
    gaps, rates = space.walls(x, frame.steps)
    use = rates / np.maximum(gaps, 1e-150)
    ahead, behind = 1 / use.max(axis=1, initial=1e-9), -1 / use.min(axis=1, initial=-1e-9)
    size: Vector = np.minimum(1.0, np.maximum(ahead, behind) / (1 + central))
    if not central:
        return np.where(ahead >= size, size, -size)
    first = np.where(ahead >= behind, size, -size)
    second = first * np.where(np.minimum(ahead, behind) < size / 4, 2, -1)
    return np.asarray(np.append(first, np.clip(second, -behind, ahead)))


def _probe(
    space: SearchSpace, x: Vector, steps: Matrix, shares: Vector, changes: Callable[..., Matrix]
) -> tuple[Vector, Matrix]:
    """The multiple of each step that was really taken, and every function's slope along it."""
    taken, rates = np.ones(len(steps)), np.zeros((len(steps), 1 + space.m))
    measures = steps / space.unit**2
    measures /= np.einsum("ij,ij->i", measures, steps)[:, None]
    pending = np.ones(len(steps), dtype=bool)
    for shrink in _RETRIES:
        points = space.clip(x + shrink * shares[:, None] * steps)
        share = np.einsum("ij,ij->i", points - x, measures)
        tried = np.flatnonzero(pending & (np.abs(share) > 1e-9))
        change = changes(points[tried])
        if not (defined := np.abs(change).max(axis=1) < HUGE / 2).all():
            tried, change = tried[defined], change[defined]
        taken[tried], pending[tried] = share[tried], False
        rates[tried] = change / share[tried, None]
        if not pending.any():
            break
    return taken, rates.T
