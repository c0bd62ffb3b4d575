"""Forward differences at many points at once, so that all probes go out as one batch."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..problem import Matrix, Problem

RELATIVE_STEP = 1.5e-8  # for exact values: the root of the machine's precision


def jacobians(
    fun: Callable[[Matrix], Matrix], X: Matrix, values: Matrix, step: ArrayLike, problem: Problem
) -> Matrix:
    """The derivatives, of shape (k, m, n), of a function whose m `values` at k points are known.

    No probe leaves the bounds: near the upper one it goes backwards.
    """
    k, n = X.shape
    size = np.maximum(step, np.spacing(np.abs(X)))  # a smaller step would not move the point
    above, below = problem.upper - X, X - problem.lower
    ends = np.where(above >= np.minimum(size, below), X + size, X - size)
    ends = np.clip(ends, problem.lower, problem.upper)
    probes = np.repeat(X, n, axis=0)
    probes.reshape(k, n * n)[:, :: n + 1] = ends
    changes = fun(probes).reshape(k, n, values.shape[1]) - values[:, None]
    return np.asarray((changes / (ends - X)[:, :, None]).transpose(0, 2, 1))
