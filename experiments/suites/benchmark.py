"""`Benchmark`: how one problem written in Python is described."""

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Benchmark:
    """One problem, given as to `minimize`. The `Suite` that takes it checks it.

    Args:
        fun: The objective, called as `fun(x, *args)`.
        x0: The start; or a function that draws one from the `numpy.random.Generator` that it is
            given; or None for a uniform point within the bounds. It is clipped to the bounds.
        constraints: SciPy's `LinearConstraint`, `NonlinearConstraint` and dicts.
        bounds: A `Bounds`, or a (low, high) pair for each variable with None for no bound.
        f_opt: The optimal value, or None if it is not known.
        args: Further arguments of `fun`.
        returns: "f,g" or "f,g,h" if one call of `fun` gives all of these, with g ≤ 0 and h = 0.
        integrality: Which variables are whole numbers.
    """

    fun: Callable[..., Any]
    x0: ArrayLike | Callable[[np.random.Generator], ArrayLike] | None = None
    _: KW_ONLY
    constraints: Any = ()
    bounds: Any = None
    f_opt: float | None = None
    args: Any = ()
    returns: str | None = None
    integrality: ArrayLike | None = None

    def __post_init__(self) -> None:
        for key in ("constraints", "bounds"):  # each run reads them again
            if isinstance(value := getattr(self, key), Iterator):
                object.__setattr__(self, key, list(value))


def is_number(value: object) -> bool:
    """Whether it is a finite real number, and no truth value."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
