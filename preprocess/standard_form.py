"""Algorithms 5 to 7 of Spettel, Beyer and Hellwig (2019): from any linear constraints to Ax = b."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Mask, Matrix, Vector
from .constraints import LinearConstraints
from .presolve import presolve

Form: TypeAlias = Literal["compact", "split"]

_ROW_LENGTHS = (1e-2, 1e5)  # beyond these, a slack and the variables are too unlike in scale
_MARGIN = 1e-14  # relative to the terms of a row: a few dozen roundings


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
        limits = np.concatenate(
            [c.b_ub * factors, c.lower[lower_rows], c.upper[upper_rows], c.b_eq]
        )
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
