"""Send a user's functions to another process, where they see that process's own set-up.

cloudpickle sends the functions of a script or notebook with copies of the global variables that
they use. Those copies would hide whatever a pool's initializer has prepared in the worker.
"""

import dis
import inspect
import io
import pickle
from collections.abc import Iterator
from numbers import Number
from types import CodeType, FunctionType
from typing import Any

import cloudpickle

_SCRIPT = ("__main__", "__mp_main__")  # the second in a worker that was spawned


def pack(thing: object) -> bytes:
    """By value as far as it is defined in the script, or else as a pool itself would send it."""
    pickler = _ScriptPickler(stream := io.BytesIO())
    try:
        pickler.dump((thing, pickler.definitions))  # the first fills the second
    except Exception as error:
        try:  # a global may be a connection, of which an initializer opens one in each worker
            return pickle.dumps((pickle.dumps(thing), str(error)))
        except Exception:
            raise _cannot_send(error) from None
    return stream.getvalue()


def unpack(packed: bytes) -> Any:
    """What was packed, with the variables that this worker's initializer has set or changed."""
    initializer = _initializer()
    own = initializer.__globals__ if initializer else {}
    prepared = {name: own[name] for name in _prepared_by(initializer)} if initializer else {}
    # Unpickling may reset the attributes of a class that a forked worker has inherited.
    attributes = {name: dict(vars(v)) for name, v in prepared.items() if _is_definition(v)}
    data = {name: value for name, value in prepared.items() if name not in attributes}
    thing, definitions = pickle.loads(packed)
    if isinstance(definitions, str):
        if not initializer:
            raise _cannot_send(definitions)
        return pickle.loads(thing)
    for copy in definitions:
        if isinstance(copy, FunctionType):
            copy.__globals__.update(own | copy.__globals__ | data)
        for name, value in attributes.get(copy.__qualname__, {}).items():
            if not (name.startswith(("__", "_abc_")) or hasattr(value, "__get__")):
                setattr(copy, name, value)
    return thing


def _cannot_send(cause: object) -> ValueError:
    fix = "open files and connections inside them, or pass a ThreadPoolExecutor's map"
    return ValueError(f"the functions cannot be sent to workers ({cause}): {fix}")


class _ScriptPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Lists the script's functions and classes as it meets them."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.definitions: list[object] = []

    def reducer_override(self, obj: object) -> Any:
        if _is_definition(obj):
            self.definitions.append(obj)
        return super().reducer_override(obj)


def _is_definition(value: object) -> bool:
    if isinstance(value, FunctionType):
        return value.__globals__.get("__name__") in _SCRIPT
    is_class = isinstance(value, type) and not hasattr(value, "__members__")
    return is_class and value.__module__ in _SCRIPT


def _initializer() -> FunctionType | None:
    """That of the pool that runs this process, if it is one of the script's functions.

    No pool tells it, and the caller may have wrapped the pool's `map`. But it is an argument of
    the worker's main loop, both in `multiprocessing` and in `concurrent.futures`.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if "initializer" in frame.f_code.co_varnames[: frame.f_code.co_argcount]:
            found = frame.f_locals.get("initializer")
            found = getattr(found, "func", found)  # a partial
            found = getattr(found, "__func__", found)  # a method
            return found if isinstance(found, FunctionType) and _is_definition(found) else None
    return None


def _prepared_by(initializer: FunctionType) -> set[str]:
    """The globals that it and its helpers assign, and those they use that can change in place."""
    own, prepared = initializer.__globals__, set[str]()
    pending: list[Any] = [initializer]
    while pending:
        definition = pending.pop()
        members = vars(definition).values() if isinstance(definition, type) else [definition]
        functions = (inspect.unwrap(m) if callable(m) else m for m in members)
        for step in (s for f in functions if _is_definition(f) for s in _steps(f)):
            name = step.argval
            if step.opname == "LOAD_GLOBAL" and name == "globals":
                return set(own)
            if not step.opname.endswith("_GLOBAL") or name not in own or name in prepared:
                continue
            if step.opname == "STORE_GLOBAL" or not isinstance(own[name], Number | str):
                prepared.add(name)
                pending += filter(_is_definition, [own[name], type(own[name])])
    return prepared


def _steps(function: Any) -> Iterator[dis.Instruction]:
    code = getattr(function, "__code__", function)
    if isinstance(code, CodeType):
        yield from dis.get_instructions(code)
        for constant in code.co_consts:
            yield from _steps(constant)
