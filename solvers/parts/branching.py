"""Search surrogates in variables of which some are whole numbers."""

import numpy as np
from scipy.optimize import Bounds

from ...preprocess.arrays import Mask, Matrix, Vector
from .model_selection import ValidatedModels
from .rbf import minimize_surrogate

_BRANCHINGS = 5  # after this many nodes, the rest of a branch is rounded at once
_ACCURACY, _ITERATIONS = 1e-7, 15


def minimize_mixed(
    models: ValidatedModels,
    starts: Matrix,
    margins: Vector,
    distance: float,
    box: Bounds,
    whole: Mask,
) -> Vector:
    """Like `minimize_surrogate`, by depth-first branch and bound. Places are on `models.scale`.

    The first start is the centre. The others serve only while the result violates the models.
    A point that is to keep a distance serves the models more than the optimum, and is only rounded.
    """
    start, spare = starts[0], list(starts[1:])
    scale, slopes = models.scale, np.linalg.norm(models(start)[1][1:], axis=1) + 1e-300
    low, high = scale.point(box.lb), scale.point(box.ub)
    low[whole], high[whole] = np.ceil(low[whole] - 1e-9), np.floor(high[whole] + 1e-9)
    nodes, best, least = [(low, high, start)], start, (np.inf, np.inf)
    if whole.any() and not distance:  # the start's whole numbers give a first bound
        x = np.rint(scale.point(start))
        nodes.append((np.where(whole, x, low), np.where(whole, x, high), start))
    left = 1 if distance else _BRANCHINGS
    while nodes and left > -2:
        (low, high, z), left = nodes.pop(), left - 1
        bounds = Bounds(scale(low), scale(high))
        z = np.clip(z, bounds.lb, bounds.ub)
        if (low < high).any():
            z = minimize_surrogate(models, z, margins, distance, bounds, _ACCURACY, _ITERATIONS)
        values, x = models(z)[0], scale.point(z)
        rank = np.maximum((values[1:] + margins) / slopes - 1e-6, 0.0).sum(), values[0]
        off = np.abs(x - np.rint(x)) * whole
        if rank[0] and spare and not nodes and left > 0:
            nodes.append((low, high, spare.pop()))
        if not rank < least:
            continue
        if off.max() < 1e-6:
            best, least = z, rank
        elif left <= 0:
            nodes.append((np.where(whole, np.rint(x), low), np.where(whole, np.rint(x), high), z))
        else:
            j = (off / scale.stretch(x)).argmax()
            down, up = high.copy(), low.copy()
            down[j], up[j] = np.floor(x[j]), np.ceil(x[j])
            nodes += [(low, down, z), (up, high, z)][:: 1 if x[j] % 1 > 0.5 else -1]
    return np.asarray(best)
