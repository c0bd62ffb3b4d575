"""A move for variables that act in steps but are not declared whole, as a simulator rounds them."""

from contextlib import suppress

import numpy as np

from ....preprocess.arrays import Mask, Matrix, Vector
from ...parts.additive import pairs
from ...problem import HUGE
from .. import metric
from ..descent import Rank
from ..incumbent import Incumbent
from ..model import Model
from ..noise.averaging import begin
from ..space import Sample, SearchSpace
from ..step import find_direction
from ..subproblem import inverse_factor
from ..tuning import FIRST_RADIUS, WIDEST
from . import tuning
from .local import Move


def stairs(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Step to the next plateau in one variable or two, and descend in the others.

    The single steps are evaluated, and their effects are taken to add up. The candidates are tried
    in the order of what the local model predicts for them.
    """
    space = incumbent.space
    widths = space.unit * tuning.FINEST_TREAD
    while True:
        leader = incumbent.descent
        if leader.model is None and not space.precision.rough:
            incumbent.challenge(leader)
        at, model = leader.at, leader.model
        if model is None or (model.live | space.whole).all():
            yield
            continue
        steps, changes = _neighbours(space, at, ~(model.live | space.whole), widths)
        if _learn_treads(space, at, steps, changes):
            descent = begin(space, at)
            descent.coarse(1.0)
            if incumbent.challenge(descent):
                yield
                continue
        first, second = pairs(steps)
        chosen = rng.permutation(len(first))[: tuning.STAIR_PAIRS]
        steps = np.vstack([steps, steps[first[chosen]] + steps[second[chosen]]])
        changes = np.vstack([changes, changes[first[chosen]] + changes[second[chosen]]])
        hessian = metric.flat(model, FIRST_RADIUS) if leader.hessian is None else leader.hessian
        ranks = [forecast(model, hessian, at.x, at.values + change) for change in changes]
        for k in sorted(range(len(ranks)), key=ranks.__getitem__):
            incumbent.challenge(begin(space, space.sample(at.x + steps[k]), FIRST_RADIUS))
            yield
            if (np.abs(incumbent.x - at.x) > 0)[~model.live].any():
                break
        yield


def _neighbours(
    space: SearchSpace, at: Sample, idle: Mask, widths: Vector
) -> tuple[Matrix, Matrix]:
    """Steps to the plateau on either side in these variables, and how they change f and c.

    A step doubles until it has an effect, so it passes over no plateau as wide as the present one.
    `widths` keeps where to begin next time.
    """
    which = np.tile(np.flatnonzero(idle), 2)
    lengths = widths[which] * np.repeat([1, -1], len(which) // 2)
    steps, changes = np.zeros((0, space.n)), np.zeros((0, 1 + space.m))
    while len(which):
        points = space.clip(at.x + space.identity[which] * lengths[:, None])
        moved = (points != at.x).any(axis=1)
        which, lengths, points = which[moved], lengths[moved], points[moved]
        change = space.values(points) - at.values
        felt = change.any(axis=1)
        found = felt & (np.abs(change).max(axis=1) < HUGE / 2)
        steps = np.vstack([steps, points[found] - at.x])
        changes = np.vstack([changes, change[found]])
        np.maximum.at(widths, which[felt], np.abs(lengths[felt]) / 2)
        going = ~felt & (np.abs(lengths) < WIDEST * space.unit[which])
        which, lengths = which[going], 2 * lengths[going]
    return steps, changes


def _learn_treads(space: SearchSpace, at: Sample, steps: Matrix, changes: Matrix) -> bool:
    """Mark the variables whose steps end on plateaus too. Returns whether any is new."""
    new = ~steps[:, space.stepped].any(axis=1)
    steps, values = steps[new], (changes + at.values)[new]
    beside = space.values(space.clip(at.x + steps * (1 - 1e-6)))
    level = (np.abs(beside - values) <= 1e-14 * (np.abs(values) + np.abs(at.values))).all(axis=1)
    found = steps[level].any(axis=0) & ~steps[~level].any(axis=0)
    space.plateau_width[found] = np.abs(steps).max(axis=0, initial=0.0)[found]
    return bool(found.any())


def forecast(model: Model, hessian: Matrix, x: Vector, values: Vector) -> Rank:
    """The rank after an SQP step in the other variables, from a point with these values."""
    space, direction = model.space, None
    if model.live.any():
        shifted = Model(space, Sample(x, values[0], values[1:]), model.slopes)
        with suppress(np.linalg.LinAlgError):
            direction = find_direction(shifted, inverse_factor(hessian, model.live), WIDEST)
    d = direction.d if direction else np.zeros(space.n)
    values = values + model.slopes @ d
    if (not direction or direction.relaxed) and (violation := space.violation(values[1:])).any():
        return Rank(True, float(violation.max()))
    return Rank(False, float(values[0] + d @ hessian @ d / 2))
