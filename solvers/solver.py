"""The adapter that every solver subclasses."""

import dataclasses
import difflib
import dis
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, ClassVar, Self, dataclass_transform, get_type_hints

import numpy as np

from .options import OptionSignature, document, option_types, validate
from .problem import Problem

_SETTINGS = ("restricted", "feasible_only", "yes_or_no")
_MOST_LISTED = 50  # choices in an error message
_LONGEST = 60  # characters of a wrong value that it repeats


class SolverError(ValueError):
    """A solver cannot be loaded, configured or run. The message is one line, meant for the user."""


@dataclass_transform(kw_only_default=True, eq_default=False)
class Solver(ABC):
    """Subclass this, write `solve`, and declare options as annotated fields with defaults.

    A string below an option describes it for `help` and for `cocons solvers NAME`. The constructor
    takes the options by keyword, and checks each against its annotation. An Enum may be given by
    its value or its name, and a Path as text.

    >>> class Wander(Solver):
    ...     name = "wander"
    ...     step: float = 0.1
    ...     "The standard deviation of a step."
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
    cannot_work_under: ClassVar[Mapping[str, str]] = {}
    """Each of "restricted", "feasible_only" and "yes_or_no" that defeats it, with the reason.

    A campaign with that setting warns before it runs. Write the reason as a clause, such as
    "it takes differences of g".
    """

    __signature__ = OptionSignature()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not cls.__dict__.get("name"):
            cls.name = cls.__name__
        declared: object = cls.cannot_work_under
        if not (isinstance(declared, Mapping) and declared.keys() <= set(_SETTINGS)):
            fix = f"write a dict that gives a reason for any of {', '.join(_SETTINGS)}"
            raise SolverError(f"cannot_work_under of {cls.name} is {abridged(declared)}: {fix}")
        document(cls)

    def __new__(cls, /, *arguments: Any, **options: Any) -> Self:
        """Set the options that a subclass's own `__init__` might fail to pass on."""
        solver = super().__new__(cls)
        if options and cls.__init__ is not Solver.__init__ and not dataclasses.is_dataclass(cls):
            assigned = _assigned_by_init(cls)
            for key, value in options.items():
                if key in option_types(cls) and key not in assigned:
                    with suppress(ValueError):  # its __init__ may convert the value
                        vars(solver)[key] = validate(cls, key, value)
        return solver

    def __init__(self, **options: Any) -> None:
        types = option_types(type(self))
        for key, value in options.items():
            if key not in types:
                check_declared(type(self), key)
                raise SolverError(f"{self.name} has no option {key!r}: {suggest(key, types)}")
            try:
                checked = validate(type(self), key, value)
            except ValueError as error:
                raise SolverError(f"option {key} of {self.name} is {value!r}: {error}") from None
            vars(self).pop(key, None)  # a fingerprint depends on the order of the attributes
            setattr(self, key, checked)

    @property
    def options(self) -> dict[str, Any]:
        """The value of every option, defaults included."""
        return {key: getattr(self, key) for key in option_types(type(self))}

    @abstractmethod
    def solve(self, problem: Problem, rng: np.random.Generator) -> str | None:
        """Make one run from `problem.x0`, and optionally return why it ended.

        It is called again, on the same object, while budget is left. `problem.f` and `problem.g`
        raise once the run is over. Draw all random numbers from `rng`.
        """


def _assigned_by_init(solver: type[Solver]) -> set[str]:
    """The attributes that its constructors set by name. Those must keep their order."""
    inits = filter(inspect.isfunction, (vars(base).get("__init__") for base in solver.__mro__))
    steps = (step for init in inits for step in dis.get_instructions(init))
    return {step.argval for step in steps if step.opname == "STORE_ATTR"}


def check_declared(solver: type[Solver], key: str) -> None:
    """Refuse a name that the solver's author has meant as an option, but has declared by half."""
    if key in option_types(solver) or key.startswith("_") or hasattr(Solver, key):
        return
    hints = get_type_hints(solver)
    if key not in hints and hasattr(solver, key):
        value = getattr(solver, key)
        if not (callable(value) or hasattr(value, "__get__")):
            kind = "object" if value is None else type(value).__name__
            why = f"{key} is no option of {solver.name}, since it has no annotation"
            raise SolverError(f"{why}: write `{key}: {kind} = {abridged(value)}` in the class")
    elif key in hints and not hasattr(solver, key):
        raise SolverError(f"{key} is no option of {solver.name}, as it has no default: give it one")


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


def abridged(value: object) -> str:
    """A value as it fits into a one-line message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "..."
