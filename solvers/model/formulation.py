"""A user's problem, checked, before anything is evaluated."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...preprocess.arrays import Vector
from .projector import FeasibleProjector
from .scipy_format import (
    ConstraintBlock,
    read_bounds,
    read_constraints,
    read_integrality,
    real_vector,
)
from .simulator import Simulator


class Formulation:
    """The arguments of `minimize` that describe the problem. Its vectors hold all variables."""

    def __init__(
        self,
        fun: Callable[..., Any],
        x0: ArrayLike,
        *,
        args: Any,
        returns: Any,
        constraints: Any,
        bounds: Any,
        integrality: Any,
        equality_tolerance: float,
    ) -> None:
        self.x0 = real_vector(x0, "x0")
        if not len(self.x0) or not np.isfinite(self.x0).all():
            raise ValueError("x0 is empty or not finite: give a finite number for each variable")
        if not 0 <= equality_tolerance < math.inf:
            raise ValueError(f"equality_tolerance is {equality_tolerance}: give a number from 0 up")
        self.equality_tolerance = equality_tolerance
        self.integrality = read_integrality(integrality, len(self.x0))
        self.lower, self.upper = self._read_bounds(bounds)
        self.free = self.lower < self.upper
        """The variables that a solver sees."""
        self.args = args if isinstance(args, tuple) else (args,)
        given = read_constraints(constraints, len(self.x0))
        self.simulator = Simulator(fun, self.args, returns, given)
        self.joint = self.simulator.returns is not None
        self.blocks = given + [
            ConstraintBlock(name, fun, -math.inf if name == "g" else 0.0, 0.0)
            for name in self.simulator.returned
        ]
        marked = [block for block in given if np.any(block.keep)]
        self.cheap = any(block.matrix is None for block in marked)
        """Whether `keep_feasible` asks that a nonlinear constraint is called before all else."""
        linear = [block for block in marked if block.matrix is not None]
        self.inside: FeasibleProjector | None = None
        """Moves points to where the functions may be called, if `keep_feasible` limits that."""
        if linear or np.any(getattr(bounds, "keep_feasible", False)):
            self.inside = FeasibleProjector(
                linear, self.lower, self.upper, self.integrality, self.x0
            )
        self.start = self.admissible(self.x0)
        self._all_free = bool(self.free.all())

    def admissible(self, x: Vector) -> Vector:
        """The nearest point that meets the bounds, `integrality` and `keep_feasible`."""
        x = np.clip(np.where(self.integrality, np.rint(x) + 0.0, x), self.lower, self.upper)
        return self.inside(x) if self.inside else x

    def whole(self, x: Vector) -> Vector:
        """A solver's point with the fixed variables put back. It may be the same array."""
        if self._all_free:
            return x
        point = self.start.copy()
        point[self.free] = x
        return point

    def _read_bounds(self, bounds: Any) -> tuple[Vector, Vector]:
        low, high = read_bounds(bounds, len(self.x0))
        lower = np.where(self.integrality, np.ceil(low) + 0.0, low)
        upper = np.where(self.integrality, np.floor(high) + 0.0, high)
        for i in np.flatnonzero(lower > upper):
            raise ValueError(
                f"no whole number lies between the bounds {low[i]} and {high[i]} at index {i}: "
                "widen them, or change integrality"
            )
        return lower, upper
