"""`Suite`: named problems written in Python, and the rules of a campaign on them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Literal

import numpy as np

from ...solvers.solver import suggest
from ..errors import CampaignError
from .benchmark import Benchmark, is_number
from .cases import Case

_ERRORS = ("relative", "absolute")


@dataclass(frozen=True, eq=False)
class Suite:
    """Named problems, and the rules of a campaign on them.

    >>> suite = Suite("toys", {"bowl": Benchmark(lambda x: x @ x, bounds=[(1, 2)] * 3, f_opt=3)})
    >>> list(suite.problems)
    ['bowl']

    Args:
        name: What folders and reports call the suite.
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
                fix = f"{suggest(str(name), self.problems)}"
                raise ValueError(f"default names no problem {name!r}: {fix}")


def read_cases(suite: Suite, *, try_starts: bool = False) -> dict[str, dict[int, Case]]:
    """Each problem by name and dimension, or else an error that names the first wrong one."""
    cases: dict[str, dict[int, Case]] = {}
    for name, given in suite.problems.items():
        cases[name] = {}
        try:
            for benchmark in given if isinstance(given, Sequence) and given else [given]:
                if not isinstance(benchmark, Benchmark):
                    kind = type(given if isinstance(given, str) else benchmark).__name__
                    raise ValueError(f"it is a {kind}: give a Benchmark(fun, x0, ...)")
                case = Case(name, benchmark, suite.equality_tolerance)
                if cases[name].setdefault(case.dimension, case) is not case:
                    raise ValueError(f"it is given twice in {case.dimension}-D: name each its own")
                if try_starts:
                    case.start(np.random.default_rng(0))
        except (TypeError, ValueError) as error:
            cause = " ".join(str(error).split())
            raise CampaignError(f"problem {name!r} of suite {suite.name!r}: {cause}") from None
    return cases


def _check_name(name: object, of: str) -> None:
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise CampaignError(f"the name of {of} is {name!r}: give one line of printable text")
