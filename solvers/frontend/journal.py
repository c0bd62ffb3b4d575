"""The journal: one line of JSON for each evaluation. docs/journal-format.md describes it."""

import codecs
import dataclasses
import datetime
import hashlib
import json
import math
import os
import pickle
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from numbers import Real
from pathlib import Path, PurePath
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...preprocess.arrays import Vector
from ..model.formulation import Formulation
from ..model.simulator import EvaluationJob, Values

VERSION = 1
_OPENING = b'{"journal": '
_BLANK = b" \t\r\n\0\x1a"  # a crash may leave zeros, and DOS tools end a file with Ctrl-Z
_INFINITY = 1e308  # JSON has none


class JournalEntry(NamedTuple):
    job: EvaluationJob
    values: Values
    notes: dict[str, Any]


class Journal:
    """Reads a file of evaluations of this problem, and adds to it. It holds no file open."""

    def __init__(self, path: Any, formulation: Formulation) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"journal is {path!r}: give the path of a file")
        self.path = Path(path).expanduser().absolute()  # a simulator may change the directory
        self._problem = _describe(formulation)
        further = [block.args for block in formulation.blocks if block.matrix is None]
        self._arguments = ArgumentDigests([formulation.args, further])
        self._was_covered = self._arguments.is_plain and not any(map(list, further))
        self._doubt: str | None = None
        self._dimension, self._simulator = len(formulation.x0), formulation.simulator
        self._calls = ("fg",) if formulation.joint else ("f", "g")
        self.entries: list[JournalEntry] = []  # what the file held when it was opened
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                file.seek(0)
                text = file.read()
                self._size = self._read(text)
                if self._size < len(text):
                    file.truncate(self._size)
                if self._size and text[self._size - 1] not in b"\r\n":
                    self._size += file.write(b"\n")
        except OSError as error:
            why = f"cannot open the journal {self.path} ({error.strerror})"
            raise ValueError(f"{why}: give a writable file") from None
        if self._doubt:
            advice = "if the problem is not the same, give another path"
            warnings.warn(f"the journal {self.path} {self._doubt}: {advice}", stacklevel=4)

    def append(self, job: EvaluationJob, values: Values, notes: Mapping[str, Any]) -> None:
        """Return once the evaluation is on disk."""
        row: dict[str, Any] = {} if self._size else {"journal": VERSION}
        row |= {"call": job.call, "x": job.x.tolist()}
        if job.call != "g":
            row["f"] = _encode([values.f])[0]
        if job.call != "f":
            parts = [_encode(part.tolist()) for part in values.parts]
            count = len(parts) - len(self._simulator.returned)
            row |= dict(zip(self._simulator.returned, parts[count:], strict=True))
            if count:
                row["constraints"] = parts[:count]
        row |= notes
        if not self._size:
            digests = {"data": self._arguments.data, "objects": self._arguments.objects}
            row["problem"] = self._problem | digests
        line = json.dumps(row, allow_nan=False).encode() + b"\n"
        with self.path.open("ab") as file:
            if file.tell() != self._size:
                why = f"the journal {self.path} was changed by another search or program"
                raise ValueError(f"{why}: give each search its own, and call again to go on")
            file.write(line)
            file.flush()
            self._size += len(line)
            os.fsync(file.fileno())

    def _read(self, text: bytes) -> int:
        """Fill `entries`, and return the size of the file up to the end of the last of them."""
        lines, end, size = [], 0, 0
        for number, line in enumerate(text.splitlines(keepends=True), 1):
            end += len(line)
            if content := line.removeprefix(codecs.BOM_UTF8).strip(_BLANK):
                lines.append((number, content, end))
        for number, line, end in lines:
            try:
                row = json.loads(line)
            except ValueError:
                row = None
            if not self.entries and isinstance(row, dict):
                self._check(row)
            elif not (self.entries or _OPENING.startswith(line[: len(_OPENING)])):
                raise self._no_journal()
            if not isinstance(row, dict) and number == lines[-1][0] and _is_torn(line):
                break
            try:
                self.entries.append(self._entry(row))
            except (AttributeError, KeyError, TypeError, ValueError):
                way = "mend or delete" if self.entries else "mend"  # the first names the problem
                why = f"line {number} of the journal {self.path} is damaged"
                raise ValueError(f"{why}: {way} that line") from None
            size = end
        return size

    def _no_journal(self) -> ValueError:
        return ValueError(f"{self.path} is not a journal in UTF-8: give another path")

    def _check(self, first: dict[str, Any]) -> None:
        if not isinstance(stored := first.get("problem"), dict) or "journal" not in first:
            raise self._no_journal()
        if first["journal"] != VERSION:
            raise ValueError(
                f"the journal {self.path} has format {first['journal']!r}, "
                f"and this release reads format {VERSION}: upgrade cocons"
            )
        arguments = self._arguments
        facts = [(key, stored.get(key), value) for key, value in self._problem.items()]
        for key, old, new in [*facts, ("args", stored.get("data", arguments.data), arguments.data)]:
            if old != new:
                why = f"the journal {self.path} belongs to another problem, with other {key}"
                raise ValueError(f"{why}: repeat the call that wrote it, or give another path")
        if "data" not in stored:
            if not self._was_covered:
                self._doubt = "is of an earlier release, and cannot tell whether args have changed"
        elif arguments.objects is None:
            self._doubt = f"cannot tell whether the {arguments.kinds} in args has changed"
        elif stored.get("objects") != arguments.objects:
            self._doubt = f"was written with another state of the {arguments.kinds} in args"

    def _entry(self, row: Any) -> JournalEntry:
        call, x = row.pop("call"), np.array(row.pop("x"), dtype=float)
        f = math.nan if call == "g" else float(_decode([row.pop("f")])[0])
        parts = []
        if call != "f":
            stored = [*row.pop("constraints", []), *map(row.pop, self._simulator.returned)]
            parts = [_decode(part) for _, part in zip(self._simulator.names, stored, strict=True)]
        if call not in self._calls or x.shape != (self._dimension,) or not np.isfinite(x).all():
            raise ValueError
        return JournalEntry(EvaluationJob(call, x), Values(f, parts), row)


def _encode(values: list[float]) -> list[float | None]:
    return [None if math.isnan(v) else min(max(v, -_INFINITY), _INFINITY) for v in values]


def _decode(values: list[float | None]) -> Vector:
    array = np.array(values, dtype=float).reshape(len(values))
    return np.where(np.abs(array) >= _INFINITY, np.copysign(np.inf, array), array)


def _describe(formulation: Formulation) -> dict[str, Any]:
    limits = [(b.low, b.high, b.matrix) for b in formulation.blocks if b.name not in ("g", "h")]
    return {
        "x0": formulation.x0.tolist(),
        "bounds": [_encode(formulation.lower.tolist()), _encode(formulation.upper.tolist())],
        "integrality": np.flatnonzero(formulation.integrality).tolist(),
        "returns": formulation.simulator.returns,
        "constraints": digest(limits),
        "args": digest(formulation.args),
    }


def _is_torn(line: bytes) -> bool:
    """Whether a line that cannot be read holds less than one whole evaluation."""
    is_closed = line.count(b"}") > (b'"problem"' in line)  # only that key has braces of its own
    return (b"\0" in line or not is_closed) and line.count(b'"call"') <= 1


_LONG = 10_000  # numbers in an array, beyond which it is too slow to digest as text
_KNOWN_BY_TEXT = (bytes, bytearray, complex, range, slice, Decimal, Enum, PurePath)
_TIMES = (datetime.date, datetime.time, datetime.timedelta)


def digest(value: object) -> str:
    """Of the numbers and strings within arrays, lists and dicts. Journals store it."""
    return _hash(_plain(value, lambda other: None))


class ArgumentDigests:
    """Of the `args` of the objective and of each constraint. Code may be mended, so it has none.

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
        self.objects: str | None = None  # None if one of them has no pickle
        with suppress(Exception):  # a lambda, a lock, an open file
            pickles = [hashlib.sha256(pickle.dumps(o, 4)).hexdigest() for o in self._objects]
            self.objects = _hash(pickles)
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
