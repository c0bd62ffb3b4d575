"""A system of linear constraints, with its input checked."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Matrix, Vector


class EmptyFeasibleSet(ValueError):
    """No point satisfies all the constraints."""

    def __init__(self, message: str = "") -> None:
        usual = "the linear constraints and bounds contradict each other: relax or drop one"
        super().__init__(message or usual)


class IllConditioned(ValueError):
    """The LP or QP solver gave up on the constraints."""

    def __init__(self, message: str = "") -> None:
        usual = "the linear constraints are too badly conditioned: rescale the variables"
        super().__init__(message or usual)


class LinearConstraints:
    """The set of y with A_ub·y ≤ b_ub, A_eq·y = b_eq and lower ≤ y ≤ upper.

    Any part may be left out, as long as one of them tells the dimension. Bounds may be infinite,
    and so may b_ub.
    """

    def __init__(
        self,
        A_ub: ArrayLike | None = None,
        b_ub: ArrayLike | None = None,
        A_eq: ArrayLike | None = None,
        b_eq: ArrayLike | None = None,
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        shapes = [np.shape(part) for part in (A_ub, A_eq, lower, upper) if part is not None]
        sizes = {shape[-1] for shape in shapes if shape}
        if len(sizes) != 1:
            why = f"the number of variables is unclear ({sorted(sizes) or 'nothing tells it'})"
            fix = "give each matrix one column, and each bound one entry, for every variable"
            raise ValueError(f"{why}: {fix}")
        self.dimension: int = sizes.pop()
        self.A_ub, self.b_ub = _rows("ub", A_ub, b_ub, self.dimension)
        self.A_eq, self.b_eq = _rows("eq", A_eq, b_eq, self.dimension)
        self.lower: Vector = np.array(np.broadcast_to(lower, self.dimension), dtype=float)
        self.upper: Vector = np.array(np.broadcast_to(upper, self.dimension), dtype=float)
        if np.isnan(self.lower).any() or np.isnan(self.upper).any():
            raise ValueError("a bound is NaN or None: write -inf or inf where there is none")

    def violation(self, y: ArrayLike) -> Vector:
        """The largest excess over a constraint or bound, at one point or at each row."""
        y = np.asarray(y, dtype=float)
        parts = [y @ self.A_ub.T - self.b_ub, np.abs(y @ self.A_eq.T - self.b_eq)]
        parts += [self.lower - y, y - self.upper]
        return np.asarray(np.concatenate(parts, axis=-1).max(axis=-1, initial=0.0))


def _rows(kind: str, A: ArrayLike | None, b: ArrayLike | None, n: int) -> tuple[Matrix, Vector]:
    matrix = np.empty((0, n)) if A is None else np.array(A, dtype=float, ndmin=2)
    limits = np.empty(0) if b is None else np.array(b, dtype=float, ndmin=1)
    if matrix.ndim != 2 or limits.shape != (len(matrix),):
        fix = "give a matrix, and one number for each of its rows"
        raise ValueError(f"A_{kind} has shape {matrix.shape} and b_{kind} {limits.shape}: {fix}")
    allowed = ~np.isnan(limits) if kind == "ub" else np.isfinite(limits)
    if not (np.isfinite(matrix).all() and allowed.all()):
        raise ValueError(f"A_{kind} or b_{kind} holds NaN or infinity: give finite numbers")
    return matrix, limits
