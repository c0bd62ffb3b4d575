"""`keep_feasible`: move any point to the nearest one at which the functions may be called."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...preprocess.arrays import Mask, Matrix, Vector
from ...preprocess.least_distance import LeastDistance
from .scipy_format import ConstraintBlock, read_limits

_EPS = float(np.finfo(float).eps)
_MARGINS = (1, 2, 16, 256, 4096, 0, 0)  # roundings to aim inside by; a flat set leaves room for 0
_EQUAL_WITHIN = 8  # roundings, for an equality
_DWARFS, _VAST = 1e8, 1e15  # a range that is this many times the start, or this wide about 0
_RETREATS = (1.0, 0.75, 0.5, 0.25)  # of the way from the start, where rounding leads outside
_NODES, _START_NODES = 200, 100_000  # of branch and bound; the start has nothing to fall back on
_GRID = 16  # aims within 1/16 of a whole step share their mixed-integer program
_CLEARANCE = 1e-5  # times a row's largest entry: more than the tolerances of that program
NO_START = (
    "no point was found within the bounds and the constraints that are marked keep_feasible: "
    "give such a point as x0"
)


def extents(x: Vector, lower: Vector, upper: Vector) -> tuple[Vector, Mask]:
    """Each variable's range or else its size at x, and where it is the range.

    Bounds that dwarf the start stand in for none.
    """
    boxed = upper - lower < np.where(x == 0, _VAST, _DWARFS * np.abs(x))
    size = np.where(x == 0, np.abs(x).max() or 1.0, np.abs(x))
    return np.where(boxed, upper - lower, size), boxed


class _Frame(NamedTuple):
    """The ways in which some of the variables can move."""

    onto: Matrix  # from the equalities' errors to the shortest step that removes them
    along: Matrix  # its columns are the steps that leave the equalities alone
    rows: Matrix  # how the inequalities change along those


class FeasibleProjector:
    """The bounds and the marked linear constraints. Lengths are measured in the variables' ranges.

    Inequalities hold by the user's own comparison of A·x, and equalities to their rounding.
    """

    def __init__(
        self, blocks: list[ConstraintBlock], lower: Vector, upper: Vector, whole: Mask, x0: Vector
    ) -> None:
        self._lower, self._upper, self._integrality = lower, upper, whole
        self._matrices = [block.matrix for block in blocks if block.matrix is not None]
        limits, marks = [np.array([lower, upper])], [lower < upper]
        for block, matrix in zip(blocks, self._matrices, strict=True):
            limits.append(read_limits(block.name, block.low, block.high, len(matrix)))
            marks.append(np.broadcast_to(block.keep, len(matrix)))
        A, kept = np.vstack([np.eye(len(x0)), *self._matrices]), np.concatenate(marks)
        low, high = np.concatenate(limits, axis=1)
        equal = kept & (low == high)
        self._low = np.where(kept & ~equal, low, -np.inf)
        self._high = np.where(kept & ~equal, high, np.inf)
        sides = np.concatenate([self._high, -self._low])
        self._A, self._b = np.vstack([A, -A])[sides < np.inf], sides[sides < np.inf]
        self._A_eq, self._b_eq = A[equal], high[equal]

        self._unit = extents(np.clip(x0, lower, upper), lower, upper)[0]
        self._relaxed = self._frame(lower < upper)
        self._rounded = self._frame((lower < upper) & ~whole)
        self._search = lru_cache(4096)(self._search_whole)
        if (start := self._move(x0, _START_NODES)) is None:
            raise ValueError(NO_START)
        self._start = start

    def __call__(self, x: Vector) -> Vector:
        """x if it is inside, or else a point near it. The same x always gives the same point."""
        for share in _RETREATS:
            aim = x if share == 1 else self._start + share * (x - self._start)
            if (moved := self._move(aim, _NODES)) is not None:
                return moved
        return self._start.copy()

    def _round(self, x: Vector) -> Vector:
        return np.clip(np.where(self._integrality, np.rint(x) + 0.0, x), self._lower, self._upper)

    def _move(self, aim: Vector, nodes: int) -> Vector | None:
        """Whole numbers change only if the other variables cannot bring the point inside."""
        x = self._round(aim)
        moved = self._project(x, self._rounded)
        if moved is not None or not self._integrality.any():
            return moved
        if (relaxed := self._project(x, self._relaxed)) is None:
            return None
        moved = self._project(self._round(relaxed), self._rounded)
        if moved is None:  # rounding has led back outside, so round away from where x was
            onward = np.where(relaxed < x, np.floor(relaxed), np.ceil(relaxed))
            onward = np.where(self._integrality, onward, relaxed)
            moved = self._project(self._round(onward), self._rounded)
        if moved is not None:
            return moved
        # The aim's own fractions decide between points that are equally far from x.
        near = self._project(np.clip(aim, self._lower, self._upper), self._relaxed)
        near = relaxed if near is None else near
        near = np.where(self._integrality, np.rint(near * _GRID) / _GRID + 0.0, near)
        moved = self._search(near.tobytes(), nodes)
        return None if moved is None else moved.copy()

    def _search_whole(self, point: bytes, nodes: int) -> Vector | None:
        """Solve a mixed-integer program, and again from further inside if it ends a hair out."""
        from .whole_numbers import nearest_whole  # COCO's suite runs without SciPy

        aim, moves = np.frombuffer(point), self._lower < self._upper
        A, b = np.vstack([self._A, self._A_eq]), self._b
        low = np.concatenate([np.full(len(b), -np.inf), self._b_eq])
        for _ in range(3):
            limits = A, low, np.concatenate([b, self._b_eq])
            found = nearest_whole(aim, limits, self._integrality, moves, self._unit, nodes)
            if found is None:
                break
            if (moved := self._project(x := self._round(found), self._rounded)) is not None:
                return moved
            values = self._values(x)
            sides = np.concatenate([self._high, -self._low])
            outside = (np.concatenate([values, -values]) > sides)[sides < np.inf]
            if not outside.any():
                break
            b = b - outside * _CLEARANCE * np.abs(self._A).max(axis=1)
        return None

    def _project(self, x: Vector, frame: _Frame) -> Vector | None:
        for margin in _MARGINS:
            if self._holds(x):
                return x
            y = x + frame.onto @ (self._b_eq - self._A_eq @ x)
            if frame.rows.size:
                rounding = _EPS * (np.abs(self._A) @ np.abs(y) + np.abs(self._b))
                # A warm start would make the last digits depend on the point before.
                step = LeastDistance(frame.rows)(self._b - self._A @ y - margin * rounding)
                if step is None:
                    continue
                y += frame.along @ step.u
            x = np.clip(y, self._lower, self._upper)
        return x if self._holds(x) else None

    def _values(self, x: Vector) -> Vector:
        """The variables and the constraints, rounded as in the user's own A·x."""
        return np.concatenate([x, *(matrix.dot(x) for matrix in self._matrices)])

    def _holds(self, x: Vector) -> bool:
        values = self._values(x)
        if (values < self._low).any() or (values > self._high).any():
            return False
        if not len(self._b_eq):
            return True
        rounding = _EPS * (np.abs(self._A_eq) @ np.abs(x) + np.abs(self._b_eq))
        return bool((np.abs(self._A_eq @ x - self._b_eq) <= _EQUAL_WITHIN * rounding).all())

    def _frame(self, moves: Mask) -> _Frame:
        from scipy.linalg import null_space  # COCO's suite runs without SciPy

        steps = np.diag(self._unit)[:, moves]
        equalities = self._A_eq @ steps
        norms = np.linalg.norm(equalities, axis=1)
        norms[norms == 0] = 1
        equalities /= norms[:, None]
        along = steps @ null_space(equalities) if equalities.size else steps
        rows = self._A @ along
        # An inequality that the equalities fix is left with a row of rounding errors.
        rows[np.linalg.norm(rows, axis=1) < 1e-12 * np.linalg.norm(self._A @ steps, axis=1)] = 0
        return _Frame(steps @ np.linalg.pinv(equalities) / norms, along, rows)
