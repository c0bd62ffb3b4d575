"""The accurate models of a descent, each from as few new points as will do."""

import numpy as np

from ...preprocess.arrays import Mask, Matrix, Vector
from . import tuning
from .model import Model, axes, difference
from .noise.estimation import check_roughness
from .noise.precision import EPS
from .space import Sample, SearchSpace


class Prober:
    """Chooses probes that balance the functions' errors against truncation, and spares some.

    It spares the g-calls while the constraints behave linearly. And a cheap model does not probe
    the variables whose slopes were the same in the last two full ones, but keeps those.
    """

    def __init__(self, space: SearchSpace) -> None:
        self._space = space
        self.wide: Model | None = None  # the last model from wide differences
        self.last: Model | None = None
        self.jacobian: Matrix | None = None  # kept while the constraints behave linearly
        self.central = False
        self.cheap = 0  # how many cheap models there have been since the last full one
        self._full: Model | None = None
        self._linear: Mask = np.zeros(space.n, dtype=bool)

    def first(self, at: Sample) -> Model | None:
        """A model without knowledge of the curvatures, or None if its first probe shows noise."""
        space = self._space
        frame = axes(space, at.x, self._blur(at) ** 0.5 * self._size(at), ~space.stepped)
        if self.wide is None or space.precision.checked:
            return self._keep(difference(space, at, frame, False, self.jacobian))
        head = difference(space, at, frame.part(slice(1)), False)
        check_roughness(head, self.wide)
        if space.precision.rough:
            return None
        tail = difference(space, at, frame.part(slice(1, None)), False, self.jacobian)
        return self._keep(Model(space, at, head.slopes + tail.slopes, frame))

    def next(self, at: Sample, hessian: Matrix, noise: float, steady: bool) -> Model:
        """A model for this metric and this error of the merit. It may be cheap if all is steady."""
        space, size, blur = self._space, self._size(at), self._blur(at)
        widen = min(tuning.CENTRAL_WIDENING, blur ** (-1 / 6)) if self.central else 1.0
        lengths = 2 * widen * np.sqrt(noise / hessian.diagonal())
        least = tuning.SHORTEST_PROBE * blur * widen
        most = min(blur**tuning.LONGEST_PROBE * widen, 0.5)
        lengths = np.minimum(np.maximum(lengths, least * size), most * size)
        steady &= not space.boundaries.hidden.any()
        spared = self._linear & (steady and not self.central and self.cheap < tuning.CHEAP_MODELS)
        frame = axes(space, at.x, lengths, ~(space.stepped | spared))
        model = difference(space, at, frame, self.central, self.jacobian)
        if self.last is None or not spared.any():
            return self._keep(model)
        self.cheap += 1
        self.last = Model(space, at, np.where(spared, self.last.slopes, model.slopes), frame)
        return self.last

    def _keep(self, model: Model) -> Model:
        other = self._full or self.wide
        self.last, self._full, self.cheap = model, model, 0
        if other and other.at is not model.at:
            change = np.abs(model.slopes - other.slopes) * self._space.unit
            doubt = 10 * self._blur(model.at) ** 0.5 * model.steepness
            self._linear = (change <= doubt[:, None]).all(axis=0) & model.live
        return model

    def _size(self, at: Sample) -> Vector:
        return np.asarray(np.maximum(self._space.unit, np.abs(at.x) * ~self._space.boxed))

    def _blur(self, at: Sample) -> float:
        """The largest error of any function, relative to its value or its change over a unit."""
        known, precision = self.last or self.wide, self._space.precision
        if not precision.limited:
            return EPS
        change = np.abs(at.values) + 1e-300
        if known:
            change = np.maximum(change, known.steepness)
        if self.wide:  # slopes vanish at an optimum
            change = np.maximum(change, 0.01 * self.wide.steepness)
        error = precision.error(at.values, EPS * change)
        return max(float((np.minimum(error, 0.01 * change) / change).max()), EPS)
