"""Find the length of the objective's ripples, and of the trend that lies under them."""

from typing import NamedTuple

import numpy as np

from ..problem import HUGE, Mask, Matrix, Vector
from .correction import pull_inside
from .moves import tuning
from .space import Sample, SearchSpace
from .tuning import TOP_RUNG

_SPAN = 3  # rungs, over which a slope makes f's change grow eightfold


class Lengths(NamedTuple):
    """In units."""

    ripple: float  # the step over which the local curvature builds up the ripples' whole height
    trend: float  # the step over which the trend outgrows them


def survey(space: SearchSpace, at: Sample, which: Mask, lines: int, rungs: int) -> Lengths | None:
    """The lengths around a point, or None if f is not rugged there.

    Steps double along a few lines. On a slope, f's change grows at least as fast as they do. Under
    ripples it stops growing at their length, until the trend takes over.
    """
    scales = TOP_RUNG / 2.0 ** np.arange(rungs)[::-1]
    error = space.precision.error(at.values, 1e-13 * np.abs(at.values))[0]
    ladders = []
    for line in range(lines):
        ladders.append(_ladder(space, at, which, scales))
        changes, bends = np.maximum.accumulate(np.mean(ladders, axis=0), axis=1)
        if space.fatal.any():  # such a line may be steep, which hides the ripples
            changes = bends
        clear = (changes[:-_SPAN] > 30 * error) & (changes[_SPAN:] < HUGE / lines)
        growth = np.where(clear, changes[_SPAN:] / np.where(clear, changes[:-_SPAN], 1.0), np.inf)
        if not growth.min() < (tuning.PLATEAU if line == lines - 1 else tuning.PLATEAU_HINT):
            return None
    k = int(growth.argmin())
    height = bends[k : k + _SPAN].mean()
    if not height > error:
        return None
    ripple = np.interp(np.log(height / 4), np.log(bends + 1e-300), np.log(2 * scales))
    trend = np.interp(np.log(tuning.OUTGROWN * height), np.log(bends + 1e-300), np.log(scales))
    return Lengths(float(np.exp(ripple)), float(np.exp(trend)))


def _ladder(space: SearchSpace, at: Sample, which: Mask, scales: Vector) -> Matrix:
    """f's larger change and its second difference for each scale, along one random direction."""
    rng = space.rng
    sizes = scales[:, None] * rng.uniform(0.5, 1.5, space.n) * space.unit
    sizes = np.minimum(sizes, (space.upper - space.lower) / 2) * which
    steps = sizes * rng.choice([-1.0, 1.0], space.n)
    centres = np.clip(at.x, space.lower + sizes, space.upper - sizes)
    if space.fatal.any():  # f fails outside, so the line joins two points inside
        a, b = pull_inside(space, at, space.clip(at.x + np.outer([0.5, -0.5], steps[-1])), 0.3)
        steps = scales[:, None] * (a - b) * which / (space.length(a - b) or 1.0)
        centres = np.tile((a + b) / 2, (len(scales), 1))
    moved = (centres != at.x).any(axis=1)
    points = space.clip(np.vstack([centres + steps, centres - steps, centres[moved]]))
    values = space.problem.evaluate_f(points)
    middle = np.full(len(scales), at.f)
    middle[moved] = values[2 * len(scales) :]
    ends = values[: 2 * len(scales)].reshape(2, -1)
    defined = np.maximum(ends.max(axis=0), middle) < HUGE
    changes = ends - middle
    return np.where(defined, [np.abs(changes).max(axis=0), np.abs(changes.sum(axis=0))], HUGE)
