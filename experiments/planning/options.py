"""From the values that a file or a command line can hold to a solver with these options."""

import inspect
import re
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from pathlib import Path, PurePath
from typing import Any, Self

from pydantic_core import to_jsonable_python

from ...solvers import Solver
from ...solvers.options import option_types, validate
from ...solvers.solver import SolverError, suggest
from .fingerprints import fingerprint


class TextInFile(str):
    """An option's text in a campaign file. If it is a path, it starts at the file's `folder`."""

    folder: Path

    def __new__(cls, text: str, folder: Path = Path()) -> Self:
        value = super().__new__(cls, text)
        value.folder = folder
        return value


def build(solver: type[Solver], options: Mapping[str, Any]) -> Solver:
    try:
        return solver(**typed(solver, options))
    except SolverError:
        raise
    except Exception as error:
        why = f"cannot create {solver.name} ({type(error).__name__}: {error})"
        raise SolverError(f"{why}: mend its options or its __init__") from error


def adapt(solver: type[Solver], key: str, value: Any) -> Any:
    """TOML has no None, tuple or path, and reads 1e3 as a float: try those if the option asks."""
    meant: Any
    if isinstance(value, list):
        value = [str(item) if isinstance(item, TextInFile) else item for item in value]
        meant = tuple(value)
    elif isinstance(value, tuple):
        meant = list(value)
    elif isinstance(value, float) and value.is_integer():
        meant = int(value)
    elif type(value) in (str, TextInFile):
        return _adapt_text(solver, key, str(value), getattr(value, "folder", Path()))
    else:
        return value
    return meant if _try(solver, key, value) is None and _try(solver, key, meant) else value


def accepts(solver: type[Solver], key: str, value: Any) -> bool:
    return _try(solver, key, adapt(solver, key, value)) is not None


def has_own_init(solver: type[Solver]) -> bool:
    return solver.__init__ is not Solver.__init__


def check_effect(solver: Solver, given: Mapping[str, Any]) -> None:
    """Refuse an option that the solver's own `__init__` has dropped or overwritten."""
    kind, options = type(solver), solver.options
    if not has_own_init(kind):
        return
    named = inspect.signature(kind.__init__).parameters
    for key, value in typed(kind, given).items():
        if key in options:
            default = named[key].default if key in named else getattr(kind, key)
            if as_json(value) in (as_json(options[key]), as_json(default)):
                continue
        elif key in named:
            continue
        try:
            without = build(kind, {other: given[other] for other in given if other != key})
        except SolverError:
            continue
        if key in options and as_json(without.options[key]) == as_json(options[key]):
            raise SolverError(
                f"{kind.name} would not keep {key}={given[key]!r}, since its own __init__ drops "
                f"it: call super().__init__(**options) there, and do not assign self.{key}"
            )
        if key not in options and fingerprint(vars(without)) == fingerprint(vars(solver)):
            raise SolverError(f"{kind.name} has no option {key!r}: {suggest(key, options)}")


def typed(solver: type[Solver], options: Mapping[str, Any]) -> dict[str, Any]:
    """With Enums and Paths for their texts, since a solver's own `__init__` may not make them."""
    result = dict(options)
    for key in options.keys() & option_types(solver) if has_own_init(solver) else ():
        with suppress(ValueError):
            if isinstance(value := validate(solver, key, options[key]), Enum | PurePath):
                result[key] = value
    return result


def as_json(value: Any) -> Any:

    def describe(value: object) -> str:
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))

    return to_jsonable_python(value, fallback=describe, inf_nan_mode="strings")


def _adapt_text(solver: type[Solver], key: str, text: str, folder: Path) -> str | None:
    built = _try(solver, key, text)
    if built is None:
        return None if text == "none" and _try(solver, key, None) else text
    is_path = isinstance(built.options.get(key), PurePath)
    return str(folder / Path(text).expanduser()) if is_path else text


def _try(solver: type[Solver], key: str, value: Any) -> Solver | None:
    """The solver with this one option, if it takes the value."""
    with suppress(SolverError):
        check_effect(built := build(solver, {key: value}), {key: value})
        return built
    return None
