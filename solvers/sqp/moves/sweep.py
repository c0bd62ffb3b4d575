"""A global move for objectives that are sums of functions of one variable each."""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from ...parts.additive import best_mixture
from ...problem import HUGE, Matrix
from ..correction import pull_inside
from ..incumbent import Incumbent
from ..space import Sample, SearchSpace
from ..subproblem import Range
from . import tuning
from .local import Move

_SCANS = ((False, 1), (False, 1), (True, 1), (False, 2), (True, 2))  # (all the range?, density)


def sweep(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Scan every variable, and solve the additive model of the scans globally.

    This is separable programming: a linear program mixes each variable's scanned values, and so
    minimises the model's convex envelope. The move ends if a test shows that variables interact.
    """
    space, (fewest, most) = incumbent.space, tuning.SCAN_POINTS
    affordable = int(tuning.LARGEST_PROGRAM / tuning.SCAN_THINNING / space.n / (1 + space.m))
    if incumbent.descent.at.failed or affordable < fewest:
        return
    if not all(_additive(space, _roomy(space, incumbent.descent.at), rng) for _ in range(2)):
        return
    for whole_range, density in cycle(_SCANS):
        at, (ripple, trend) = incumbent.descent.at, incumbent.lengths
        reach = tuning.SCAN_REACH * trend * space.unit
        if whole_range:
            reach = np.where(space.boxed, np.inf, 2 * reach)
        low, high = np.maximum(at.x - reach, space.lower), np.minimum(at.x + reach, space.upper)
        count = int(np.clip(space.length(high - low) / ripple / tuning.SCAN_STEP, fewest, most))
        at = _roomy(space, at)
        grid, changes = _scan(space, at, (low, high), min(density * count, affordable))
        if (mixture := best_mixture(changes, at.c, space.equality)) is not None:
            incumbent.challenge_from((mixture * grid).sum(axis=1))
        yield


def _roomy(space: SearchSpace, at: Sample) -> Sample:
    """The point or, where a boundary hides f or c from a scan, one a unit away from that."""
    known, x = space.boundaries, pull_inside(space, at, at.x[None], 1.0)[0]
    if not space.fatal.any():
        x, _ = known.step_outside(x, at.c, known.watched & ~known.binary, 1.0, 0.5) or (x, None)
    moved = at if (x == at.x).all() else space.sample(x)
    return at if moved.failed else moved


def _additive(space: SearchSpace, at: Sample, rng: np.random.Generator) -> bool:
    """Whether moving two halves of the variables changes f by the sum of what each half does."""
    far = space.reflect(at.x + space.unit * rng.standard_normal(space.n))
    half = rng.permutation(space.n) < space.n / 2
    points = np.array([np.where(half, far, at.x), np.where(half, at.x, far), far])
    a, b, both = space.problem.evaluate_f(space.clip(points)) - at.f
    return bool(abs(both - a - b) <= 1e-3 * (abs(a) + abs(b)))


def _scan(space: SearchSpace, at: Sample, box: Range, count: int) -> tuple[Matrix, Matrix]:
    """A fine grid for each variable, its own value first, and the changes of f and c there.

    They come from splines through `count` points, and fewer for the constraints.
    """
    from scipy.interpolate import CubicSpline, make_interp_spline  # which is slow to import

    (low, high), fine = box, np.linspace(0, 1, tuning.SCAN_THINNING * count)

    def resampled(count: int, evaluate: Callable[[Matrix], Matrix]) -> Matrix:
        inner = (np.arange(count - 2) + space.rng.uniform(0.5, 1.5)) / (count - 1)
        places = np.concatenate([[0], inner, [1]])
        points = np.where(space.identity, (low + places[:, None] * (high - low))[:, None], at.x)
        values = evaluate(space.clip(points.reshape(-1, space.n))).reshape(count, space.n, -1)
        undefined = np.abs(values) >= HUGE
        spline = CubicSpline(places, np.where(undefined, 0.0, values))(fine)
        return np.where(make_interp_spline(places, undefined, 1)(fine) > 0, HUGE, spline)

    changes = resampled(count, space.problem.evaluate_f) - at.f
    if space.m:
        c = resampled(count // tuning.SCAN_THINNING, space.constraints)
        changes = np.concatenate([changes, c - at.c], axis=2)
    changes = np.concatenate([np.zeros_like(changes[:1]), changes]).swapaxes(0, 1)
    return np.vstack([at.x, low + fine[:, None] * (high - low)]).T, changes
