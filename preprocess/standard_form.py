"""Algorithms 5 to 7 of Spettel, Beyer and Hellwig (2019): linear constraints in standard form."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Mask, Matrix, Vector
from .constraints import EmptyFeasibleSet, IllConditioned, LinearConstraints

Form: TypeAlias = Literal["compact", "split"]

_ROW_LENGTHS = (1e-2, 1e5)  # beyond these, a slack and the variables are too unlike in scale
_MARGIN = 1e-14  # relative to the terms of a row: a few dozen roundings
_THIN = 1e-9  # a set this thin, relative to its distance from the origin, counts as flat


class StandardForm:
    """The constraints on y as A·x = b and x ≥ 0, with the maps between y and x.

    The "split" form is the paper's Equation 39: y = x′ − x″, and a slack for each inequality and
    finite bound. The "compact" form measures a variable from one of its bounds instead, and splits
    only those that have none. Fixed variables appear in neither.

    Args:
        constraints: The constraints on y.
        form: "compact" or "split".
        unit_rows: Whether every row gets length 1, so that slacks are distances. Otherwise an
            inequality keeps its scale, unless its row is shorter than 1e-2 or longer than 1e5.

    Raises:
        EmptyFeasibleSet: If no point satisfies the constraints.
    """

    def __init__(
        self, constraints: LinearConstraints, form: Form = "compact", *, unit_rows: bool = False
    ) -> None:
        if form not in ("compact", "split"):
            raise ValueError(f"there is no form {form!r}: choose 'compact' or 'split'")
        c, inside = presolve(constraints)
        moves = c.lower < c.upper
        has_lower, has_upper = moves & np.isfinite(c.lower), moves & np.isfinite(c.upper)
        from_lower = has_lower & (form == "compact")
        from_upper = has_upper & ~has_lower & (form == "compact")
        split = moves & ~from_lower & ~from_upper
        lower_rows, upper_rows = has_lower & ~from_lower, has_upper & ~from_upper

        eye = np.eye(c.dimension)
        self._offset = np.select([~moves | from_lower, from_upper], [c.lower, c.upper], 0.0)
        self._F = np.hstack([(eye * np.where(from_upper, -1, 1))[:, moves], -eye[:, split]])
        self._split: Mask = np.asarray(self._F[split].any(axis=0))
        norms = np.hypot.reduce(c.A_ub, axis=1, initial=0.0)
        factors = (1 if unit_rows else np.clip(norms, *_ROW_LENGTHS)) / norms
        W = np.vstack([c.A_ub * factors[:, None], eye[lower_rows], eye[upper_rows], c.A_eq])
        limits = np.hstack([c.b_ub * factors, c.lower[lower_rows], c.upper[upper_rows], c.b_eq])
        signs = np.repeat([1.0, -1.0, 1.0], [len(c.b_ub), lower_rows.sum(), upper_rows.sum()])
        self._signs = signs  # of the slacks u, v and w in Equations 32, 34 and 35
        self._constraints, self._inside = c, inside

        self.A: Matrix = np.hstack([W @ self._F, np.eye(len(W), len(signs)) * signs])
        """Of full row rank."""
        self.b: Vector = limits - W @ self._offset
        self.only_point: Vector | None = inside if len(c.b_eq) == moves.sum() else None
        """The feasible y, if there is just one."""

    def to_standard(self, y: ArrayLike, alpha: float = 0.0) -> Vector | Matrix:
        """Equations 40 to 44, for one point or each row. If y is feasible, so is the result.

        Both parts of a split variable are at least `alpha`.
        """
        parts = (_points(y, len(self._F)) - self._offset) @ self._F
        parts = np.where(self._split, np.maximum(parts, 0) + alpha, parts)
        k = len(self._signs)
        slacks = (self.b[:k] - parts @ self.A[:k, : len(self._split)].T) * self._signs
        return np.concatenate([parts, slacks], axis=-1)

    def to_original(self, x: ArrayLike) -> Vector | Matrix:
        """Algorithm 7, for one point or each row."""
        return self._offset + _points(x, self.A.shape[1])[..., : len(self._split)] @ self._F.T

    def to_feasible(self, x: ArrayLike) -> Vector | Matrix:
        """`to_original`, moved just far enough inside that rounding violates no inequality."""
        c = self._constraints
        y = np.clip(self.to_original(x), c.lower, c.upper)
        margin = _MARGIN * (np.abs(y) @ np.abs(c.A_ub.T) + np.abs(c.b_ub))
        excess = np.maximum(y @ c.A_ub.T - c.b_ub + margin, 0)
        slack = np.maximum(c.b_ub - c.A_ub @ self._inside, 1e-300)
        share = (excess / (excess + slack)).max(axis=-1, keepdims=True, initial=0.0)
        return np.asarray(np.clip(y + share * (self._inside - y), c.lower, c.upper))


def _points(points: ArrayLike, n: int) -> Matrix:
    array = np.asarray(points, dtype=float)
    if array.shape[-1:] != (n,):
        raise ValueError(f"the points have shape {array.shape}: give each one {n} coordinates")
    return array


def presolve(constraints: LinearConstraints) -> tuple[LinearConstraints, Vector]:
    """The same set in a clean description, and a point that meets every inequality strictly.

    Rows leave fixed variables out. Equalities are independent and of length 1. Inequalities
    that a parallel one or the bounds imply are gone. Those that can only hold with equality have
    become equalities, or fix their variable.
    """
    c = constraints
    if ((c.lower > c.upper) | (c.lower == np.inf) | (c.upper == -np.inf)).any():
        raise EmptyFeasibleSet("a variable's bounds leave it no value: make lower ≤ upper")
    while True:
        c = _tidy(c)
        point, tight = _deepest_point(c)
        if not tight.any():
            return c, point
        rows, at_lower, at_upper = np.split(tight, [len(c.b_ub), len(c.b_ub) + c.dimension])
        lower = np.where(at_upper & ~at_lower, c.upper, c.lower)
        upper = np.where(at_lower, lower, c.upper)
        equalities = np.vstack([c.A_eq, c.A_ub[rows]]), np.append(c.b_eq, c.A_ub[rows] @ point)
        c = LinearConstraints(c.A_ub[~rows], c.b_ub[~rows], *equalities, lower=lower, upper=upper)


def _tidy(c: LinearConstraints) -> LinearConstraints:
    A, b = _without_fixed(c.A_ub, c.b_ub, c)
    A_ub, b_ub = _unit_rows(A, b)
    A_eq, b_eq = _unit_rows(*_without_fixed(c.A_eq, c.b_eq, c))
    if (b_ub == -np.inf).any() or not np.isfinite(b_eq).all():
        raise EmptyFeasibleSet
    # The most that each row can reach within the bounds.
    reach = (A_ub * np.where(A_ub > 0, c.upper, np.where(A_ub < 0, c.lower, 0))).sum(axis=1)
    tightest = np.argsort(b_ub, kind="stable")
    tightest = tightest[reach[tightest] > b_ub[tightest]]
    mantissa, exponent = np.frexp(A_ub[tightest])  # rows are equal if they are up to rounding
    _, first = np.unique(np.ldexp(mantissa.round(14), exponent) + 0.0, axis=0, return_index=True)
    keep = np.sort(tightest[first])
    rows = A[keep], b[keep], *_independent(A_eq, b_eq)
    return LinearConstraints(*rows, lower=c.lower, upper=c.upper)


def _without_fixed(A: Matrix, b: Vector, c: LinearConstraints) -> tuple[Matrix, Vector]:
    """Move fixed variables to the right-hand side, and drop the rows that then say 0 = 0."""
    fixed = c.lower == c.upper
    values = np.where(fixed, c.lower, 0)
    rest, rounding = b - A @ values, 1e-14 * (np.abs(A) @ np.abs(values))
    A = A * ~fixed
    keep = A.any(axis=1) | (np.abs(rest) > rounding)
    return A[keep], rest[keep]


def _unit_rows(A: Matrix, b: Vector) -> tuple[Matrix, Vector]:
    """Rows of length 1. A row of zeros gets an infinite b."""
    norms = np.hypot.reduce(A, axis=1, initial=0.0)
    with np.errstate(divide="ignore", over="ignore"):
        return A / np.where(norms > 0, norms, 1)[:, None], b / norms


def _independent(A: Matrix, b: Vector) -> tuple[Matrix, Vector]:
    from scipy.linalg import qr

    if not len(A):
        return A, b
    R, order = qr(A.T, mode="r", pivoting=True)
    keep = np.sort(order[: np.count_nonzero(np.abs(R.diagonal()) > 1e-11)])
    y = np.linalg.lstsq(A[keep], b[keep])[0]
    if (np.abs(A @ y - b) > 10 * _THIN * (1 + np.abs(y).max())).any():
        raise EmptyFeasibleSet
    return A[keep], b[keep]


def _deepest_point(c: LinearConstraints) -> tuple[Vector, Mask]:
    """The point of greatest relative slack. If that is zero, also the constraints to blame.

    These are the ones with a positive multiplier: rows, then lower bounds, then upper bounds.
    """
    from scipy.optimize import linprog

    n, width = c.dimension, c.upper - c.lower
    origin, unit = np.clip(0, c.lower, c.upper), np.minimum(width, 1)
    G = np.vstack([c.A_ub, -np.eye(n), np.eye(n)])
    room = np.concatenate([c.b_ub, -c.lower, c.upper]) - G @ origin
    used = np.isfinite(room) & (G * unit).any(axis=1)
    G, room = _unit_rows(G[used] * unit, room[used])
    E, e = _unit_rows(c.A_eq * unit, c.b_eq - c.A_eq @ origin)
    inequalities = np.column_stack([G, np.minimum(1 + np.abs(room), 1e12)]), room
    equalities = np.column_stack([E, np.zeros(len(E))]), e
    cost, bounds = np.append(np.zeros(n), -1), [(None, None)] * n + [(None, 0.5)]
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    result = linprog(cost, *inequalities, *equalities, bounds, method="highs-ds", options=options)
    if not result.success:
        raise IllConditioned
    u, depth = result.x[:n], result.x[n]
    if depth < -_THIN:
        raise EmptyFeasibleSet
    tight = np.zeros(len(used), dtype=bool)
    if depth <= _THIN:
        multipliers = -result.ineqlin.marginals
        tight[used] = multipliers > 1e-6 * multipliers.max()
    return np.clip(origin + unit * u, c.lower, c.upper), tight
