"""Estimate a linear constraint from yes-or-no answers (Kramer 2010, sections 5.1 and 5.3)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Matrix, Vector

_EPSILON = float(np.finfo(float).eps)
_MISSES = 20  # feasible points in a row after which the hypersphere doubles its radius
_DOUBLINGS = 10
_REACH = 5.0  # how far from its guess a crossing is searched, for variables of about unit size
Oracle = Callable[[Vector], bool]  # whether a point violates the constraint


@dataclass(frozen=True, eq=False)
class Plane:
    """An estimated constraint boundary, with error bounds that hold if the true one is flat."""

    normal: Vector
    """A unit vector that points to the infeasible side."""
    support: Vector
    """A point of the plane."""
    slack: float
    """How far `support` may lie from the true boundary."""
    tilt: float
    """tan φ, where φ is the largest possible angle between `normal` and the true normal."""

    def distance(self, x: Vector) -> float:
        """The signed distance of `x`, positive on the infeasible side."""
        return float((x - self.support) @ self.normal)

    def uncertainty(self, x: Vector) -> float:
        """How far `distance(x)` may be from the true distance."""
        return self.slack + self.tilt * math.dist(x, self.support) + _rounding(x)

    def repair(self, x: Vector) -> Vector:
        """Project `x` onto the plane, and on by δ so that it is feasible despite the errors."""
        foot = x - self.distance(x) * self.normal
        delta = self.uncertainty(foot)  # (19): √(d² − a²)·tan φ, plus the support point's error
        return foot - delta * math.hypot(1, self.tilt) * self.normal


def estimate_plane(
    violates: Oracle,
    feasible: Vector,
    infeasible: Vector,
    rng: np.random.Generator,
    *,
    steps: int = 40,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
) -> Plane | None:
    """The boundary of one constraint, for about n·(steps + 3) calls of `violates`.

    It takes n infeasible points of the hypersphere about `feasible` through `infeasible`, bisects
    the segment to each, and lays a plane through the n crossings. Points are clipped to the
    bounds. The result is None if there are too few infeasible points to determine a plane.

    Args:
        violates: Whether a point violates the constraint.
        feasible, infeasible: A point on each side, within the bounds. Neither is evaluated.
        steps: The bisection steps on each segment. Each one halves the error.
    """
    if steps < 1:
        raise ValueError(f"steps is {steps}: bisect at least once")
    if np.array_equal(feasible, infeasible):
        raise ValueError("the feasible and the infeasible point are equal: pass one on each side")
    ends = _infeasible_points(violates, feasible, infeasible, rng, lower, upper)
    if ends is None:
        return None
    crossings = [bisect(violates, feasible, end, steps) for end in ends]
    points = np.array([point for point, _ in crossings])
    errors = np.array([error for _, error in crossings])
    # The last right singular vector is the one that Gram-Schmidt would end on.
    _, spread, axes = np.linalg.svd(points[1:] - points[0])
    normal = axes[-1] if axes[-1] @ (infeasible - feasible) > 0 else -axes[-1]
    # The true normal has at most these components along the edges, which bounds sin φ.
    error = float(np.linalg.norm(errors[1:] + errors[0]))
    thinnest = float(spread.min(initial=math.inf))
    tilt = error / math.sqrt(thinnest**2 - error**2) if error < thinnest else math.inf
    return Plane(normal, points[0], float(errors[0]), tilt) if thinnest > 0 else None


def move_support(
    plane: Plane, violates: Oracle, feasible: Vector, infeasible: Vector, *, steps: int = 40
) -> Plane | None:
    """The same normal, supported where the segment between the two points crosses the boundary.

    The crossing is as exact as after `steps` bisections, but only the stretch that the plane's
    error bounds leave open is searched. If it is not there, the constraint is not linear and the
    result is None.
    """
    below, above = plane.distance(feasible), plane.distance(infeasible)
    doubt = 2 * max(plane.uncertainty(feasible), plane.uncertainty(infeasible))
    if below > doubt or above < -doubt:
        return None
    segment, near, far = infeasible - feasible, feasible, infeasible
    if below < -doubt and above > -doubt:
        near = feasible + segment * (-doubt - below) / (above - below)
        if violates(near):
            return None
    if above > doubt and below < doubt:
        far = feasible + segment * (doubt - below) / (above - below)
        if not violates(far):
            return None
    share = max(math.dist(near, far) / math.dist(feasible, infeasible), _EPSILON)
    support, slack = bisect(violates, near, far, steps + math.ceil(math.log2(share)))
    return replace(plane, support=support, slack=slack)


def relocate_plane(
    plane: Plane, violates: Oracle, x: Vector, tolerance: float, lower: Vector, upper: Vector
) -> Plane | None:
    """The same normal, supported where the boundary is beside `x`, or None if it is not there.

    The boundary may be curved. The tilt grows to what the plane's miss shows it to be.
    """
    along = _free_normal(plane.normal, x, tolerance, lower, upper)
    guess = x - plane.distance(x) * along
    width = max(plane.uncertainty(guess), 2 * tolerance)
    support = _crossing(violates, guess, along, width, tolerance)
    if support is None:
        return None
    support = np.clip(support, lower, upper)
    miss = abs(plane.distance(support)) - plane.slack - tolerance
    tilt = min(miss / max(math.dist(support, plane.support), tolerance), 1.0)
    return Plane(plane.normal, support, tolerance, max(plane.tilt, tilt))


def refit_plane(
    plane: Plane, violates: Oracle, radius: float, tilt: float, lower: Vector, upper: Vector
) -> Plane | None:
    """The tangent near a plane's support, with an error of about `tilt` in each component.

    It runs through n crossings that lie about `radius` apart, each searched where the old plane
    expects it. So the cost is n·log₂(plane.tilt / tilt) calls, and a few for each crossing.
    """
    tolerance, movable = tilt * radius, np.flatnonzero(lower < upper)
    along = _free_normal(plane.normal, plane.support, radius, lower, upper)
    first = _crossing(violates, plane.support, along, plane.slack, tolerance / 2)
    if first is None:
        return None
    points = [first := np.clip(first, lower, upper)]
    steps = np.diag(np.where(upper - first >= first - lower, radius, -radius))
    width = max(plane.tilt * radius, 2 * tolerance)
    for step in steps[movable[movable != np.abs(along).argmax()]]:
        guess = first + step - (step @ plane.normal) * along
        if (point := _crossing(violates, guess, along, width, tolerance)) is None:
            return None
        points.append(np.clip(point, lower, upper))
    normal = np.zeros(len(first))
    normal[movable] = np.linalg.svd((np.array(points) - first)[:, movable])[2][-1]
    return Plane(normal if normal @ along > 0 else -normal, first, tolerance, tilt)


def _free_normal(normal: Vector, x: Vector, room: float, lower: Vector, upper: Vector) -> Vector:
    """A step of height 1 over the plane that, if it can, leaves the variables at a bound alone."""
    free = normal * (np.minimum(x - lower, upper - x) > room)
    return np.asarray(free / (free @ normal) if free @ normal > 0.01 else normal)


def _crossing(
    violates: Oracle, guess: Vector, along: Vector, width: float, tolerance: float
) -> Vector | None:
    """The boundary on a line that leads outside, searched in ever wider steps from a guess."""
    outside, near = violates(guess), guess
    while violates(far := guess + (-width if outside else width) * along) == outside:
        if width > _REACH:
            return None
        near, width = far, 4 * width
    steps = math.ceil(math.log2(max(math.dist(near, far) / (2 * tolerance), 1.0)))
    return bisect(violates, *((far, near) if outside else (near, far)), steps)[0]


def _infeasible_points(
    violates: Oracle, centre: Vector, first: Vector, rng: np.random.Generator, *bounds: ArrayLike
) -> Matrix | None:
    """`first` and n − 1 more. The radius grows where the hypersphere barely cuts the boundary."""
    points, radius = [first], math.dist(centre, first)
    misses = doublings = 0
    while len(points) < len(centre):
        direction = rng.standard_normal(len(centre))  # uniform on the sphere once normalised
        x = np.clip(centre + radius * direction / np.linalg.norm(direction), bounds[0], bounds[1])
        is_new = not any(np.array_equal(x, known) for known in points)  # clipping repeats corners
        if is_new and violates(x):
            points.append(x)
            misses = 0
        elif (misses := misses + 1) == _MISSES:
            if doublings == _DOUBLINGS:
                return None
            radius, misses, doublings = 2 * radius, 0, doublings + 1
    return np.array(points)


def bisect(violates: Oracle, near: Vector, far: Vector, steps: int) -> tuple[Vector, float]:
    """The middle of the last interval, and how far the crossing may be from it."""
    rounding = _rounding(near)
    for _ in range(steps):
        if math.dist(near, far) <= rounding:
            break
        middle = (near + far) / 2
        if violates(middle):
            far = middle
        else:
            near = middle
    return (near + far) / 2, math.dist(near, far) / 2 + _rounding(far)


def _rounding(x: Vector) -> float:
    """The distance within which floating-point numbers cannot place a boundary near `x`."""
    return 2 * _EPSILON * math.hypot(*x)
