"""Estimates of the Lagrangian's Hessian, which is the metric of a descent."""

import math
from itertools import pairwise
from statistics import fmean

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
        """Learn from the next model."""
        self._models.append(model)
        if self._first is None or len(self._models) > tuning.REPLAYED:
            self._first, self._models = None, self._models[-2:]
        else:
            self.hessian = self._first * self._scale(self._first, multipliers)
        for old, new in pairwise(self._models):
            self._update(old, new, multipliers, noise)

    def _scale(self, first: Matrix, multipliers: Vector) -> float:
        """The factor for the first Hessian, by the curvature that the steps have typically met."""
        logs = []
        for old, new in pairwise(self._models):
            step = new.at.x - old.at.x
            seen = float(step @ lagrangian(new.slopes - old.slopes, multipliers))
            if seen > 0 and (assumed := float(step @ first @ step)) > 0:
                logs.append(math.log(seen) - math.log(assumed))
        return max(1.0, tuning.UNSEEN_CURVATURE * math.exp(fmean(logs))) if logs else 1.0

    def _update(self, old: Model, new: Model, multipliers: Vector, noise: float) -> None:
        step = new.at.x - old.at.x
        if new.space.precision.limited and step @ self.hessian @ step < noise:
            return
        before, after = lagrangian(old.slopes, multipliers), lagrangian(new.slopes, multipliers)
        change, seen = after - before, float(step @ (after - before))
        if seen > 1e3 * noise:
            # The values give a cubic's curvature at the step's end (Zhang, Deng and Chen, 1999).
            fall = lagrangian(old.at.values - new.at.values, multipliers)
            factor = 1 + tuning.CUBIC * float(6 * fall + 3 * (before + after) @ step) / seen
            change *= min(max(factor, 1 / tuning.CUBIC_LIMIT), tuning.CUBIC_LIMIT)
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
    return updated if np.isfinite(updated).all() and (np.diag(updated) > 0).all() else hessian
