"""The database of a campaign's runs, and how a run ends. It is stored whole, or not at all."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from enum import Enum, auto
from functools import partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple, Self

from ..planning.campaign import Job
from ..suites.base import ProblemId

_SCHEMA = """
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    solver TEXT NOT NULL, function INTEGER NOT NULL,
    dimension INTEGER NOT NULL, instance INTEGER NOT NULL,
    finished INTEGER NOT NULL, record TEXT NOT NULL, digest TEXT, trace BLOB, logs BLOB,
    UNIQUE (solver, function, dimension, instance)
)
"""
_KEY = "solver = ? AND function = ? AND dimension = ? AND instance = ?"
_PAGE = 2000  # rows to a query, because a reader holds up the writer
pack, unpack = partial(zlib.compress, level=3), zlib.decompress


class Finished(NamedTuple):
    record: dict[str, Any]  # the run's line in runs.jsonl
    logs: bytes  # the text of its COCO files by suffix, as packed JSON
    digest: str  # equal for runs with equal logs
    trace: bytes | None  # packed JSON lines, or None if no trace was asked for

    @classmethod
    def of(cls, record: dict[str, Any], logs: dict[str, str], trace: bytes | None) -> Self:
        text = json.dumps(logs, sort_keys=True).encode()
        return cls(record, pack(text), hashlib.sha256(text).hexdigest(), trace)


class Failed(NamedTuple):
    error: str  # one line
    traceback: str = ""


Outcome = Finished | Failed


class Addition(Enum):
    NEW = auto()
    IGNORED = auto()  # a failure of a run that has finished before
    DUPLICATE = auto()
    CONFLICT = auto()  # the run has finished before, with other logs


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses the host in file://server/share, and takes it as a part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


class Store:
    """It keeps SQLite's rollback journal, since the write-ahead log fails on network drives."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        address = f"{sqlite_uri(path.resolve())}?mode={'rwc' if create else 'rw'}"
        self._db = sqlite3.connect(address, uri=True, timeout=600)
        try:
            self._db.execute(_SCHEMA if create else "PRAGMA schema_version").fetchall()
        except sqlite3.Error:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def commit(self) -> None:
        self._db.commit()

    def add(self, job: Job, outcome: Outcome) -> Addition:
        """Replace a failure. A finished run stays as it is, but may gain a trace."""
        old = self.get(job)
        if not isinstance(old, Finished):
            self._write(job, outcome)
            return Addition.NEW
        if isinstance(outcome, Failed):
            return Addition.IGNORED
        if outcome.digest != old.digest:
            return Addition.CONFLICT
        if old.trace is None and outcome.trace is not None:
            self._write(job, old._replace(trace=outcome.trace))
        return Addition.DUPLICATE

    def get(self, job: Job) -> Outcome | None:
        query = f"SELECT finished, record, logs, digest, trace FROM runs WHERE {_KEY}"
        for finished, text, *rest in self._db.execute(query, (job.label, *job.problem)).fetchall():
            record = json.loads(text)
            if finished:
                return Finished(record, *rest)
            return Failed(record["error"], record["traceback"])
        return None

    def discard(self, jobs: Iterable[Job]) -> None:
        keys = ((job.label, *job.problem) for job in jobs)
        self._db.executemany(f"DELETE FROM runs WHERE {_KEY}", keys)

    def jobs(self, label: str) -> list[Job]:
        """Those that have finished or failed."""
        query = "SELECT function, dimension, instance FROM runs WHERE solver = ?"
        return [Job(label, ProblemId(*key)) for key in self._db.execute(query, (label,))]

    def copy_to(self, path: Path) -> None:
        with closing(sqlite3.connect(path)) as other:
            self._db.backup(other)

    def has_finished(self, label: str) -> bool:
        query = "SELECT 1 FROM runs WHERE solver = ? AND finished LIMIT 1"
        return bool(self._db.execute(query, (label,)).fetchall())

    def finished_functions(self) -> set[int]:
        query = "SELECT DISTINCT function FROM runs WHERE finished"
        return {function for (function,) in self._db.execute(query).fetchall()}

    def state(self, label: str) -> tuple[int, int | None]:
        """Changes whenever the solver's runs do."""
        query = "SELECT count(*), max(id) FROM runs WHERE solver = ?"
        count, last = self._db.execute(query, (label,)).fetchall()[0]
        return count, last

    def scan(self, label: str) -> Iterator[tuple[ProblemId, bool, bool, dict[str, Any]]]:
        """(problem, finished, traced, record) of each run, by function, dimension and instance."""
        query = (
            "SELECT function, dimension, instance, finished, typeof(trace) = 'blob', record "
            "FROM runs WHERE solver = ? AND (function, dimension, instance) > (?, ?, ?) "
            f"ORDER BY function, dimension, instance LIMIT {_PAGE}"
        )
        problem = ProblemId(0, 0, 0)
        while rows := self._db.execute(query, (label, *problem)).fetchall():
            for *key, finished, traced, record in rows:
                problem = ProblemId(*key)
                yield problem, bool(finished), bool(traced), json.loads(record)

    def _write(self, job: Job, outcome: Outcome) -> None:
        row: tuple[Any, ...]
        if isinstance(outcome, Finished):
            row = True, json.dumps(outcome.record), outcome.digest, outcome.trace, outcome.logs
        else:
            row = False, json.dumps(job.problem._asdict() | outcome._asdict()), None, None, None
        query = "INSERT OR REPLACE INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        self._db.execute(query, (job.label, *job.problem, *row))
