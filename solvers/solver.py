"""The adapter that every solver subclasses."""

import difflib
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cache
from typing import Any, ClassVar, dataclass_transform, get_origin, get_type_hints

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from .problem import Problem

_MOST_LISTED = 50  # choices in an error message


class SolverError(ValueError):
    """A solver cannot be loaded, configured or run. The message is one line, meant for the user."""


@dataclass_transform(kw_only_default=True, eq_default=False)
class Solver(ABC):
    """Subclass this, write `solve`, and declare options as annotated fields with defaults.

    >>> class Wander(Solver):
    ...     name = "wander"
    ...     step: float = 0.1
    ...
    ...     def solve(self, problem, rng):
    ...         while True:
    ...             x = problem.x0 + self.step * rng.standard_normal(problem.dimension)
    ...             if (problem.g(x) <= 0).all():
    ...                 problem.f(x)
    >>> Wander(step=2).options
    {'step': 2.0}
    """

    name: ClassVar[str] = ""
    """The label in folders and reports. It defaults to the name of the class."""
    family: ClassVar[str] = "Other"
    """The heading under which `cocons solvers` lists it."""
    needs: ClassVar[str] = "constraint values"
    """What it asks of a problem, for `cocons solvers`."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not cls.__dict__.get("name"):
            cls.name = cls.__name__

    def __init__(self, **options: Any) -> None:
        types = _option_types(type(self))
        for key, value in options.items():
            if key not in types:
                check_declared(type(self), key)
                raise SolverError(f"{self.name} has no option {key!r}: {suggest(key, types)}")
            plain = value.item() if isinstance(value, np.generic) else value
            try:
                setattr(self, key, _validator(type(self), key).validate_python(plain))
            except ValidationError as error:
                reason = error.errors()[0]["msg"].lower()
                raise SolverError(f"option {key} of {self.name} is {value!r}: {reason}") from None

    @property
    def options(self) -> dict[str, Any]:
        """The value of every option, defaults included."""
        return {key: getattr(self, key) for key in _option_types(type(self))}

    @abstractmethod
    def solve(self, problem: Problem, rng: np.random.Generator) -> str | None:
        """Make one run from `problem.x0`, and optionally return why it ended.

        It is called again, on the same object, while budget is left. `problem.f` and `problem.g`
        raise once the run is over. Draw all random numbers from `rng`.
        """


def check_declared(solver: type[Solver], key: str) -> None:
    """Refuse a name that the solver's author has meant as an option, but has declared by half."""
    if key in _option_types(solver) or key.startswith("_") or hasattr(Solver, key):
        return
    hints = get_type_hints(solver)
    if key not in hints and hasattr(solver, key):
        value = getattr(solver, key)
        if not (callable(value) or hasattr(value, "__get__")):
            kind = "object" if value is None else type(value).__name__
            raise SolverError(
                f"{key} is no option of {solver.name}, since it has no annotation: "
                f"write `{key}: {kind} = {reprlib.repr(value)}` in the class"
            )
    elif key in hints and not hasattr(solver, key):
        raise SolverError(
            f"{key} is no option of {solver.name}, since it has no default: give it one"
        )


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the choice nearest to a misspelt word, and all choices."""
    names = list(choices)
    if not names:
        return "there are none"
    near = difflib.get_close_matches(word, names, n=1)
    listed = ", ".join(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        listed += f" and {len(names) - _MOST_LISTED} more"
    return (f"did you mean {near[0]!r}? " if near else "") + f"choose from {listed}"


@cache
def _option_types(cls: type) -> dict[str, Any]:
    return {
        key: hint
        for key, hint in get_type_hints(cls, include_extras=True).items()
        if hasattr(cls, key)
        and not key.startswith("_")
        and key not in Solver.__annotations__
        and ClassVar not in (hint, get_origin(hint))
    }


@cache
def _validator(cls: type, key: str) -> TypeAdapter[Any]:
    config = ConfigDict(strict=True, allow_inf_nan=False, arbitrary_types_allowed=True)
    return TypeAdapter(_option_types(cls)[key], config=config)
