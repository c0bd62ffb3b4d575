"""Finds where logged runs reached each target, for many runs at once."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..analysis.runs import ErrorHistory
from ..arrays import Matrix


class Progress(NamedTuple):
    """What the rows of one run show."""

    hits: Matrix
    """For each target, the cost that reached it, or infinity."""
    reached: int
    """How many targets it reached."""
    history: ErrorHistory
    f_evals: float
    """In its last row."""


def progress_of(table: Matrix, lengths: Sequence[int], targets: Sequence[float]) -> list[Progress]:
    """The progress of each run.

    Args:
        table: The rows of one run after another. A row holds the costs, the error, and the value
            that the history follows.
        lengths: The number of rows of each run, at least 1.
        targets: From the easiest to the hardest.
    """
    costs, numbers, ends = table[:, :-2], np.arange(len(lengths)), np.cumsum(lengths)
    run = np.repeat(numbers, lengths)
    errors, values = (np.maximum.accumulate(_keys(run, table[:, k])) for k in (-2, -1))
    rows = np.searchsorted(errors, _keys(numbers[:, None], targets))
    reached = rows < ends[:, None]
    hits = np.where(reached[..., None], costs.take(rows, axis=0, mode="clip"), math.inf)

    falls = np.flatnonzero(np.r_[True, values[1:] != values[:-1]] & (values.imag > -math.inf))
    bounds = falls.searchsorted(np.array([0, *ends]))
    spent, least = costs[falls], -values.imag[falls]
    histories = (ErrorHistory(spent[a:b], least[a:b]) for a, b in pairwise(bounds))
    last = costs[ends - 1, 0].tolist()
    return list(map(Progress, hits, reached.sum(axis=1).tolist(), histories, last))


def _keys(run: ArrayLike, values: ArrayLike) -> NDArray[np.complex128]:
    """Keys that rise with the run, and within a run as the value falls. NaN counts as infinity.

    NumPy orders complex numbers by their real and then their imaginary part. So one running
    maximum and one search serve all runs.
    """
    keys = np.empty(np.broadcast_shapes(np.shape(run), np.shape(values)), complex)
    keys.real, keys.imag = run, -np.fmin(values, math.inf)
    return keys
