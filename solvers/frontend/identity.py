"""What tells one problem from another in a journal, without a look at code that may be mended."""

import dataclasses
import datetime
import hashlib
import json
import pickle
from collections.abc import Callable, Mapping
from decimal import Decimal
from enum import Enum
from numbers import Real
from pathlib import PurePath
from types import SimpleNamespace
from typing import Any

import numpy as np

_LONG = 10_000  # numbers in an array, beyond which it is too slow to digest as text
_KNOWN_BY_TEXT = (bytes, bytearray, complex, range, slice, Decimal, Enum, PurePath)
_TIMES = (datetime.date, datetime.time, datetime.timedelta)


def digest(value: object) -> str:
    """Of the numbers and strings within arrays, lists and dicts. Journals store it."""
    return _hash(_plain(value, lambda other: None))


class ArgumentDigests:
    """Of the `args` of the objective and of each constraint.

    Data, such as a table or a dataclass, is digested by its content. Any other object is digested
    by its pickle, which may change for a harmless reason such as a counter or a cache.
    """

    def __init__(self, arguments: list[Any]) -> None:
        self._objects: list[object] = []
        try:
            content = _plain(arguments, self._content)
        except RecursionError:  # an object that holds itself
            content, self._objects = None, [arguments]
        self.data = _hash(content)
        self.objects: str | None = None
        """None if one of them has no pickle."""
        try:
            pickles = [hashlib.sha256(pickle.dumps(o, 4)).hexdigest() for o in self._objects]
            self.objects = _hash(pickles)
        except Exception:  # a lambda, a lock, an open file
            pass
        self.kinds = ", ".join(sorted({type(o).__name__ for o in self._objects}))
        """The types of those objects, for a message."""
        self.is_plain = not self._objects and self.data == digest(arguments)
        """Whether `digest` sees all there is."""

    def _content(self, value: Any) -> object:
        if value is None:
            return None
        parts: object
        if isinstance(value, _KNOWN_BY_TEXT + _TIMES):
            parts = str(value)
        elif isinstance(value, set | frozenset):
            parts = sorted(json.dumps(_plain(item, self._content)) for item in value)
        elif isinstance(value, SimpleNamespace):
            parts = vars(value)
        elif dataclasses.is_dataclass(value) and not isinstance(value, type):
            fields = [field.name for field in dataclasses.fields(value) if field.compare]
            parts = {name: getattr(value, name, None) for name in fields}
        elif hasattr(type(value), "tocoo"):  # a sparse matrix
            entries = value.tocsr().tocoo()
            parts = [entries.shape, entries.row, entries.col, entries.data]
        elif hasattr(type(value), "to_numpy"):  # a table, with its labels
            labels = [np.asarray(axis) for axis in getattr(value, "axes", ())]
            parts = [np.asarray(value.to_numpy()), labels, getattr(value, "columns", None)]
        else:
            self._objects.append(value)
            parts = None
        return _plain(parts, self._content)


def _hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _plain(value: object, other: Callable[[object], object]) -> object:
    """As JSON can hold it, with `other` for whatever is no number, string, list or dict."""
    if isinstance(value, np.ndarray) and value.size > _LONG and value.dtype.kind in "biuf":
        return hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        pairs = ([_plain(key, other), _plain(item, other)] for key, item in value.items())
        return sorted(pairs, key=json.dumps)
    if isinstance(value, list | tuple):
        return [_plain(item, other) for item in value]
    if isinstance(value, Real):
        return float(value)
    return value if isinstance(value, str) else other(value)
