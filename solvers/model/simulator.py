"""Call a user's functions, and put what they return into one form."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from ...preprocess.arrays import Vector
from ..solver import abridged
from .scipy_format import ConstraintBlock, read_values

Call = Literal["f", "g", "fg"]  # the objective, all constraints, or one simulation that gives both

_RETURNS = ("f", "f,g", "f,h", "f,g,h")


class EvaluationJob(NamedTuple):
    """One evaluation to make. `x` has the fixed variables too."""

    call: Call
    x: Vector


class Values(NamedTuple):
    """What one evaluation gave, in the user's own signs. Whatever has failed is NaN."""

    f: float
    parts: list[Vector]  # the values of each constraint without a matrix, then those of g and of h
    silent: tuple[str, ...] = ()  # the functions that returned None


class Simulator:
    """All that a worker needs to make an evaluation."""

    def __init__(
        self, fun: Callable[..., Any], args: Any, returns: Any, blocks: list[ConstraintBlock]
    ) -> None:
        self.returns = _read_returns(returns)
        self.fun, self.args = fun, args
        self._functions = [(block.name, block.fun) for block in blocks if block.matrix is None]
        self.returned = [] if self.returns is None else self.returns.split(",")[1:]
        """The names of what `fun` returns after f."""
        self.names = [name for name, _ in self._functions] + self.returned
        """The name of each of the `parts`."""
        self._subjects = [f"the value of {name}" for name in self.names]
        called = (block for block in blocks if block.matrix is None)
        # The number of values of each part, as far as its limits tell.
        self.least_sizes = [max(map(np.size, (b.low, b.high, b.keep))) for b in called]
        self.least_sizes += [1] * len(self.returned)

    def __call__(self, call: Call, x: Vector) -> Values:
        if call == "g":
            return self.read(np.nan, [fun(x.copy()) for _, fun in self._functions])
        value = self.fun(x.copy(), *self.args)
        return self.complete(x, value) if call == "fg" else self.read(value, [])

    def complete(self, x: Vector, value: Any) -> Values:
        """The values at x, given what the simulation has returned there."""
        count = len(self.returned)
        is_sequence = isinstance(value, tuple | list) or np.ndim(value) > 0
        if not count:
            f, rest = value, []
        elif is_sequence and len(value) == count + 1:
            f, *rest = value
        elif is_failure(value):
            f, rest = value, [np.nan] * count
        else:
            raise ValueError(
                f"fun returned {abridged(value)}: with returns={self.returns!r}, "
                f"return the tuple ({self.returns}), or None if the simulation fails"
            )
        return self.read(f, [*(fun(x.copy()) for _, fun in self._functions), *rest])

    def read(self, f: Any, parts: list[Any]) -> Values:
        silent: tuple[str, ...] = ()
        if f is None:
            f, silent = np.nan, ("fun",)
        elif not isinstance(f, float):
            if isinstance(f, tuple) and len(f) > 1 and not self.returned:
                raise ValueError(f"fun returned {len(f)} values: return one, or set returns='f,g'")
            values = read_values(f, "the value of fun")
            if len(values) != 1:
                raise ValueError(f"fun returned {len(values)} values: return one number")
            f = values[0]
        for i, part in enumerate(parts):
            if part is None:
                silent = (*silent, self.names[i])
            parts[i] = read_values(part, self._subjects[i])
        return Values(float(f), parts, silent)


def is_failure(value: Any) -> bool:
    """Whether it is None, or one NaN, +∞ or masked number, in place of a tuple of results."""
    if isinstance(value, tuple | list) or np.ndim(value):
        return False
    try:
        return not read_values(value, "")[0] < np.inf
    except ValueError:
        return False


def _read_returns(returns: Any) -> str | None:
    if returns is None:
        return None
    if not isinstance(returns, str) or (plain := returns.replace(" ", "")) not in _RETURNS:
        choices = ", ".join(map(repr, _RETURNS))
        raise ValueError(f"returns is {abridged(returns)}: choose from {choices}")
    return plain
