"""A user's problem, checked, before anything is evaluated."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...preprocess.arrays import Vector
from . import scipy_format
from .projector import FeasibleProjector
from .scipy_format import ConstraintBlock, read_start
from .simulator import Simulator


class Formulation:
    """The arguments of `minimize` that describe the problem. Its vectors hold all variables."""

    def __init__(
        self,
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any,
        returns: Any,
        constraints: Any,
        bounds: Any,
        integrality: Any,
        equality_tolerance: float,
    ) -> None:
        self.x0 = read_start(x0)
        if not 0 <= equality_tolerance < np.inf:
            raise ValueError(f"equality_tolerance is {equality_tolerance}: give a number from 0 up")
        self.equality_tolerance = equality_tolerance
        self.integrality = scipy_format.read_integrality(integrality, len(self.x0))
        self.lower, self.upper = self._read_bounds(bounds)
        self.free = self.lower < self.upper  # the variables that a solver sees
        self.args = args if isinstance(args, tuple) else (args,)
        given = scipy_format.read_constraints(constraints, len(self.x0))
        self.simulator = Simulator(fun, self.args, returns, given)
        self.joint = self.simulator.returns is not None
        lows = {name: -np.inf if name == "g" else 0.0 for name in self.simulator.returned}
        self.blocks = given + [ConstraintBlock(name, fun, low, 0.0) for name, low in lows.items()]
        marked = [block for block in given if np.any(block.keep)]
        self.cheap = any(block.matrix is None for block in marked)
        """Whether `keep_feasible` asks that a nonlinear constraint is called before all else."""
        linear = [block for block in marked if block.matrix is not None]
        self.inside: FeasibleProjector | None = None
        """Moves points to where the functions may be called, if `keep_feasible` limits that."""
        if linear or np.any(getattr(bounds, "keep_feasible", False)):
            domain = self.lower, self.upper, self.integrality
            self.inside = FeasibleProjector(linear, *domain, self.x0)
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
        low, high = scipy_format.read_bounds(bounds, len(self.x0))
        lower = np.where(self.integrality, np.ceil(low) + 0.0, low)
        upper = np.where(self.integrality, np.floor(high) + 0.0, high)
        for i in np.flatnonzero(lower > upper):
            why = f"no whole number lies between the bounds {low[i]} and {high[i]} at index {i}"
            raise ValueError(f"{why}: widen them, or change integrality")
        return lower, upper
