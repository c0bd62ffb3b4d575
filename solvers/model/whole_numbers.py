"""The nearest point of a polyhedron at which some variables are whole numbers."""

from functools import partial

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ...preprocess.arrays import Mask, Matrix, Vector


def nearest_whole(
    aim: Vector,
    limits: tuple[Matrix, Vector, Vector],
    whole: Mask,
    moves: Mask,
    unit: Vector,
    nodes: int,
) -> Vector | None:
    """A point with low ≤ A·x ≤ high, within about 1e-6, and the least Σ |x − aim| / unit.

    Args:
        aim: The point to stay near.
        limits: (A, low, high).
        whole: Which variables are whole numbers.
        moves: Which variables may change.
        unit: The length that counts as 1, for each variable.
        nodes: The most nodes of branch and bound. Unlike a time limit, it gives the same point on
            every run.

    Returns:
        The best point that was found, or None.
    """
    A, low, high = limits
    # x = base + first + up − down, where `first` is the step from aim's floor to its ceiling.
    # With a cost of its own for that step, the relaxed problem is seldom fractional.
    base = np.where(whole, np.floor(aim), aim)
    weight = unit[moves].max() / unit
    cost = np.concatenate([weight * (1 - 2 * (aim - base)), weight, weight])
    reach = np.where(moves, np.inf, 0)
    scale = _row_scales(A * moves)
    rows, at_base = A / scale[:, None], A @ base
    bounds = Bounds(0, np.concatenate([whole & moves, reach, reach]))
    constraint = LinearConstraint(
        np.hstack([rows, rows, -rows]), (low - at_base) / scale, (high - at_base) / scale
    )
    solve = partial(milp, cost, bounds=bounds, constraints=constraint)
    marks = np.tile(whole, 3)
    found = solve().x  # the relaxed problem takes a fraction of the time
    if found is not None and np.abs(found - np.rint(found))[marks].max(initial=0) > 1e-9:
        found = solve(integrality=marks, options={"node_limit": nodes}).x
    if found is None:
        return None
    first, up, down = found.reshape(3, -1)
    step = first + up - down
    return np.asarray(base + np.where(whole, np.rint(step), step))


def _row_scales(A: Matrix) -> Vector:
    """The geometric mean of each row's extreme sizes, since HiGHS's tolerances are absolute."""
    sizes = np.abs(A)
    largest = sizes.max(axis=1)
    least = np.where(sizes > 0, sizes, largest[:, None]).min(axis=1)
    return np.where(largest > 0, np.sqrt(least) * np.sqrt(largest), 1.0)
