"""What is known of the inequalities that hide their values, and the g-calls that find out more."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from ...preprocess.boundary import Plane, bisect, refit_plane, relocate_plane
from ..problem import HUGE, Mask, Matrix, Problem, Vector

_EPS = float(np.finfo(float).eps)
_TILT_RESERVE = 0.25  # a new normal is made this much better than asked, to serve the next step too
_VALUE_ERROR = 0.3  # of a bisected value, over the one that the allowed tilt causes along the step
_RADIUS = 0.01  # in steps times the tilt: crossings that lie so close together see no curvature
_BISECTIONS = 8  # on the way to a new boundary: enough to meet one at a time
_TRIES, _GROWTH = 14, 4.0  # to get outside a restricted constraint, each aiming so much further
_FARTHEST = 5.0  # in units: a boundary beyond counts as lost


class Domain(Protocol):
    """A solver's view of its problem. Its c is g with each equality folded into one value."""

    problem: Problem
    unit: Vector
    equality: Mask

    @property
    def stepped(self) -> Mask: ...
    def clip(self, x: Vector) -> Vector: ...
    def c(self, x: Vector) -> Vector: ...
    def constraints(self, points: Matrix) -> Matrix: ...
    def shortest_step(self, x: Vector, J: Matrix, low: Vector, high: Vector) -> Vector | None: ...


class Boundaries:
    """A plane for each hidden inequality, which gives the values and slopes that it withholds.

    An inequality is hidden if it has had one value wherever it held. Its plane comes from
    differences just outside or, if it has no slope there either, from bisection. Planes and
    lengths are in the space of x / unit.
    """

    def __init__(self, space: Domain) -> None:
        self._space, self._unit, m = space, space.unit, len(space.equality)
        self._bounds = space.problem.lower, space.problem.upper
        self.digits = np.inf  # the significant digits that the values are printed with
        self.hidden, self.binary, self.watched, self.fresh = np.zeros((4, m), dtype=bool)
        """Which are hidden, only say yes or no, hold the step, and are measured for this model."""
        self._flat, (self._level, self._held) = ~space.equality, np.zeros((2, m))
        self._inside = np.zeros((m, len(space.unit)))  # a point where each has held
        self._planes: dict[int, Plane] = {}
        self._gains = np.ones(m)  # each value's growth with the distance from its plane
        self.length, self._tilt = 1.0, 0.1
        """The step's length, and the error that it can bear in the normals."""

    def see(self, points: Matrix, c: Matrix) -> None:
        """Learn from a row of c for each point which inequalities are hidden."""
        if self._flat.any() and len(c):
            holds = c <= 0
            self._level = np.where(self._held, self._level, c.min(axis=0))
            self._flat &= (~holds | (c == self._level)).all(axis=0)
            self._held += holds.sum(axis=0)
            self._inside[holds.any(axis=0)] = points[holds.argmax(axis=0)[holds.any(axis=0)]]
            self.hidden = self._flat & (self._held > len(self._unit))
            self.binary &= self.hidden

    def estimate(self, x: Vector, c: Vector) -> Vector:
        """c with the planes' values in place of the hidden ones, on the side that c shows."""
        c, z = c.copy(), x / self._unit
        for i, plane in self._known(self.binary | (c <= 0)):
            value = self._gains[i] * plane.distance(z)
            c[i] = min(value, 0.0) if c[i] <= 0 else max(value, plane.slack)
        return c

    def shown(self, c: Vector) -> Vector:
        """Estimates as the constraints show them where they hold."""
        return np.where(self.hidden & (c <= 0), self._level, c)

    def jacobian(self, slopes: Matrix) -> Matrix:
        """The constraints' slopes, with the planes' in place of the hidden ones."""
        slopes = slopes * ~self.hidden[:, None]
        for i, plane in self._known(self.hidden):
            slopes[i] = self._gains[i] * plane.normal / self._unit
        return slopes

    def values(self, x: Vector) -> Vector:
        """c at a point, with hidden values measured where they matter and estimated elsewhere."""
        c = self._space.c(x)
        if not self._planes:
            return c
        self._locate(x, c, self.watched | (c > 0))
        return self.estimate(x, c)

    def adopt(self, x: Vector, c: Vector, jacobian: Matrix, steps: Matrix) -> Mask:
        """Take planes from differences at x that have all stayed outside. Returns whose."""
        if not self._planes:
            self._unit = self._space.unit
        reach = np.abs(jacobian @ steps.T).max(axis=1, initial=0.0)
        rows: Mask = self.hidden & ~self.binary & (reach > 0) & (c > 1.5 * reach)
        for i in np.flatnonzero(rows).tolist():
            gain = self._gains[i] = np.linalg.norm(slope := jacobian[i] * self._unit)
            self._planes[i] = Plane(slope / gain, x / self._unit - c[i] / gain**2 * slope, 0.0, 0.0)
        return rows

    def prepare(self, x: Vector, c: Vector, step: Vector, tilt: float, width: float) -> bool:
        """Measure something that a step from x rests on, over at least this width, if any is left.

        First come the watched constraints' places, then their normals if those may be off by more
        than `tilt`, and then the constraints that the step would violate.
        """
        space, self._tilt = self._space, tilt
        self.length = max(float(np.linalg.norm(step / self._unit)), self._rounding(x))
        for i in np.flatnonzero(self.hidden & (c > 0)).tolist():
            if self._discover(self._inside[i], x, c * (np.arange(len(c)) == i), width):
                return True
        if not (due := self.watched & ~self.fresh).any():
            blurred = [(i, old) for i, old in self._known(self.watched) if old.tilt > tilt]
            if blurred:
                self._refit(*blurred[0], x, width)
                return True
            beyond = space.c(far := space.clip(x + step))
            if self._discover(x, far, beyond, width):
                return True
            due = self.hidden & (beyond > 0) & ~self.fresh
        self.fresh |= due
        self._locate(x, c, due & self.binary, 0.0)
        if (rows := due & ~self.binary).any():
            self._measure_outside(x, c, rows, max(self._probe(x), width / 2 / rows.sum()))
        return bool(due.any())

    def step_outside(
        self, x: Vector, c: Vector, which: Mask, push: float, depth: float = 0.0
    ) -> tuple[Vector, Vector] | None:
        """A point near x that is this deep outside some restricted constraints, and its c."""
        space, point, rows = self._space, x, [i for i, _ in self._known(which)]
        pushes = np.maximum(push, -self.estimate(x, 0 * c) / self._gains / 10)
        for attempt in range(_TRIES):
            self._locate(point, c, which)
            if not (short := [i for i in rows if c[i] <= depth * self._gains[i]]):
                return point, self.estimate(point, c)
            pushes[short] *= _GROWTH if attempt else 1.0
            planes = [self._planes[i] for i in rows]
            least = pushes[rows] - [plane.distance(x / self._unit) for plane in planes]
            normals = np.array([plane.normal for plane in planes]) / self._unit
            step = space.shortest_step(x, normals, least, np.full(len(rows), np.inf))
            if step is None or np.abs(step / self._unit).max() > _FARTHEST:
                break
            c = space.c(point := space.clip(x + step))
        return None

    def _discover(self, near: Vector, far: Vector, c: Vector, width: float) -> bool:
        """Find the first boundary without a plane on the way to `far`, where the values are c."""
        space, rows = self._space, self.hidden & (c > 0)
        rows[list(self._planes)] = False
        along = (far - near) / self._unit * ~space.stepped
        if not (rows.any() and along.any()):
            return False
        along /= np.linalg.norm(along)
        ends = near / self._unit, far / self._unit
        point, slack = bisect(self._violates(rows), *ends, _BISECTIONS)
        c = space.c(outer := space.clip((point + 2 * slack * along) * self._unit))
        rows &= c > 0
        self.binary |= rows & self._differences(outer, c * (rows | ~self.fresh), self._probe(far))
        for i in np.flatnonzero(rows & self.binary).tolist():
            self._refit(i, Plane(along, point, slack, 1.0), outer, width)
        return bool(self._known(rows))

    def _locate(self, x: Vector, c: Vector, rows: Mask, share: float = 1.0) -> None:
        """Move these planes to where their boundaries are, as c at x shows or bisection finds."""
        z = x / self._unit
        tolerance = max(self._tilt * self.length * _VALUE_ERROR, self._rounding(x))
        for i, plane in self._known(rows):
            wrong = (plane.distance(z) > 0) != (c[i] > 0)
            if self.binary[i] and (wrong or plane.uncertainty(z) > 2 * share * tolerance):
                self._keep(i, relocate_plane(plane, self._violates(i), z, tolerance, *self._box(x)))
            elif not self.binary[i] and (wrong or 0 < c[i] < HUGE):
                depth = max(c[i], 0.0) / self._gains[i]
                self._planes[i] = replace(plane, support=z - depth * plane.normal)

    def _measure_outside(self, x: Vector, c: Vector, rows: Mask, probe: float) -> None:
        """Planes of restricted constraints from one point if there is one, so that they agree."""
        if found := self.step_outside(x, c, rows, 3 * probe, 1.5 * probe):
            self._differences(found[0], found[1] * (rows | ~self.fresh), probe)
        elif rows.sum() == 1:
            self._keep(int(rows.argmax()), None)
        else:
            for i, _ in self._known(rows):
                self._measure_outside(x, c, np.arange(len(c)) == i, probe)

    def _differences(self, x: Vector, c: Vector, probe: float) -> Mask:
        """New planes for the constraints whose c is positive. Returns those without a slope."""
        space = self._space
        turns = np.where(self._bounds[1] - x >= x - self._bounds[0], probe, -probe)
        points = space.clip(x + np.diag(turns * self._unit)[~space.stepped])
        changes = space.constraints(points) - c
        slopes = np.linalg.lstsq((points - x) / self._unit, changes)[0].T / self._unit
        self.adopt(x, c, slopes, points - x)
        return np.asarray(~changes.any(axis=0))

    def _refit(self, i: int, plane: Plane, x: Vector, width: float) -> None:
        tilt = self._tilt * _TILT_RESERVE
        radius = max(_RADIUS * tilt * self.length, self._rounding(x) / tilt, width)
        self._keep(i, refit_plane(plane, self._violates(i), radius, tilt, *self._box(x)))

    def _keep(self, i: int, plane: Plane | None) -> None:
        self._planes.pop(i, None)
        if plane:
            self._planes[i] = plane

    def _known(self, rows: Mask) -> list[tuple[int, Plane]]:
        return [(i, plane) for i, plane in self._planes.items() if rows[i] and self.hidden[i]]

    def _violates(self, rows: Mask | int) -> Callable[[Vector], bool]:
        space, which = self._space, np.arange(len(self.hidden))[rows]
        return lambda z: bool((space.problem.g(space.clip(z * self._unit))[which] > 0).any())

    def _box(self, x: Vector) -> Matrix:
        """The bounds, which hold the variables that act in steps where they are."""
        return np.where(self._space.stepped, x, self._bounds) / self._unit

    def _rounding(self, x: Vector) -> float:
        return 8 * _EPS * max(float(np.linalg.norm(x / self._unit)), 1e-3)

    def _probe(self, x: Vector) -> float:
        """The length of a difference: far below the step's, and far above the rounding errors."""
        least = max(100 * self._rounding(x), 10 ** (-self.digits / 2))
        return max(min(_EPS**0.5, 1e-4 * self.length), least)
