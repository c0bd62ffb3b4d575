"""One SQP step: a direction from the model, and a search along it that follows the constraints."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..problem import HUGE, Matrix, Vector
from . import tuning
from .correction import Corrector
from .model import Model
from .space import Sample
from .subproblem import Range, Subproblem


class Direction(NamedTuple):
    """The solution of the quadratic subproblem."""

    d: Vector
    multipliers: Vector
    relaxed: bool  # whether the linearised constraints are contradictory, and are only approached
    vertex: bool  # whether constraints and bounds alone fix the step, so curvature does not matter


def find_direction(model: Model, factor: Matrix, region: float | Range) -> Direction | None:
    """Solve the subproblem as nearly feasibly as the model allows, in a radius or in a box.

    An equality may end anywhere within its tolerance, so the step uses the edge that is best.
    """
    space, (x, _, c) = model.space, model.at
    if not factor.size:
        return None

    def bounded(box: Range) -> Range:
        return np.maximum(space.lower - x, box[0]), np.minimum(space.upper - x, box[1])

    def within(radius: float) -> Range:
        return bounded((-radius * space.unit, radius * space.unit))

    box = bounded(region) if isinstance(region, tuple) else within(region)
    band = model.band[0] - c, model.band[1] - c
    subproblem = Subproblem(factor, model.jacobian)
    solution = subproblem.solve(model.gradient, band, box)
    if solution is None and not isinstance(region, tuple):
        solution = subproblem.solve(model.gradient, band, within(tuning.BEYOND * region))
    if relaxed := solution is None:
        plain = Subproblem(np.diag(space.unit)[:, factor.any(axis=1)], model.jacobian)
        nearest = plain.solve(np.zeros(space.n), band, box, soft=True)
        if nearest is None:
            return None
        change = model.jacobian @ (tuning.RELAXATION * nearest[0])
        band = np.minimum(band[0], change), np.maximum(band[1], change)
        solution = subproblem.solve(model.gradient, band, box)
        if solution is None:
            return Direction(nearest[0], np.zeros(space.m), True, False)
    d, multipliers = solution
    vertex = bool(np.count_nonzero(multipliers) >= factor.shape[1])
    return Direction(d, multipliers[: space.m], relaxed, vertex)


def reveal(model: Model, solve: Callable[[Model], Direction | None]) -> Model:
    """The model, once every hidden constraint that holds or stops its step has been measured."""
    space, known, (x, _, c) = model.space, model.space.boundaries, model.at
    if not known.hidden.any():
        return model
    width = space.length(model.frame.steps) if model.frame else 0.0
    width *= width > tuning.NARROW
    for _ in range(4 * (space.m + 1)):
        if not (direction := solve(filled := model.with_planes())):
            break
        promise = merit_weights(filled, direction, np.zeros(space.m))[1]
        pull = np.linalg.norm(direction.multipliers * filled.steepness[1:] * known.hidden)
        length = np.linalg.norm(direction.d / space.unit)
        tilt = tuning.TILT_SHARE * promise / (pull * length + 1e-100)
        tilt = min(max(tilt, tuning.FINEST_TILT), tuning.COARSEST_TILT)
        known.watched = known.hidden & (direction.multipliers != 0)
        if not known.prepare(x, c, direction.d, float(tilt), width):
            break
    return model.with_planes()


def merit_weights(model: Model, direction: Direction, floor: Vector) -> tuple[Vector, float]:
    """Weights of the violations that make the direction a descent, and the decrease it promises."""
    space, steepness, c = model.space, model.steepness, model.at.c
    price = (steepness[0] or 1.0) / np.where(steepness[1:] > 0, steepness[1:], np.inf)
    floor = np.maximum(floor, tuning.LEAST_PRICE * price)
    weights = np.maximum(tuning.WEIGHT * np.abs(direction.multipliers), floor)
    mended = weights @ (space.violation(c) - space.violation(c + model.jacobian @ direction.d))
    rise = float(model.gradient @ direction.d)
    if 0 < 1e-30 * rise < mended < (1 + tuning.POOR_GAIN) * rise:
        weights, mended = weights * (tuning.WEIGHT * rise / mended), tuning.WEIGHT * rise
    return weights, float(mended - rise)


class LineSearch:
    """A line search on the ℓ1 merit, along a path that bends with the constraints.

    Args:
        factor: The inverse root of the Hessian that gave the direction.
        floor: The least weight of each constraint in the merit.
    """

    def __init__(self, model: Model, factor: Matrix, direction: Direction, floor: Vector) -> None:
        self._space, self._model, self._direction = model.space, model, direction
        self._change = model.jacobian @ direction.d
        flat, violated = model.steepness[1:] == 0, model.space.violation(model.at.c) > 0
        model.space.sloped &= violated | ~flat
        self._barriers = (model.space.boundaries.hidden & flat & ~violated).nonzero()[0]
        self.linear = not model.space.precision.limited
        """Whether every constraint has behaved linearly at every trial."""
        self.weights, self.promise = merit_weights(model, direction, floor)
        self._correct = Corrector(model, factor, direction.multipliers, self.weights)
        self.noise = float(model.error[0] + model.error[1:] @ (self.weights * self._correct.active))
        """The error of the merit."""

    @property
    def lost(self) -> bool:
        """Whether an inequality has lost so much of its slope that no step mends its violation."""
        c, clear = self._model.at.c, tuning.UNEXPECTED * self._model.error[1:]
        left = (c > clear) & (c + self._change > tuning.UNMENDED * c)
        return bool(left[self._space.sloped & ~self._space.boundaries.hidden].any())

    def merit(self, sample: Sample) -> float:
        """f plus the weighted violations."""
        return sample.f + self._penalty(sample)

    def run(self, tries: int) -> Sample | None:
        """A better point, if one of at most `tries` points is better."""
        at, direction = self._model.at, self._direction
        best, gain, penalty = None, 0.0, self._penalty(at)
        # A longer step would neither leave a vertex nor mend more than the whole violation.
        bounded = direction.vertex or direction.relaxed or 2 * penalty > self.promise
        alpha, too_long = 1.0, 1.0 if bounded else np.inf
        for attempt in range(tries):
            decrease = 0.0
            if trial := self.trial(alpha):
                worse = self._penalty(trial) - penalty
                decrease = at.f - trial.f - worse
                if worse > tuning.STRAY * self.promise:
                    decrease = min(decrease, 0.0)
            # The parabola through the start, the promised slope and this trial has its minimum at
            # `ideal` times the present length.
            ideal = 0.5 / max(1 - decrease / (alpha * self.promise), 1e-9)
            if trial and decrease > max(gain, 1e-4 * min(alpha, 1.0) * self.promise):
                best, gain = trial, decrease
                if ideal < 2 + tuning.EXTENSION / self._space.n or 3 * alpha > too_long:
                    break
                alpha = min(alpha * min(ideal, 4.0), too_long / 2)
            elif best or alpha * self.promise < 2 * self.noise:
                break
            else:
                alpha, too_long = alpha * min(max(ideal, 0.02 if attempt else 0.1), 0.5), alpha
        return best

    def trial(self, alpha: float) -> Sample | None:
        """The point at this fraction of the step, with the constraints at their planned values."""
        space, at, jacobian = self._space, self._model.at, self._model.jacobian
        x = space.clip(at.x + alpha * self._direction.d)
        c = space.boundaries.values(x)
        if self.linear:
            surprise = np.abs(c - at.c - jacobian @ (x - at.x))
            allowed = 1e-7 * np.abs(jacobian) @ np.abs(x - at.x) + 8 * self._model.error[1:]
            self.linear = bool((surprise <= allowed).all())
        if np.abs(c).max(initial=0) >= HUGE:
            return None
        if len(self._barriers) and space.violation(c)[self._barriers].any():
            return None  # no slope would lead back from there
        # At a vertex the corrections alone can finish the job, so they go on to full precision.
        final = alpha == 1 and self._direction.vertex
        share = 0.0 if final else alpha * tuning.CORRECTION_SHARE / max(space.n, tuning.DEAR_MODEL)
        plan = at.c + min(alpha, 1.0) * self._change
        enough, known = max(share * self.promise, 4 * self.noise), space.boundaries
        if (rows := self._correct.active & known.hidden & ~known.binary).any():
            enough /= 2 * rows.sum()  # so that the point ends just outside, where they have slopes
            plan[rows] += 2 * enough / self.weights[rows]
        x, c = self._correct(x, c, plan, enough, final)
        sample = self._correct.complete(x, c)
        if not sample or space.violation(sample.c)[self._barriers].any():
            return None
        return sample

    def _penalty(self, sample: Sample) -> float:
        return float(self.weights @ self._space.violation(sample.c))
