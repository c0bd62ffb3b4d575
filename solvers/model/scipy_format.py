"""Turn constraints and bounds in SciPy's forms and signs into those of `Problem`."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..problem import HUGE, Mask, Matrix, Vector
from ..solver import abridged, suggest

_KEYS = ("type", "fun", "args", "jac")
_FLOATS = frozenset([float, np.float64])


class ConstraintBlock(NamedTuple):
    """low ≤ fun(x) ≤ high, where fun(x) is matrix·x if there is a matrix."""

    name: str
    fun: Callable[[Vector], Any]
    low: Any
    high: Any
    matrix: Matrix | None = None
    keep: Any = False  # SciPy's `keep_feasible`, for all values or for each
    args: Any = ()  # those of a dict, which `fun` already passes on


class Layout:
    """All of a user's constraints as one g(x) ≤ 0, laid out as `Problem` describes.

    `sizes` are the numbers of values of the blocks that have no matrix.
    """

    def __init__(self, blocks: list[ConstraintBlock], sizes: list[int], tolerance: float) -> None:
        self._blocks, given = blocks, iter(sizes)
        self._matrices = [(i, b.matrix) for i, b in enumerate(blocks) if b.matrix is not None]
        self._sizes = [next(given) if b.matrix is None else len(b.matrix) for b in blocks]
        sized = list(zip(blocks, self._sizes, strict=True))
        limits = [read_limits(block.name, block.low, block.high, size) for block, size in sized]
        low, high = np.concatenate([np.empty((2, 0)), *limits], axis=1)
        equal = low == high
        sides = [
            (np.isfinite(low) & ~equal, -1.0, low, 0.0),
            (np.isfinite(high) & ~equal, 1.0, high, 0.0),
            (equal, 1.0, high, tolerance),
            (equal, -1.0, high, tolerance),
        ]
        table = []
        for chosen, sign, limit, slack in sides:
            table += [(row, sign, limit[row], slack) for row in np.flatnonzero(chosen)]
        rows, self._signs, self._limits, self._slack = np.array(table).reshape(-1, 4).T
        self._rows = rows.astype(int)
        self.count = len(table)
        self.equalities = int(equal.sum())

        has_matrix = np.repeat([block.matrix is not None for block in blocks], self._sizes)
        self.is_linear: Mask = has_matrix[self._rows].astype(bool)  # the values of g from a matrix
        marks = [_read_marks(b, size) for b, size in sized]
        self.is_marked: Mask = np.concatenate([np.empty(0, dtype=bool), *marks])[self._rows]
        """Which values of g are marked `keep_feasible`."""

    def linear(self, x0: Vector, free: Mask) -> tuple[Matrix, Vector] | None:
        """(A, b) with g = A·x[free] − b, if every constraint is a `LinearConstraint`."""
        if not self.count or len(self._matrices) < len(self._blocks):
            return None
        return self.linear_rows(self.is_linear, x0, free)

    def linear_rows(self, chosen: Mask, x0: Vector, free: Mask) -> tuple[Matrix, Vector]:
        """(A, b) with g[chosen] = A·x[free] − b, for values that come from a matrix."""
        pairs = zip(self._blocks, self._sizes, strict=True)
        matrices = [np.zeros((k, len(x0))) if b.matrix is None else b.matrix for b, k in pairs]
        rows = self._signs[:, None] * np.vstack(matrices)[self._rows]
        limits = self._signs * self._limits + self._slack - rows @ (x0 * ~free)
        return rows[chosen][:, free], limits[chosen]

    def kept(self) -> Mask:
        """Which values of g are linear inequalities that are marked `keep_feasible`."""
        kept = self.is_marked & self.is_linear
        kept[self.count - 2 * self.equalities :] = False
        return np.asarray(kept)

    def assemble(self, x: Vector, parts: Sequence[Vector]) -> Vector:
        """g from the values of the blocks that have no matrix.

        Each value is ≤ 0 exactly when the user's own comparison holds.
        """
        if self._matrices:
            parts = list(parts)
            for i, matrix in self._matrices:
                parts.insert(i, matrix.dot(x))
        stacked = (parts[0] if len(parts) == 1 else np.concatenate(parts))[self._rows]
        values: Vector = self._signs * (stacked - self._limits)
        return values - self._slack if self.equalities else values

    def blanks(self) -> list[Vector]:
        """Parts for `assemble`, where only the linear values are wanted."""
        pairs = zip(self._blocks, self._sizes, strict=True)
        return [np.zeros(size) for block, size in pairs if block.matrix is None]

    def violation(self, g: Vector) -> float:
        """The largest violation among values of `g`, with no tolerance taken off the equalities."""
        return float((g + self._slack).max(initial=0.0))


def read_constraints(constraints: Any, dimension: int) -> list[ConstraintBlock]:
    """Check the form of one or several constraints, without calling any."""
    if constraints is None:
        constraints = ()
    if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    return [_block(f"constraints[{i}]", c, dimension) for i, c in enumerate(constraints)]


def read_bounds(bounds: Any, dimension: int) -> tuple[Vector, Vector]:
    """The limits of a `Bounds`, of one or all (low, high) pairs with None for no limit, or None."""
    if bounds is None:
        bounds = (None, None)
    if _is(bounds, "Bounds"):
        low, high = bounds.lb, bounds.ub
    else:
        pairs = np.array(bounds, dtype=object)
        if pairs.shape in ((2,), (1, 2)) and not any(map(np.ndim, pairs.flat)):
            pairs = pairs.reshape(1, 2)
        elif pairs.shape != (dimension, 2):
            raise ValueError(
                f"bounds has shape {pairs.shape}: give a Bounds, or a (low, high) pair, "
                f"for all or for each of the {dimension} variables"
            )
        low = [-np.inf if value is None else value for value in pairs[:, 0]]
        high = [np.inf if value is None else value for value in pairs[:, 1]]
    lower, upper = read_limits("bounds", low, high, dimension)
    # The largest float often stands in for infinity, and would overflow in any width.
    return np.where(lower < -HUGE, -np.inf, lower), np.where(upper > HUGE, np.inf, upper)


def read_integrality(integrality: Any, dimension: int) -> Mask:
    """Which variables are whole numbers, from None, one truth value, or one for each."""
    marks = np.asarray(False if integrality is None else integrality)
    if marks.shape not in ((), (1,), (dimension,)) or not np.isin(marks, (0, 1)).all():
        fix = f"give True or False, for all or for each of the {dimension} variables"
        raise ValueError(f"integrality is {abridged(integrality)}: {fix}")
    return np.broadcast_to(marks, dimension).astype(bool)


def read_start(x0: Any) -> Vector:
    if not len(start := real_vector(x0, "x0")) or not np.isfinite(start).all():
        raise ValueError("x0 is empty or not finite: give a finite number for each variable")
    return start


def real_vector(value: Any, name: str) -> Vector:
    """A number or a flat sequence of numbers as a vector, or else a ValueError that names it."""
    try:
        array = np.asarray(_unmasked(value))
        if value is None or array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        fix = "give a real number or a flat array"
        raise ValueError(f"{name} is {abridged(value)}: {fix}") from None
    if array.ndim > 1 and array.size not in array.shape:
        raise ValueError(f"{name} has shape {array.shape}: flatten it, for example with .ravel()")
    return array.ravel()


def read_values(value: Any, name: str) -> Vector:
    """What a user's function has returned, as a vector in which whatever has failed is NaN."""
    if isinstance(value, float):
        return np.array([value])
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype.char == "d":
        return value.copy()
    if type(value) is list and _FLOATS.issuperset(map(type, value)):
        return np.array(value)
    if _holds_truth(value):
        raise ValueError(
            f"{name} is {abridged(value)}: give a real number in place of True or False, "
            "such as the difference between the two sides of the comparison"
        )
    return real_vector(np.nan if value is None else value, name)


def _holds_truth(value: Any) -> bool:
    """NumPy would read True among numbers as 1, which is on the wrong side of g ≤ 0."""
    if isinstance(value, list | tuple):
        return not _FLOATS.issuperset(map(type, value)) and any(map(_holds_truth, value))
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "O" and np.ndim(value):
        return _holds_truth(np.asarray(value).tolist())
    return kind == "b" or isinstance(value, bool)


def _unmasked(value: Any) -> Any:
    """With NaN for each masked number, where NumPy would take whatever lies below the mask."""
    if isinstance(value, list | tuple) and not _FLOATS.issuperset(map(type, value)):
        return [_unmasked(item) for item in value]
    if hasattr(value, "filled") and hasattr(value, "mask") and value.dtype.kind in "iufO":
        return value.astype(float).filled(np.nan)
    return value


def _read_marks(block: ConstraintBlock, size: int) -> Mask:
    if not np.any(block.keep):
        return np.zeros(size, dtype=bool)
    if np.size(block.keep) not in (1, size):
        why = f"keep_feasible of {block.name} has {np.size(block.keep)} entries for {size} values"
        raise ValueError(f"{why}: give 1 or {size}")
    return np.broadcast_to(np.ravel(block.keep), size).astype(bool)


def _is(value: object, kind: str) -> bool:
    """Whether it is of that class of SciPy's, which is not imported just to find out."""
    module = sys.modules.get("scipy.optimize")
    return module is not None and isinstance(value, getattr(module, kind))


def read_limits(name: str, low: Any, high: Any, size: int) -> Matrix:
    """The lower and the upper limits of so many values, as two rows."""
    sides = [real_vector(side, f"a limit of {name}") for side in (low, high)]
    for side in sides:
        if len(side) not in (1, size):
            raise ValueError(f"{name} has {len(side)} limits for {size} values: give 1 or {size}")
    limits = np.array([np.broadcast_to(side, size) for side in sides])
    valid = (limits[0] <= limits[1]) & (limits[0] < np.inf) & (limits[1] > -np.inf)
    if not valid.all():
        i = int(valid.argmin())
        why = f"{name} asks for {limits[0, i]} ≤ value ≤ {limits[1, i]} at index {i}"
        raise ValueError(f"{why}: give a range that holds a number, the lower limit first")
    return limits


def _block(name: str, constraint: Any, dimension: int) -> ConstraintBlock:
    keep = getattr(constraint, "keep_feasible", False)
    if _is(constraint, "NonlinearConstraint"):
        return ConstraintBlock(name, constraint.fun, constraint.lb, constraint.ub, None, keep)
    if _is(constraint, "Bounds"):
        low, high = read_bounds(constraint, dimension)
        return ConstraintBlock(name, np.array, low, high, np.eye(dimension), keep)
    if _is(constraint, "LinearConstraint"):
        matrix = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
        matrix = np.array(matrix, dtype=float)
        if matrix.shape[1] != dimension:
            fix = f"give one for each of the {dimension} variables"
            raise ValueError(f"the matrix of {name} has {matrix.shape[1]} columns: {fix}")
        return ConstraintBlock(name, matrix.dot, constraint.lb, constraint.ub, matrix, keep)
    if not isinstance(constraint, Mapping):
        raise ValueError(
            f"{name} is a {type(constraint).__name__}: give a LinearConstraint, "
            "a NonlinearConstraint or a dict such as {'type': 'ineq', 'fun': fun}"
        )
    for key in constraint:
        if key not in _KEYS:
            raise ValueError(f"{name} has the unknown key {key!r}: {suggest(str(key), _KEYS)}")
    kind, fun = str(constraint.get("type")).lower(), constraint.get("fun")
    if kind not in ("eq", "ineq") or not callable(fun):
        raise ValueError(
            f"{name} needs a function under 'fun', and under 'type' either "
            "'ineq' for fun(x) ≥ 0 or 'eq' for fun(x) = 0"
        )
    args = constraint.get("args", ())
    args = tuple(args) if isinstance(args, Iterator) else args
    args = args if isinstance(args, Iterable) else (args,)
    call = fun if isinstance(args, tuple) and not args else lambda x: fun(x, *args)
    return ConstraintBlock(name, call, 0.0, 0.0 if kind == "eq" else np.inf, args=args)
