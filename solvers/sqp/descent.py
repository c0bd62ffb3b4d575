"""The local phase: SQP iterations, on wide differences or on narrow ones."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from . import metric, tuning
from .correction import enter, step_back, step_inside
from .model import Model, axes, difference
from .noise.estimation import measure
from .noise.precision import EPS
from .probing import Prober
from .space import Sample, SearchSpace
from .step import Direction, LineSearch, find_direction, reveal
from .subproblem import inverse_factor


class Rank(NamedTuple):
    """How good a point is. Less is better."""

    infeasible: bool
    value: float  # the merit or, at an infeasible point, the largest violation


class Descent:
    """A point on its way to a local optimum, with what has been learnt along the way."""

    def __init__(self, space: SearchSpace, start: Sample, radius: float) -> None:
        self.space, self.at = space, (start := enter(space, start))
        self.radius = radius  # the longest step allowed, in units
        self.multipliers: Vector = np.zeros(space.m)
        self.noise = EPS * abs(start.f)  # the error of the merit
        self.promise = np.inf  # the gain that the last model predicted
        self.converged = start.failed
        self._weights: Vector = np.zeros(space.m)  # of the violations in the merit
        self._slack: Vector = np.zeros(space.m)  # violations that are as good as none
        self._prober = Prober(space)
        self._secants: metric.Secants | None = None
        self._cornered = False  # whether the last model saw an optimal vertex
        self._steady = False  # whether the last step went well
        self._secured: Sample | None = None
        self._inside: Sample | None = None  # the last feasible point

    @property
    def rank(self) -> Rank:
        if self.at.failed:
            return Rank(True, np.inf)
        violation = self.space.violation(self.at.c)
        if (violation > self._slack).any():
            return Rank(True, float(violation.max()))
        return Rank(False, self.at.f + float(self._weights @ violation))

    @property
    def stationary(self) -> bool:
        """Whether it has converged for want of promise, and not at a kink or on a plateau."""
        if self.model and not self.model.live.any():
            return False
        return self.converged and (self._cornered or self.promise < tuning.UNEXPECTED * self.noise)

    @property
    def model(self) -> Model | None:
        """The last accurate model."""
        return self._prober.last

    @property
    def hessian(self) -> Matrix | None:
        """The metric, once there is one."""
        return self._secants.hessian if self._secants else None

    def leap(self, width: float) -> None:
        """One step on a linear model from wide differences. It finds an optimal vertex."""
        if self.converged:
            return
        space, radius = self.space, self.radius
        frame = axes(space, self.at.x, width * space.unit)
        model = self._prober.wide = difference(space, self.at, frame, False)
        if not space.precision.varies.any():  # the first model of all
            points, values = space.history()
            if space.whole.any():  # which give short values that are exact
                same = (points == self.at.x)[:, space.whole].all(axis=1)
                values = np.vstack([self.at.values, values[same]])
            space.precision.read_digits(values)
            space.boundaries.digits = space.precision.digits.min()
            space.calibrate(model.slopes)
            model = self._prober.wide = Model(space, self.at, model.slopes, frame)
        self._advance(model, metric.flat(model, radius), tuning.FEW_TRIES)
        self.radius = max(self.radius, min(radius, tuning.FIRST_RADIUS))

    def coarse(self, width: float) -> None:
        """Descend on differences about as long as the steps, which do not see finer ruggedness.

        The models have a diagonal Hessian. The phase ends once they stop predicting well, or show
        smooth functions.
        """
        space, steps, radius = self.space, width * self.space.unit, self.radius
        failures, wider, prober = 0, None, self._prober
        for _ in range(0 if self.converged else tuning.COARSE_STEPS):
            old = self.at.x
            model = difference(space, self.at, axes(space, old, steps), True, prober.jacobian)
            hessian = metric.measured(model, self.multipliers, self.radius)
            failures += self._advance(model, hessian, tuning.FEW_TRIES) < tuning.POOR_GAIN
            if failures == 2 or self._cornered or (wider and model.agrees_with(wider)):
                break
            wider = prober.wide = model
            steps = np.clip(np.abs(self.at.x - old), steps / 10, steps / 2)
        self.radius = max(self.radius, min(radius, tuning.FIRST_RADIUS))

    def fine(self) -> Iterator[None]:
        """Descend on accurate derivatives and BFGS. It yields after each step, and can resume.

        When a step fails it suspects a cheap model, then noise, then forward differences, and
        then the metric. After that it counts as converged. It gives up where there is much noise.
        """
        space, retried = self.space, False
        while not (self.converged or space.precision.rough):
            # The budget must cover another model and its step, whose cost may not be known.
            if space.boundaries.hidden.any() or not space.problem.affords(2 * space.n + 10):
                self.restore_feasibility()
            if not (model := self._next_model()):
                continue
            assert self._secants is not None
            prober = self._prober
            tries = tuning.FEW_TRIES if prober.cheap else tuning.MANY_TRIES
            if self._advance(model, self._secants.hessian, tries):
                yield
            elif prober.cheap:
                continue
            elif self._cornered:
                self.converged = True
            elif self.promise > tuning.UNEXPECTED * self.noise and self._remeasure(model):
                continue
            elif not prober.central:
                prober.central, prober.jacobian = True, None
                yield
            else:
                hessian = metric.measured(model, self.multipliers, self.radius)
                self._secants = metric.Secants(hessian, model)
                self.converged = retried or not self._advance(model, hessian, tuning.MANY_TRIES)
                retried = True
            if space.precision.noise.any() and self._remeasure(model):
                self.converged = False

    def restore_feasibility(self) -> None:
        """If the point is nearly feasible, evaluate one beside it that truly is."""
        at, done, self._secured = self.at, self._secured, self.at
        if at is done or not self.model or not self.space.violation(at.c).any():
            return
        best = self.space.problem.best
        if not self.rank.infeasible or (best and (best.violation or at.f < best.f)):
            step_inside(self.model, at.x, at.c)

    def _next_model(self) -> Model | None:
        """The model at the present point, with the metric updated; None if noise intervenes."""
        prober, known = self._prober, self.space.boundaries
        known.watched = known.hidden & (self.multipliers != 0)
        if self._secants:
            model = prober.next(self.at, self._secants.hessian, self.noise, self._steady)
            model = self._reveal(model, self._secants.hessian)
            self._secants.add(model, self.multipliers, self.noise)
            return model
        if not (first := prober.first(self.at)):
            return None
        flattened = prober.wide and (prober.wide.steepness[first.steepness == 0] > 0).any()
        if flattened and self._remeasure(first):
            return None
        if known.hidden.any():
            first = self._reveal(first, metric.flat(first, min(self.radius, tuning.FIRST_RADIUS)))
        self._secants = metric.Secants(metric.bold(first, self.radius), first)
        return first

    def _reveal(self, model: Model, hessian: Matrix) -> Model:
        """The model with the hidden constraints that matter to its step."""

        def solve(model: Model) -> Direction | None:
            with suppress(np.linalg.LinAlgError):
                return find_direction(model, inverse_factor(hessian, model.live), self.radius)
            return None

        revealed = reveal(model, solve)
        if self._prober.last is model:
            self._prober.last = revealed
        return revealed

    def _remeasure(self, model: Model) -> bool:
        """Measure the noise if that is due, and begin afresh if it is far larger than assumed."""
        if not measure(model, self.at):
            return False
        self._begin_afresh(max(self.radius, tuning.FIRST_RADIUS))
        return True

    def _begin_afresh(self, radius: float) -> None:
        self._secants = self._prober.last = self._prober.jacobian = None
        self._prober.central, self.radius = False, radius

    def _advance(self, model: Model, hessian: Matrix, tries: int) -> float:
        """Take one step. Returns its gain as a share of the promised one: 0 if it failed."""
        space, self._steady, model = self.space, False, self._reveal(model, hessian)
        try:
            factor = inverse_factor(hessian, model.live)
        except np.linalg.LinAlgError:
            return 0.0
        self._cornered = not factor.size
        if not (direction := find_direction(model, factor, self.radius)):
            return 0.0
        search = LineSearch(model, factor, direction, self._weights / 2)
        if not space.violation(self.at.c).any():
            self._inside = self.at
        elif self._inside and search.lost:
            self._retreat(self._inside)
            return 1.0
        self.noise, self.promise, self._weights = search.noise, search.promise, search.weights
        self._slack = np.maximum(1e-9 * model.steepness[1:], 4 * model.error[1:])
        if not direction.relaxed:
            self.multipliers = direction.multipliers
        least = max(tuning.EXHAUSTED * search.noise, space.problem.negligible(self.at.f) / 10)
        exhausted = search.promise < least and not self.rank.infeasible
        self._cornered = exhausted and (direction.vertex or least > tuning.EXHAUSTED * search.noise)
        if self._cornered or not search.promise > 2 * search.noise:
            return 0.0
        found = search.run(tries)
        self._prober.jacobian = model.jacobian if search.linear else None
        if found is None:
            return 0.0
        gain = search.merit(model.at) - search.merit(found)
        self.radius = max(self.radius / 2, tuning.RADIUS_GROWTH * space.length(found.x - self.at.x))
        self.at = found
        if gain <= (2 if space.precision.limited else 10) * search.noise:
            return 0.0
        self._steady = not direction.relaxed and gain > tuning.POOR_GAIN * search.promise
        return gain / search.promise

    def _retreat(self, inside: Sample) -> None:
        """Go back to the boundary from where a violation has levelled off, as a product's does."""
        far, self._inside = self.at.x, None
        self.at = step_back(self.space, inside, far)
        self._begin_afresh(self.space.length(far - inside.x) / 2)
