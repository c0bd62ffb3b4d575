"""Bring a point back to the constraints with g-calls alone."""

import numpy as np
from scipy.linalg.lapack import dgels

from ..problem import HUGE, Mask, Matrix, Vector
from . import tuning
from .model import Model, axes, difference
from .noise.precision import EPS
from .space import Sample, SearchSpace
from .subproblem import Range, Subproblem

_PUSHES = (0.01, 0.5, 2, 8, 32, 128, 512, 2048)  # margins of `step_inside`, in violations


_Measured = tuple[Vector, Vector]  # a point, and its c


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
        self._outer = np.zeros_like(self.active)  # restricted constraints to stay outside of
        self._rows, self._idle = self.active.nonzero()[0], ~self.active
        self._plain = 0 < len(self._rows) <= factor.shape[1]  # whether to try without a program

    def __call__(self, x: Vector, c: Vector, plan: Vector, enough: float, final: bool) -> _Measured:
        """A point near x, and its c: as planned where active, and no worse than that elsewhere.

        It is done when the weighted error is `enough`. Where models are dear it bears one setback,
        and so does a point that may be the `final` one, which also settles on the feasible side.
        """
        space, (low, high) = self._space, self._model.band
        band = np.minimum(plan, low), np.maximum(plan, high)
        band[0][self._rows] = band[1][self._rows] = plan[self._rows]
        thorough, reach = final or space.n >= tuning.DEAR_MODEL, space.length(x - self._model.at.x)
        self._jacobian = self._model.jacobian
        known = space.boundaries
        self._outer = self.active & known.hidden & ~known.binary & (plan > 0)
        if self._outer.any():
            x, c = known.step_outside(x, c, self._outer, tuning.OUTWARD_PUSH * reach / 10) or (x, c)
        error = self._error(c, band)
        best, least, setbacks = (x, c), error, 0
        for _ in range(tuning.MOST_CORRECTIONS):
            if error <= enough:
                return self._nudge(x, c, band, enough) if final else (x, c)
            if setbacks > thorough + self._outer.any():
                break
            if not (moved := self._move(x, c, band, reach)):
                break
            x, c = moved
            error = self._error(c, band)
            setbacks = 0 if error < tuning.CONTRACTION * least else setbacks + 1
            if error < least:
                best, least = moved, error
        return best

    def complete(self, x: Vector, c: Vector, strict: bool = False) -> Sample | None:
        """The sample at x or, if a descent must not be there, at the nearest point where it may."""
        space, known = self._space, self._space.boundaries
        self._outer = np.zeros_like(self.active)
        walls = (known.binary & (self._model.at.c[known.binary] <= 0).all()) | strict
        for attempt in range(tuning.INWARD_STEPS):
            if not space.violation(c)[walls].any():
                sample = space.complete(x, known.shown(c))
                if sample.f < HUGE:
                    return sample
            kept = space.fatal | walls  # the others must only not get worse
            if not (barred := kept & (space.violation(c) > 0)).any():
                break
            subproblem = Subproblem(self._factor, self._jacobian)
            depth = (space.violation(c) / subproblem.row_norms)[barred].max()
            push = tuning.INWARD_PUSH * 2**attempt
            low, high = space.band(push * depth * subproblem.row_norms + 2 * self._model.error[1:])
            low = np.where(kept, low, np.minimum(self._model.band[0], c))
            high = np.where(kept, high, np.maximum(self._model.band[1], c))
            box = space.lower - x, space.upper - x
            solution = subproblem.solve(np.zeros(space.n), (low - c, high - c), box)
            if not solution:  # the planes may be too poor to agree
                loose = np.where(barred, [low - c, high - c], [[-np.inf], [np.inf]])
                solution = subproblem.solve(np.zeros(space.n), (loose[0], loose[1]), box)
            if not (solution and (moved := self._go(x, c, solution[0], np.inf))):
                break
            x, c = moved
        return None

    def _nudge(self, x: Vector, c: Vector, band: Range, enough: float) -> _Measured:
        """One more step, aimed slightly inside, if an inequality is violated against the plan."""
        space, (low, high) = self._space, band
        excess = np.where((high <= 0) & ~space.equality, c, 0.0)
        if np.count_nonzero(excess > 0):
            norms = np.linalg.norm(self._jacobian @ self._factor, axis=1) * ~space.equality
            margin = 0.5 * (excess / np.where(norms > 0, norms, np.inf)).max() * norms
            moved = self._move(x, c, (low - margin, high - margin), np.inf)
            better = moved and space.violation(moved[1]).sum() < space.violation(c).sum()
            if moved and better and self._error(moved[1], band) < 10 * enough:
                return moved
        return x, c

    def _move(self, x: Vector, c: Vector, band: Range, reach: float) -> _Measured | None:
        """The next point and its c, unless the step is longer than `reach` or fails."""
        space, change = self._space, (band[0] - c, band[1] - c)
        box = space.lower - x, space.upper - x
        step = self._newton(change, box) if self._plain else None
        if step is None:
            self._plain, step = False, self._program(change, box)
        return None if step is None else self._go(x, c, step, reach)

    def _go(self, x: Vector, c: Vector, step: Vector, reach: float) -> _Measured | None:
        """Take a step, and update the Jacobian."""
        space = self._space
        moved = space.clip(x + step)
        if not 1e-100 < space.length(step := moved - x) < reach:
            return None
        if np.maximum.reduce(np.abs(values := space.boundaries.values(moved))) >= HUGE:
            return None
        if (values[self._outer] <= 0).any():
            push = tuning.OUTWARD_PUSH * space.length(step)
            found = space.boundaries.step_outside(moved, values, self._outer, push)
            if not found or not (step := found[0] - x).any():
                return None
            moved, values = found
        across, surprise = step / space.unit**2, values - c - self._jacobian @ step
        self._jacobian = self._jacobian + surprise[:, None] * (across / (across @ step))
        return moved, values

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


def enter(space: SearchSpace, start: Sample) -> Sample:
    """The start or, if a descent must not be there, a point nearby that g-calls lead to."""
    found, depth = start, tuning.NARROW
    for _ in range(tuning.INWARD_STEPS if space.fatal.any() else 0):
        if not space.violation(found.c)[space.fatal].any() or np.abs(found.c).max() >= HUGE:
            break
        x = pull_inside(space, found._replace(f=0.0), found.x[None], depth)[0]
        found, depth = space.sample(x), depth / 3
    return (towards_interior(space, found.x) or found) if space.barred(found.c).any() else found


def towards_interior(space: SearchSpace, x: Vector) -> Sample | None:
    """About the first feasible point on the way to the first one that was found, if any was."""
    if space.interior is None:
        return None
    low, high, found = np.log10(EPS), 0.0, None
    for _ in range(tuning.BISECTIONS):  # of the distance's logarithm
        point = space.clip(x + 10 ** (middle := (low + high) / 2) * (space.interior - x))
        if space.violation(c := space.c(point)).any():
            low = middle
        else:
            high, found = middle, (point, c)
    return space.complete(*found) if found else None


def pull_inside(space: SearchSpace, at: Sample, points: Matrix, depth: float) -> Matrix:
    """Points nearby that lie about `depth` units inside the constraints that make f fail."""
    if not space.fatal.any():
        return points
    frame = axes(space, at.x, np.maximum(depth * space.unit, 2 * points.std(axis=0)))
    model = difference(space, at, frame, True, with_f=False).with_planes()
    for x in (points := points.copy()):
        c, margin = model.at.c + model.jacobian @ (x - at.x), depth * model.steepness[1:]
        for _ in range(tuning.PULLS):  # Newton steps, with less margin if there is no room for it
            step = space.shortest_step(x, model.jacobian, *space.room(margin) - c)
            if step is not None:
                x[:] = space.clip(x + step)
                if not space.violation(c := space.c(x))[space.fatal].any():
                    break
            margin /= 3
    return points


def step_inside(model: Model, x: Vector, c: Vector) -> None:
    """Evaluate a strictly feasible point beside x, which lies just outside."""
    space, none = model.space, np.zeros(len(c))
    if space.boundaries.hidden.any():
        corrector = Corrector(model.with_planes(), np.diag(space.unit), none, none)
        if not corrector.complete(x, space.boundaries.estimate(x, c), strict=True):
            towards_interior(space, x)
        return
    norms = Subproblem(np.diag(space.unit * ~space.stepped), model.jacobian).row_norms
    for push in _PUSHES:
        margin = push * ((space.violation(c) / norms).max() * norms + model.error[1:])
        for low, high in (space.band(margin), space.band(0 * margin)):  # there may be no inside
            if (step := space.shortest_step(x, model.jacobian, low - c, high - c)) is not None:
                break
        else:
            return
        x = space.clip(x + step)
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
