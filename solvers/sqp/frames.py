"""The directions and lengths of a model's probes."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ...preprocess.arrays import Mask, Matrix, Vector
from .noise.precision import EPS
from .space import SearchSpace

_CLOSEST = 1e-3  # of a probe's length: walls nearer than this have equal priority
_DEPENDENT = 1e-4  # a normal with less than this outside the span of the others adds no wall
_STRAY = 1e-11  # of a step: a component that only rounding has left, and that a bound would block


class Frame(NamedTuple):
    """The steps of a model's probes, as rows, and the rows that measure a move along each."""

    steps: Matrix
    duals: Matrix

    def part(self, rows: slice | Mask) -> "Frame":
        """Some of the steps."""
        return Frame(self.steps[rows], self.duals[rows])


def axes(space: SearchSpace, x: Vector, lengths: Vector, which: Mask | None = None) -> Frame:
    """A step of its own length for each variable, or for those selected.

    Near a constraint that is to be kept feasible, the steps turn to run along it.
    """
    lengths = np.maximum(lengths, 8 * EPS * np.abs(x) + space.plateau_width)
    lengths = np.where(space.whole, np.rint(lengths), (x + lengths) - x)  # which floats can take
    rows = space.identity if which is None else space.identity[which]
    frame = Frame(rows * lengths, rows / lengths)
    return _along_walls(space, x, frame) if space.problem.keep_feasible else frame


def _along_walls(space: SearchSpace, x: Vector, frame: Frame) -> Frame:
    """The frame turned so that each step leaves at most one of the walls that are in its reach."""
    gaps, rates = space.walls(x, frame.steps)
    reach = np.linalg.norm(rates, axis=0)
    if not (near := gaps < reach)[2 * space.n :].any():
        return frame
    columns = rates[:, near] / (gaps[near] + _CLOSEST * reach[near])  # the nearest are pivots first
    turn, triangle, _ = qr(columns, pivoting=True)
    count = int((np.abs(np.diag(triangle)) > _DEPENDENT).sum())
    steps, duals, corner = turn.T.copy(), turn.T.copy(), triangle[:count, :count]
    steps[:count], duals[:count] = np.linalg.solve(corner, steps[:count]), corner.T @ duals[:count]
    sizes = np.linalg.norm(steps, axis=1, keepdims=True)
    steps, duals = steps / sizes @ frame.steps, duals * sizes @ frame.duals
    in_units = np.abs(steps / space.unit)
    steps[in_units < _STRAY * in_units.max(axis=1, keepdims=True)] = 0.0
    return Frame(steps, duals)
