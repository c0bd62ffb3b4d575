"""A digest of what a Python object does, for solvers and problems that no file stands for.

It covers the user's own code, and the values that this code refers to. Comments, layout, the
file's place and the version of Python do not count, and libraries count by their names alone.
Folders store these digests, so the same object must give the same one in every later release.
"""

import ast
import dis
import hashlib
import linecache
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .source_files import imported_by, is_library

_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_ATOMS = (type(None), bool, int, float, complex, bytes, range, type(...))
_SCIPY_FIELDS = ("fun", "A", "lb", "ub")  # its constraints' other fields vary with its version
# Objects of these modules hold addresses, names or random states that differ in every process.
_PASSING = re.compile(
    r"(numpy\.random|random|ctypes|subprocess|tempfile|threading|concurrent|multiprocessing"
    r"|logging|uuid)\b"
)


def fingerprint(thing: object) -> str:
    return Survey(thing).digest


class Survey:
    """Walks through all that an object refers to."""

    def __init__(self, thing: object) -> None:
        self.modules: dict[str, ModuleType] = {}  # the user's own modules that it has met
        self._seen: dict[int, tuple[int, object]] = {}
        digest, pending = hashlib.sha256(), [thing]
        while pending:
            word, parts = self._split(pending.pop())
            parts = list(parts)
            digest.update(f"{word} {len(parts)};".encode(errors="backslashreplace"))
            pending += reversed(parts)
        self.digest = digest.hexdigest()

    def _split(self, thing: Any) -> tuple[str, Iterable[object]]:
        """A word for the object itself, and the objects that it is made of."""
        if isinstance(thing, np.generic):
            return repr(thing.tolist()), ()
        if type(thing) in _ATOMS:
            return ascii(thing), ()
        if type(thing) is str or isinstance(thing, PurePath):
            return ascii(_without_place(str(thing))), ()
        if type(thing) is tuple:
            return "sequence", thing
        if type(thing) in (set, frozenset):
            return "set", sorted(map(fingerprint, thing))
        if isinstance(thing, ast.AST):
            return type(thing).__name__, _syntax(thing)
        if id(thing) in self._seen:
            return f"as {self._seen[id(thing)][0]}", ()
        self._seen[id(thing)] = len(self._seen), thing  # kept alive, so that its id stays its own
        if type(thing) is list:
            return "sequence", thing
        if type(thing) is dict:
            return "dict", thing.items()
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            content = hashlib.sha256(thing.tobytes()).hexdigest()
            return f"{thing.dtype.str} {thing.shape} {content}", ()
        if isinstance(thing, ModuleType):
            return ("own module" if self._is_own(thing.__name__) else thing.__name__), ()
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, CodeType):
            return thing.co_code.hex(), (thing.co_consts, thing.co_names)
        return "object", _state(thing)

    def _function(self, function: FunctionType) -> tuple[str, Iterable[object]]:
        enclosed = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty cell
                enclosed.append(cell.cell_contents)
        code, space = function.__code__, function.__globals__
        if not self._is_own(space.get("__name__")):
            return function.__qualname__, filter(callable, enclosed)  # what it wraps
        steps = [step for inner in _codes(code) for step in dis.get_instructions(inner)]
        names = sorted({s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        used = [(name, space[name]) for name in names if name in space]
        attributes = sorted({name for inner in _codes(code) for name in inner.co_names})
        modules = [v for v in (*enclosed, *dict(used).values()) if isinstance(v, ModuleType)]
        for module in modules:  # it grows by each sub-module
            if self._is_own(module.__name__):
                found = {name: vars(module)[name] for name in attributes if name in vars(module)}
                used += found.items()
                inner_modules = (v for v in found.values() if isinstance(v, ModuleType))
                modules += [v for v in inner_modules if v not in modules]
        definition = _definition(code)
        imports = imported_by(definition, Path(code.co_filename)) if definition else []
        defaults = function.__defaults__, function.__kwdefaults__
        return "function", (definition or code, defaults, enclosed, used, imports)

    def _class(self, cls: type) -> tuple[str, Iterable[object]]:
        if not self._is_own(cls.__module__):
            return cls.__qualname__, ()
        members = [(name, value) for name, value in vars(cls).items() if _is_written(name, value)]
        return cls.__name__, (cls.__bases__, *sorted(members))

    def _is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        # Released folders digest the bare `cocons` as a user's module, but workers import it.
        if module is None or name in ("__main__", "cocons"):
            return True
        if is_library(module):
            return False
        self.modules[module.__name__] = module
        return True


def _without_place(text: str) -> str:
    """An absolute path counts by its file's name, since projects move between machines."""
    if not (os.path.isabs(text) and os.path.isdir(os.path.dirname(text))):
        return text
    return "/" if os.path.isdir(text) else "/" + os.path.basename(text)


def _is_written(name: str, member: object) -> bool:
    """Whether the author wrote this member of a class, and Python did not add it."""
    if isinstance(member, FunctionType) and name.startswith("__") and name != "__call__":
        generated = member.__code__.co_filename == "<string>" or hasattr(member, "__wrapped__")
        return not (generated or name.startswith("__annotate") or name == "__replace__")
    return not name.startswith(("__", "_abc_")) or name == "__call__"


def _state(thing: Any) -> Iterable[object]:
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, Mapping):
        return ["a mapping"] if thing is os.environ else list(thing.items())
    if _PASSING.match(type(thing).__module__):
        return [type(thing)]
    if type(thing).__module__.startswith("scipy.optimize") and hasattr(thing, "lb"):
        return [getattr(thing, name, None) for name in _SCIPY_FIELDS]
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:  # a lock, an open file, a loaded library
        return [type(thing)]
    if isinstance(reduced, str):  # known by its name, as a function behind a cache is
        return [reduced, getattr(thing, "__wrapped__", None)]
    return [type(thing), *(list(p) if isinstance(p, Iterator) else p for p in reduced)]


def _syntax(node: ast.AST) -> Iterator[object]:
    """Empty fields are left out, since each version of Python adds some."""
    for name, value in ast.iter_fields(node):
        if name == "body" and isinstance(node, ast.FunctionDef) and ast.get_docstring(node):
            value = value[1:]
        if isinstance(node, ast.Constant) and name == "value":
            yield ascii(value)
        elif value and name not in ("ctx", "kind", "annotation", "returns"):
            yield name, tuple(value) if isinstance(value, list) else value


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _definition(code: CodeType) -> _Definition | None:
    """The source of a function, if it is known and has not been edited since it was run."""
    linecache.checkcache(code.co_filename)
    try:
        nodes, compiled = _parse("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return None
    if code not in compiled and os.path.isfile(code.co_filename):
        return None
    # Several lambdas may share a line: it is the innermost one that holds all its instructions.
    places = [(line, at) for line, _, at, end in code.co_positions() if end]
    for node in reversed(nodes.get((code.co_name, code.co_firstlineno), [])):
        first, last = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
        if not isinstance(node, ast.Lambda) or all(first <= place <= last for place in places):
            return node
    return None


@cache
def _parse(text: str) -> tuple[dict[tuple[str, int], list[_Definition]], set[CodeType]]:
    """The functions of a source by name and first line, outer ones first, and their code."""
    tree = ast.parse(text)
    nodes: dict[tuple[str, int], list[_Definition]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            nodes.setdefault(("<lambda>", node.lineno), []).append(node)
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            first = node.decorator_list[0] if node.decorator_list else node
            nodes[node.name, first.lineno] = [node]
    return nodes, set(_codes(compile(tree, "<source>", "exec", dont_inherit=True)))
