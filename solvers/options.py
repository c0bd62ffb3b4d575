"""A solver's options: the annotated class attributes with defaults, their values and their help."""

import ast
import inspect
import linecache
import textwrap
import warnings
from collections.abc import Iterator
from enum import Enum
from functools import cache, lru_cache, partial
from itertools import pairwise
from pathlib import PurePath
from typing import Any, ClassVar, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

_NOT_OPTIONS = ("name", "family", "needs", "cannot_work_under")
_HEADING = "Options:\n"


@cache
def option_types(solver: type) -> dict[str, Any]:
    """The annotation of each option, those of base classes first."""
    hints = get_type_hints(solver, include_extras=True)
    names = [k for k in hints if hasattr(solver, k) and k[0] != "_" and k not in _NOT_OPTIONS]
    return {k: hints[k] for k in names if ClassVar not in (hints[k], get_origin(hints[k]))}


def validate(solver: type, key: str, value: Any) -> Any:
    """The value in its option's type, or a `ValueError` that says why it does not fit.

    The check is strict, except that an Enum or a Path may come as a command line or a file has it.
    """
    validator, hint = _validator(solver, key), option_types(solver)[key]
    value = value.item() if isinstance(value, np.generic) else value
    try:
        return validator.validate_python(value)
    except ValidationError:
        value = _from_text(value, hint)
    try:
        return validator.validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].lower()
    choices = [str(member.value) for kind in _subclasses(hint, Enum) for member in kind]
    raise ValueError(f"choose from {', '.join(choices)}" if choices else reason)


@cache
def _validator(solver: type, key: str) -> TypeAdapter[Any]:
    config = ConfigDict(strict=True, allow_inf_nan=False, arbitrary_types_allowed=True)
    return TypeAdapter(option_types(solver)[key], config=config)


def _from_text(value: Any, hint: Any) -> Any:
    """The member or path that a plain value stands for, also within a collection."""
    for kind in _subclasses(hint, Enum):
        for member in kind:
            if str(to_jsonable_python(member.value, fallback=repr)) == str(value):
                return member
        if isinstance(value, str) and value in kind.__members__:
            return kind[value]
    if isinstance(value, list | tuple):
        return type(value)(_from_text(item, hint) for item in value)
    if isinstance(value, dict):
        return {name: _from_text(item, hint) for name, item in value.items()}
    if isinstance(value, str) and not (value == "none" and any(_subclasses(hint, type(None)))):
        return next((kind(value) for kind in _subclasses(hint, PurePath)), value)
    return value


def _subclasses(hint: Any, base: type) -> Iterator[Any]:
    """The subclasses of `base` that an annotation mentions."""
    if isinstance(hint, type) and issubclass(hint, base):
        yield hint
    for argument in get_args(hint):
        yield from _subclasses(argument, base)


def summary(solver: type) -> str:
    """The first paragraph of a solver's docstring, as one line."""
    text = inspect.cleandoc(solver.__doc__ or "")
    return "" if text.startswith(_HEADING) else " ".join(text.partition("\n\n")[0].split())


def descriptions(solver: type) -> dict[str, str]:
    """The string below each option's declaration. A subclass that has none inherits it."""
    found: dict[str, str] = {}
    for base in reversed(solver.__mro__):
        found |= vars(base).get("__option_docs__", {})
    return found


def document(solver: Any) -> None:
    """List the described options in the docstring of a class whose statement is being run.

    Python drops the string below an attribute, so it is read from the source, where there is one.
    What is kept has a dunder name, because those do not count in a solver's fingerprint.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name in ("document", "__init_subclass__", "__new__"):
        frame = frame.f_back
    if frame:
        linecache.checkcache(frame.f_code.co_filename)
        source = "".join(linecache.getlines(frame.f_code.co_filename, frame.f_globals))
        if node := _classes(source).get((solver.__name__, frame.f_lineno)):
            solver.__option_docs__ = dict(_attribute_docs(node))
    text = inspect.cleandoc(solver.__doc__ or "")
    fill = textwrap.TextWrapper(76, initial_indent=" " * 4, subsequent_indent=" " * 8).fill
    lines = [fill(f"{key}: {doc}") for key, doc in descriptions(solver).items()]
    if lines and _HEADING not in text:
        solver.__doc__ = f"{text}\n\n{_HEADING}" + "\n".join(lines)


@lru_cache(maxsize=1)
def _classes(source: str) -> dict[tuple[str, int], ast.ClassDef]:
    try:
        with warnings.catch_warnings(action="ignore"):  # the import has given them already
            nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError):
        return {}
    return {(node.name, node.lineno): node for node in nodes if isinstance(node, ast.ClassDef)}


def _attribute_docs(node: ast.ClassDef) -> Iterator[tuple[str, str]]:
    for pair in pairwise(node.body):
        match pair:
            case (
                ast.AnnAssign(target=ast.Name(key), annotation=hint, value=ast.expr()),
                ast.Expr(ast.Constant(str(text))),
            ) if not (key[0] == "_" or key in _NOT_OPTIONS or "ClassVar" in ast.unparse(hint)):
                yield key, " ".join(text.split())


class OptionSignature:
    """The `__signature__` of a solver's class: its `__init__`, with `**options` spelt out."""

    def __get__(self, instance: object, solver: Any) -> inspect.Signature | None:
        if instance is not None:
            return None
        own = list(inspect.signature(solver.__init__).parameters.values())[1:]
        if own and own[-1].kind is inspect.Parameter.VAR_KEYWORD:
            taken = {parameter.name for parameter in own[:-1]}
            keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
            hints = get_type_hints(solver)
            keys = (key for key in option_types(solver) if key not in taken)
            own[-1:] = (keyword(k, default=getattr(solver, k), annotation=hints[k]) for k in keys)
        return inspect.Signature(own)
