"""The one path from a user's functions to checked values, for `minimize` and for campaigns."""

import math

import numpy as np

from ...preprocess.arrays import Vector
from .scipy_format import ConstraintBlock, Layout
from .simulator import Call, Simulator, Values


class FunctionEvaluator:
    """Checks each evaluation against those before it, over one search or one run.

    A part is what one constraint function returns, or the g or the h of a simulation. It has the
    same number of values at every point, except that None or one NaN stands for all of them.
    """

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self.sizes: list[int | None] = [None] * len(simulator.names)
        """The number of values of each part, once it has given any."""
        self.silent: dict[Call, tuple[set[str], int]] = {}
        """For each call, the functions that have only ever returned None, and how often."""
        self.answered: set[Call] = set()  # the calls in which no function has returned None

    def __call__(self, call: Call, x: Vector) -> Values:
        """Evaluate in this process. Exceptions from the user's functions pass through."""
        values = self.simulator(call, x)
        self.accept(call, values)
        return values

    def accept(self, call: Call, values: Values) -> None:
        """Check an evaluation that a worker has made, or that was stored or told."""
        if values.parts:
            self.check_sizes(values)
        if call not in self.answered:
            names, count = self.silent.pop(call, (set(values.silent), 0))
            if names := names.intersection(values.silent):
                self.silent[call] = names, count + 1
            else:
                self.answered.add(call)

    def check_sizes(self, values: Values) -> None:
        """Learn or check the sizes of the parts, and spread each lone NaN over its part."""
        parts = values.parts
        for i, part in enumerate(parts):
            if (size := self.sizes[i]) == len(part):
                continue
            if len(part) == 1 and math.isnan(part[0]):
                parts[i] = np.full(1 if size is None else size, np.nan)
            elif size is None:
                self.sizes[i] = len(part)
            else:
                why = f"{self.simulator.names[i]} has {len(part)} values after {size} before"
                raise ValueError(f"{why}: return the same number at every point")

    def likely_sizes(self) -> list[int]:
        """The sizes of the parts. One that has always failed has as many values as limits."""
        pairs = zip(self.sizes, self.simulator.least_sizes, strict=True)
        return [least if size is None else size for size, least in pairs]

    def fix_sizes(self) -> list[int]:
        """The `likely_sizes`, which are binding from now on."""
        self.sizes[:] = sizes = self.likely_sizes()
        return sizes

    def refuse_silence(self, patience: int = 1, call: Call | None = None) -> None:
        """None is a failed simulation, unless a function has never returned anything else.

        Args:
            patience: The least number of calls that prove this.
            call: The kind of call to judge, or None for all.
        """
        for kind, (names, calls) in self.silent.items():
            if calls >= patience and call in (None, kind):
                why = f"the value of {min(names)} is None at all {calls} points tried"
                fix = "check that it is returned, and that the simulation works at x0"
                raise ValueError(f"{why}: {fix}")


class KeptConstraints:
    """The values of the constraints that are marked `keep_feasible`, as g ≤ 0."""

    def __init__(self, blocks: list[ConstraintBlock], equality_tolerance: float) -> None:
        self._blocks, self._tolerance = blocks, equality_tolerance
        self._evaluator = FunctionEvaluator(Simulator(lambda x: None, (), None, blocks))
        self._layout: Layout | None = None
        self._sizes: list[int] = []

    def __call__(self, x: Vector) -> Vector:
        """Call them in this process, at a point with all variables. A failure gives NaN."""
        parts = self._evaluator("g", x).parts
        if (sizes := self._evaluator.likely_sizes()) != self._sizes or not self._layout:
            self._layout, self._sizes = Layout(self._blocks, sizes, self._tolerance), sizes
        parts = [np.broadcast_to(part, size) for part, size in zip(parts, sizes, strict=True)]
        return self._layout.assemble(x, parts)[self._layout.is_marked]
