"""`Suite` and `Benchmark`: how problems written in Python are described."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...solvers.solver import suggest
from ..errors import CampaignError

_ERRORS = ("relative", "absolute")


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


@dataclass(frozen=True, eq=False)
class Suite:
    """Named problems, and the rules of a campaign on them.

    >>> suite = Suite("toys", {"bowl": Benchmark(lambda x: x @ x, bounds=[(1, 2)] * 3, f_opt=3)})
    >>> list(suite.problems)
    ['bowl']

    Args:
        problems: By name, a `Benchmark`, or a list of them with one for each dimension. They are
            numbered from 1 in this order. Folders store the numbers, so only ever append.
        equality_tolerance: An equality holds when it is off by at most this.
        inequality_tolerance: The same for inequalities and bounds. Solvers are not told of it.
        error: "relative" divides f − f_opt by |f_opt|, unless that is 0. "absolute" does not.
        default: The names of the problems that run when none are selected. None is all.
        instances, budget, target, patience, max_restarts: The defaults of a campaign.

    Raises:
        ValueError: With the problem's name and the cause, for whatever is wrong and shows without
            a call of the objective or the constraints.
    """

    name: str
    problems: Mapping[str, Benchmark | Sequence[Benchmark]]
    _: KW_ONLY
    equality_tolerance: float = 1e-8
    inequality_tolerance: float = 0.0
    error: Literal["relative", "absolute"] = "relative"
    default: Sequence[str] | None = None
    instances: int = 15
    budget: float = 1e3
    target: float = 1e-6
    patience: int | None = None
    max_restarts: int | None = None

    def __post_init__(self) -> None:
        from .cases import read_cases  # which imports this module

        _check_name(self.name, "a suite")
        try:
            self._check_rules()
            self._check_names()
        except ValueError as error:
            raise CampaignError(f"suite {self.name!r}: {error}") from None
        object.__setattr__(self, "problems", dict(self.problems))
        read_cases(self)

    def _check_rules(self) -> None:
        for key in ("equality_tolerance", "inequality_tolerance", "budget", "target"):
            value, positive = getattr(self, key), key in ("budget", "target")
            if not (is_number(value) and (value > 0 if positive else value >= 0)):
                wanted = "above 0" if positive else "from 0 up"
                raise ValueError(f"{key} is {value!r}: give a finite number {wanted}")
            object.__setattr__(self, key, float(value))
        for key, least in (("instances", 1), ("patience", 1), ("max_restarts", 0)):
            if (value := getattr(self, key)) is None and key != "instances":
                continue
            if not (is_number(value) and isinstance(value, Integral) and int(value) >= least):
                raise ValueError(f"{key} is {value!r}: give a whole number from {least} up")
            object.__setattr__(self, key, int(value))
        if self.error not in _ERRORS:
            raise ValueError(f"error is {self.error!r}: {suggest(str(self.error), _ERRORS)}")

    def _check_names(self) -> None:
        if not isinstance(self.problems, Mapping) or not self.problems:
            raise ValueError("it has no named problems: give a dict like {'name': Benchmark(...)}")
        seen: dict[str, str] = {}
        for name in self.problems:
            _check_name(name, "a problem")
            if (twin := seen.setdefault(name.casefold(), name)) != name:
                raise ValueError(f"the names {twin!r} and {name!r} differ only in case: change one")
        if self.default is None:
            return
        if isinstance(self.default, str) or not isinstance(self.default, Sequence):
            raise ValueError(f"default is {self.default!r}: give a list of names, or None for all")
        for name in self.default or [""]:
            if name not in self.problems:
                raise ValueError(
                    f"default names no problem {name!r}: {suggest(str(name), self.problems)}"
                )


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _check_name(name: object, of: str) -> None:
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise CampaignError(f"the name of {of} is {name!r}: give one line of printable text")
