"""Bring a point back to the constraints with g-calls alone."""

import numpy as np
from scipy.linalg.lapack import dgels

from ...preprocess.arrays import Mask, Matrix, Vector
from ..problem import HUGE
from . import tuning
from .model import Model
from .space import Sample, SearchSpace
from .subproblem import Range, Subproblem

_PUSHES = (0.01, 0.5, 2, 8, 32, 128, 512, 2048)  # margins of `step_inside`, in violations


class Corrector:
    """Broyden's method on the active constraints. Its first step is SQP's second-order correction.

    A correction costs one evaluation where a new model costs 2n, so it pays to make many.
    """

    def __init__(self, model: Model, factor: Matrix, multipliers: Vector, weights: Vector) -> None:
        space = model.space
        self.active: Mask = multipliers != 0
        self._model, self._space, self._weights = model, space, weights
        self._factor = factor * ~space.stepped[:, None]
        self._held = np.where(space.equality, 0.0, multipliers)
        self._jacobian = model.jacobian
        self._rows, self._idle = self.active.nonzero()[0], ~self.active
        self._plain = 0 < len(self._rows) <= factor.shape[1]  # whether to try without a program

    def __call__(
        self, x: Vector, c: Vector, plan: Vector, enough: float, final: bool
    ) -> tuple[Vector, Vector]:
        """A point near x, and its c: as planned where active, and no worse than that elsewhere.

        It is done when the weighted error is `enough`. Where models are dear it bears one setback,
        and so does a point that may be the `final` one, which also settles on the feasible side.
        """
        space, (low, high) = self._space, self._model.band
        band = np.minimum(plan, low), np.maximum(plan, high)
        band[0][self._rows] = band[1][self._rows] = plan[self._rows]
        thorough, reach = final or space.n >= tuning.DEAR_MODEL, space.length(x - self._model.at.x)
        self._jacobian = self._model.jacobian
        error = self._error(c, band)
        best, least, setbacks = (x, c), error, 0
        for _ in range(tuning.MOST_CORRECTIONS):
            if error <= enough:
                return self._nudge(x, c, band, enough) if final else (x, c)
            if setbacks > thorough or not (moved := self._move(x, c, band, reach)):
                break
            step = moved[0] - x
            across, surprise = step / space.unit**2, moved[1] - c - self._jacobian @ step
            self._jacobian = self._jacobian + surprise[:, None] * (across / (across @ step))
            x, c = moved
            error = self._error(c, band)
            setbacks = 0 if error < tuning.CONTRACTION * least else setbacks + 1
            if error < least:
                best, least = moved, error
        return best

    def _nudge(self, x: Vector, c: Vector, band: Range, enough: float) -> tuple[Vector, Vector]:
        """One more step, aimed slightly inside, if an inequality is violated against the plan."""
        space, (low, high) = self._space, band
        excess = np.where((high <= 0) & ~space.equality, c, 0.0)
        if np.count_nonzero(excess > 0):
            norms = np.linalg.norm(self._jacobian @ self._factor, axis=1) * ~space.equality
            margin = 0.5 * (excess / np.where(norms > 0, norms, np.inf)).max() * norms
            moved = self._move(x, c, (low - margin, high - margin), np.inf)
            if (
                moved
                and space.violation(moved[1]).sum() < space.violation(c).sum()
                and self._error(moved[1], band) < 10 * enough
            ):
                return moved
        return x, c

    def _move(
        self, x: Vector, c: Vector, band: Range, reach: float
    ) -> tuple[Vector, Vector] | None:
        """The next point and its c, unless the step is longer than `reach` or fails."""
        space, change = self._space, (band[0] - c, band[1] - c)
        box = space.lower - x, space.upper - x
        step = self._newton(change, box) if self._plain else None
        if step is None:
            self._plain, step = False, self._program(change, box)
        if step is None or not 1e-100 < space.length((moved := space.clip(x + step)) - x) < reach:
            return None
        c = space.c(moved)
        return (moved, c) if np.maximum.reduce(np.abs(c)) < HUGE else None

    def _newton(self, change: Range, box: Range) -> Vector | None:
        """The shortest step for the active constraints, if it meets no other and no bound."""
        wanted = np.zeros(self._factor.shape[1])
        wanted[: len(self._rows)] = change[1][self._rows]
        _, solution, singular = dgels(self._jacobian[self._rows] @ self._factor, wanted)
        step: Vector = self._factor @ solution
        made = self._jacobian @ step
        crossed = ((made < change[0]) | (made > change[1])) & self._idle
        outside = (step < box[0]) | (step > box[1])
        return None if singular or np.count_nonzero(crossed) or np.count_nonzero(outside) else step

    def _program(self, change: Range, box: Range) -> Vector | None:
        """The same with all constraints, of which active inequalities may give way."""
        subproblem = Subproblem(self._factor, self._jacobian)
        # A pull against the active constraints keeps the point on them. It is limited, so that it
        # does not drown a tiny residual.
        pull = -self._held @ self._jacobian
        distance = (np.maximum(change[0], -change[1]) / subproblem.row_norms).max()
        pull *= min(1.0, 100 * distance / (np.linalg.norm(pull @ self._factor) or 1.0))
        low = np.where(self._space.equality, change[0], -np.inf)
        solution = subproblem.solve(pull, (low, change[1]), box)
        return solution[0] if solution else None

    def _error(self, c: Vector, band: Range) -> float:
        return float(self._weights @ np.maximum(np.maximum(c - band[1], band[0] - c), 0.0))


def step_inside(model: Model, x: Vector, c: Vector) -> None:
    """Evaluate a strictly feasible point beside x, which lies just outside."""
    space = model.space
    subproblem = Subproblem(np.diag(space.unit * ~space.stepped), model.jacobian)
    for push in _PUSHES:
        depth = (space.violation(c) / subproblem.row_norms).max()
        margin = push * (depth * subproblem.row_norms + model.error[1:])
        box = space.lower - x, space.upper - x
        for low, high in (space.band(margin), space.band(0 * margin)):  # there may be no inside
            if solution := subproblem.solve(np.zeros(space.n), (low - c, high - c), box):
                break
        else:
            return
        x = space.clip(x + solution[0])
        c = space.c(x)
        if np.abs(c).max() >= HUGE:
            return
        if not space.violation(c).any():
            space.problem.f(x)
            return


def step_back(space: SearchSpace, inside: Sample, far: Vector) -> Sample:
    """The last point on the way to `far` at which the inequalities hold, by bisection."""
    x, c = inside.x, inside.c
    for _ in range(tuning.BISECTIONS):
        values = space.c(middle := space.clip((x + far) / 2))
        if (values[~space.equality] > 0).any():
            far = middle
        else:
            x, c = middle, values
    found = inside if x is inside.x else space.complete(x, c)
    return inside if found.failed else found
