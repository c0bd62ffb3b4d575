"""Combine steps of single variables, whose effects on f and c are taken to add up."""

import numpy as np

from ..problem import HUGE, Indices, Mask, Matrix, Vector

_NODES = 200  # unlike a time limit, this gives the same answer on every run


def pairs(steps: Matrix) -> tuple[Indices, Indices]:
    """The indices of every two steps that move different variables."""
    first, second = np.triu_indices(len(steps), 1)
    moved = (steps != 0).astype(float)
    apart = (moved @ moved.T)[first, second] == 0
    return first[apart], second[apart]


def best_combination(
    steps: Matrix, effects: Matrix, slopes: Matrix, band: Matrix, box: Matrix, excluded: Matrix
) -> Vector | None:
    """The best sum of at most one step for each variable, by a mixed-integer linear program.

    Args:
        steps: Rows that each move one variable.
        effects: A row for each step, with its change of f and of every constraint.
        slopes: Those of f and of every constraint, as rows, in the real variables that may follow.
        band: The least and the largest change of each constraint, as two rows.
        box: The same for each real variable.
        excluded: Sums, as rows, that are not to be given again.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # which is slow to import

    count, moved = len(steps), steps != 0
    reach = np.maximum(box[1] - box[0], 1e-300)
    rows = np.hstack([effects.T, slopes * reach])
    sizes = np.abs(rows).max(axis=1)
    sizes[sizes == 0] = 1.0
    rows = rows / sizes[:, None]
    # A cut for each excluded sum that these steps can make: one must be dropped, or one added.
    taken = (np.isclose(excluded[:, None], steps, atol=0.0) & moved).any(axis=2)
    within = taken.sum(axis=1) == (excluded != 0).sum(axis=1)
    choices = np.vstack([moved.T, 2.0 * taken[within] - 1])
    most = np.append(np.ones(steps.shape[1]), taken[within].sum(axis=1) - 1)
    limits = np.clip(band, -1e6 * sizes[1:], 1e6 * sizes[1:]) / sizes[1:]
    ends = np.hstack([[np.zeros(count), np.ones(count)], box / reach])
    choice = LinearConstraint(np.pad(choices, ((0, 0), (0, len(reach)))), ub=most)
    terms = {"bounds": Bounds(*ends), "constraints": [LinearConstraint(rows[1:], *limits), choice]}
    whole, options = np.arange(rows.shape[1]) < count, {"node_limit": _NODES, "presolve": False}
    found = milp(rows[0], integrality=whole, options=options, **terms).x
    return None if found is None else np.asarray(np.rint(found[:count]) @ steps)


def best_mixture(changes: Matrix, c: Vector, equality: Mask) -> Matrix | None:
    """The best feasible weights for each variable's values, if there are any.

    `changes` has, for each variable and each of its values, the change of f and of c.
    """
    from scipy.optimize import linprog  # which is slow to import
    from scipy.sparse import eye_array, kron, vstack

    n, count, _ = changes.shape
    rows = changes.reshape(n * count, -1).T
    defined = np.abs(rows).max(axis=0) < HUGE / 2
    rows = rows * defined
    sizes: Vector = np.abs(rows).max(axis=1)
    sizes[sizes == 0] = 1.0
    rows, limits = rows / sizes[:, None], -c / sizes[1:]
    convex = kron(eye_array(n), np.ones((1, count)))
    inequalities = rows[1:][~equality], limits[~equality]
    equalities = vstack([convex, rows[1:][equality]]), np.append(np.ones(n), limits[equality])
    bounds = np.column_stack([np.zeros(n * count), defined])
    result = linprog(rows[0], *inequalities, *equalities, bounds, options={"presolve": False})
    return result.x.reshape(n, count) if result.success else None
