"""Move a point into the region where some nonlinear constraints hold."""

from collections.abc import Callable

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ...preprocess.least_distance import LeastDistance
from ..model.formulation import Formulation
from ..model.projector import extents
from ..runtime.values import HUGE

_EPS = float(np.finfo(float).eps)
_DIFFERENCE = 1e-7  # of a variable's range: the slopes need not be precise, but must not be noise
_GAIN = 0.1  # slopes are kept while each step cuts the violation to this share


class NewtonRestorer:
    """Takes the shortest steps that meet the linearised constraints, until they truly hold.

    Points have all variables, and `constraints` gives g for each row of a matrix. It is only
    called at admissible points. Whole numbers stay as they are.
    """

    def __init__(self, formulation: Formulation, constraints: Callable[[Matrix], Matrix]) -> None:
        self._form, self.constraints = formulation, constraints
        self._moves = formulation.free & ~formulation.integrality
        self.unit = extents(formulation.start, formulation.lower, formulation.upper)[0]
        """The range of each variable, or else its size at the start."""

    def __call__(self, x: Vector, g: Vector, steps: int, models: int) -> Vector | None:
        """A feasible point near x, where the values are g, or None if none was found.

        It takes at most so many `steps`, and builds at most so many linear `models`.
        """
        form, moves, before, roundings = self._form, self._moves, 0.0, 1.0
        unit = np.maximum(self.unit, np.abs(x))[moves]
        for _ in range(steps):
            if (g <= 0).all() or not (moves.any() and (g < HUGE).all()):
                break
            if models and g.max() > _GAIN * before:
                models -= 1
                slopes = self._slopes(x, g, unit)
                shortest = LeastDistance(np.vstack([slopes, np.eye(len(unit)), -np.eye(len(unit))]))
            walls = np.concatenate([(form.upper - x)[moves] / unit, (x - form.lower)[moves] / unit])
            margin = roundings * _EPS * np.abs(slopes).sum(axis=1)
            # Two constraints that make an equality may leave no room for a margin.
            if not (step := shortest(np.r_[-g - margin, walls]) or shortest(np.r_[-g, walls])):
                break
            before, x = g.max(), x.copy()
            x[moves] += unit * step.u
            x = form.admissible(x)
            g = self.constraints(x[None])[0]
            if np.abs(step.u).max() < 1e3 * roundings * _EPS:
                roundings *= 8
        return x if (g <= 0).all() else None

    def _slopes(self, x: Vector, g: Vector, unit: Vector) -> Matrix:
        """By least squares, since `keep_feasible` may deflect the probes."""
        probes = []
        for shift in np.eye(len(x))[self._moves] * (_DIFFERENCE * unit)[:, None]:
            up, down = self._form.admissible(x + shift), self._form.admissible(x - shift)
            probes.append(up if 2 * (up - x) @ shift >= (x - down) @ shift else down)
        changes = self.constraints(np.array(probes)) - g
        changes[~(np.abs(changes) < HUGE / 2)] = 0.0
        shifts = (np.array(probes) - x)[:, self._moves] / unit
        return np.asarray(np.linalg.lstsq(shifts, changes, rcond=1e-6)[0].T)
