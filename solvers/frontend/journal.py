"""The journal: one line of JSON for each evaluation. docs/journal.md describes the format."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...preprocess.arrays import Vector
from ..model.formulation import Formulation
from ..model.simulator import EvaluationJob, Values

VERSION = 1
_OPENING = b'{"journal": '
_LONG = 10_000  # numbers in an array, beyond which it is too slow to digest as text
_INFINITY = 1e308  # JSON has none


class JournalEntry(NamedTuple):
    """One line: an evaluation, and what was noted with it."""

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
        self._dimension, self._simulator = len(formulation.x0), formulation.simulator
        self._calls = ("fg",) if formulation.joint else ("f", "g")
        self.entries: list[JournalEntry] = []
        """What the file held when it was opened."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                file.seek(0)
                text = file.read()
                self._size = self._read(text)
                if self._size < len(text):
                    file.truncate(self._size)
                elif self._size > len(text):
                    file.write(b"\n")
        except OSError as error:
            raise ValueError(
                f"cannot open the journal {self.path} ({error.strerror}): give a writable file"
            ) from None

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
            row["problem"] = self._problem
        line = json.dumps(row, allow_nan=False).encode() + b"\n"
        with self.path.open("ab") as file:
            if file.tell() != self._size:
                raise ValueError(
                    f"the journal {self.path} was changed by another search or program: "
                    "give each search its own, and call again to go on"
                )
            file.write(line)
            file.flush()
            self._size += len(line)
            os.fsync(file.fileno())

    def _read(self, text: bytes) -> int:
        """Fill `entries`, and return the size of the whole lines, with their last newline."""
        if not _OPENING.startswith(text[: len(_OPENING)].rstrip(b"\0")):
            raise ValueError(f"{self.path} is not a journal: give another path")
        lines, size = text.removesuffix(b"\n").split(b"\n"), 0
        for number, line in enumerate(lines, 1):
            try:
                row = json.loads(line)
            except ValueError:
                row = None
            if not isinstance(row, dict) and number == len(lines):
                break  # the last line is torn
            if number == 1 and row:
                self._check(row)
            try:
                self.entries.append(self._entry(row))
            except (AttributeError, KeyError, TypeError, ValueError):
                raise ValueError(
                    f"line {number} of the journal {self.path} is damaged: mend or delete that line"
                ) from None
            size += len(line) + 1
        return size

    def _check(self, first: dict[str, Any]) -> None:
        if not isinstance(stored := first.get("problem"), dict):
            raise ValueError(f"{self.path} is not a journal: give another path")
        if first["journal"] != VERSION:
            raise ValueError(
                f"the journal {self.path} has format {first['journal']}, "
                f"and this release reads format {VERSION}: upgrade cocons"
            )
        for key, value in self._problem.items():
            if stored.get(key) != value:
                raise ValueError(
                    f"the journal {self.path} belongs to another problem, with other {key}: "
                    "repeat the call that wrote it, or give another path"
                )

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
    """All that tells problems apart without a look at their code, which may have been mended."""
    limits = [(b.low, b.high, b.matrix) for b in formulation.blocks if b.name not in ("g", "h")]
    return {
        "x0": formulation.x0.tolist(),
        "bounds": [_encode(formulation.lower.tolist()), _encode(formulation.upper.tolist())],
        "integrality": np.flatnonzero(formulation.integrality).tolist(),
        "returns": formulation.simulator.returns,
        "constraints": _digest(limits),
        "args": _digest(formulation.args),
    }


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(_plain(value)).encode()).hexdigest()[:16]


def _plain(value: object) -> object:
    """The numbers and strings within arrays, lists and dicts. Other objects count for nothing."""
    if isinstance(value, np.ndarray) and value.size > _LONG and value.dtype.kind in "biuf":
        return hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return sorted(([_plain(key), _plain(item)] for key, item in value.items()), key=json.dumps)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Real):
        return float(value)
    return value if isinstance(value, str) else None
