"""Estimates of the Lagrangian's Hessian, which is the metric of a descent."""

from itertools import pairwise

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from . import tuning
from .model import Model, lagrangian
from .step import find_direction


def flat(model: Model, reach: float) -> Matrix:
    """A Hessian so flat that the free step is about `reach` units in every variable."""
    slope = (model.steepness[0] or 1.0) / np.sqrt(model.space.n)
    return np.diag(slope / reach / model.space.unit**2)


def bold(model: Model, radius: float) -> Matrix:
    """A first Hessian whose step is as long as planned even though constraints take up the slope.

    BFGS corrects too little curvature much faster than too much.
    """
    reach = min(radius, tuning.FIRST_RADIUS)
    hessian = flat(model, reach)
    direction = find_direction(model, np.diag(np.diag(hessian) ** -0.5), radius)
    if direction is None or direction.vertex:
        return hessian
    return hessian * float(np.clip(model.space.length(direction.d) / reach, 1e-8, 1.0))


def measured(model: Model, multipliers: Vector, radius: float) -> Matrix:
    """The Lagrangian's curvatures along a central model's probes, with multipliers that fit."""
    assert model.curvatures is not None and model.frame
    (steps, duals), floor = model.frame, np.diag(flat(model, 1e6))
    for refine in (True, True, False):
        bends = np.maximum(np.abs(lagrangian(model.curvatures, multipliers)), steps**2 @ floor)
        direction = find_direction(model, steps.T / np.sqrt(bends), radius) if refine else None
        if direction and not direction.relaxed:
            multipliers = direction.multipliers
    return np.asarray((duals.T * bends) @ duals + np.diag(floor * ~duals.any(axis=0)))


class Secants:
    """BFGS over the models of a descent.

    The first multipliers are poor, and so are the secants that they give. So while the models are
    few, the Hessian is built anew from all of them, with the latest multipliers.
    """

    def __init__(self, hessian: Matrix, model: Model) -> None:
        self.hessian = hessian
        self._first: Matrix | None = hessian
        self._models = [model]

    def add(self, model: Model, multipliers: Vector, noise: float) -> None:
        self._models.append(model)
        if self._first is None or len(self._models) > tuning.REPLAYED:
            self._first, self._models = None, self._models[-2:]
        x = np.array([model.at.x for model in self._models])
        slopes = np.array([lagrangian(model.slopes, multipliers) for model in self._models])
        steps, changes = x[1:] - x[:-1], slopes[1:] - slopes[:-1]
        for k, (old, new) in enumerate(pairwise(self._models)):
            if old.stale is not None and new.stale is not None:
                changes[k] -= multipliers * (old.stale | new.stale) @ (new.jacobian - old.jacobian)
        if self._first is not None:
            seen, assumed = (steps * changes).sum(axis=1), (steps @ self._first * steps).sum(axis=1)
            ratios = seen[(told := (seen > 0) & (assumed > 0))] / assumed[told]
            typical = np.exp(np.log(ratios).sum() / len(ratios)) if len(ratios) else 0.0
            self.hessian = self._first * max(1.0, tuning.UNSEEN_CURVATURE * typical)
        for step, change in zip(steps, changes, strict=True):
            if not model.space.precision.limited or step @ self.hessian @ step > noise:
                self.hessian = bfgs(self.hessian, step, change)


def bfgs(hessian: Matrix, s: Vector, y: Vector) -> Matrix:
    """The BFGS update for step s and gradient change y, kept positive definite.

    BFGS is slow to unlearn too much curvature, which a bending valley keeps leaving behind. So
    the whole matrix shrinks first when the step met less than it predicted.
    """
    hs = hessian @ s
    predicted, seen = float(s @ hs), float(s @ y)
    if not predicted > 0:
        return hessian
    if 0 < seen < predicted:
        shrink = max(seen / predicted, tuning.SHRINK)
        hessian, hs, predicted = shrink * hessian, shrink * hs, shrink * predicted
    if seen < tuning.DAMPING * predicted:  # Powell's damping
        share = (1 - tuning.DAMPING) * predicted / (predicted - seen)
        y, seen = share * y + (1 - share) * hs, tuning.DAMPING * predicted
    updated = hessian + y[:, None] * (y / seen) - hs[:, None] * (hs / predicted)
    diagonal = updated.diagonal().tolist()
    return updated if min(diagonal) > 0 and sum(diagonal) < np.inf else hessian
