"""Write data/ and traces/ from the database, as one serial COCO loop would have."""

import json
import shutil
import zlib
from contextlib import ExitStack, suppress
from itertools import groupby
from pathlib import Path
from typing import IO

from ..errors import CampaignError, Notify
from ..planning.campaign import Job
from ..suites.base import ALGORITHM_ID, Testbed, data_stem
from .folder import Folder
from .store import Finished, Store, unpack


def publish(folder: Folder, store: Store, notify: Notify) -> None:
    with folder.frozen(notify):
        assemble(folder, store)


def assemble(folder: Folder, store: Store) -> None:
    """Rebuild the folders of each solver whose runs or files have changed. Hold `frozen`."""
    staging = folder.work / "staging"
    manifest = folder.manifest()
    suite = manifest.testbed()
    for label, solver in manifest.solvers.items():
        data, traces, stamp = _paths(folder, solver.folder)
        state = store.state(label)
        with suppress(FileNotFoundError):
            if stamp.read_text() == _fingerprint(state, data, traces):
                continue
        shutil.rmtree(staging, ignore_errors=True)
        try:
            _write_solver(store, suite, label, solver.folder, staging)
            for target in (data, traces):
                # A reader finds the old folder, the new one, or for an instant none: no mixture.
                new = staging / target.parent.name
                if target.exists():
                    target.rename(new.with_suffix(".old"))
                if new.exists():
                    target.parent.mkdir(exist_ok=True)
                    new.rename(target)
            stamp.write_text(_fingerprint(state, data, traces))
        except zlib.error:
            raise CampaignError(f"{folder.database} is damaged: restore it from a copy") from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def remove_data(folder: Folder, name: str) -> None:
    """Remove all that was assembled for one solver. Hold `frozen`."""
    data, traces, stamp = _paths(folder, name)
    stamp.unlink(missing_ok=True)
    for path in (data, traces):
        if path.exists():
            shutil.rmtree(path)


def _paths(folder: Folder, name: str) -> tuple[Path, Path, Path]:
    return folder.path / "data" / name, folder.path / "traces" / name, folder.work / f"{name}.stamp"


def _write_solver(store: Store, suite: Testbed, label: str, name: str, staging: Path) -> None:
    data, traces = staging / "data", staging / "traces"
    data.mkdir(parents=True)
    with _create(data / "runs.jsonl") as runs, _create(data / "failures.jsonl") as failures:
        for (function, dimension), rows in groupby(store.scan(label), lambda row: row[0][:2]):
            with _CocoFiles(data, function, dimension, name) as cell:
                for problem, finished, _, record in rows:
                    outcome = store.get(Job(label, problem)) if finished else None
                    if not isinstance(outcome, Finished):
                        record["function_name"] = suite.names[function]
                        print(json.dumps(record), file=failures)
                        continue
                    print(json.dumps(record), file=runs)
                    cell.add(json.loads(unpack(outcome.logs)))
                    if outcome.trace and (trace := unpack(outcome.trace)):
                        traces.mkdir(exist_ok=True)
                        (traces / "f{}_d{}_i{}.jsonl".format(*problem)).write_bytes(trace)


class _CocoFiles(ExitStack):
    """The files of one function in one dimension, which take one run after another."""

    def __init__(self, data: Path, function: int, dimension: int, name: str) -> None:
        super().__init__()
        self._info = data / f"bbobexp_f{function}.info"
        self._stem = data / data_stem(function, dimension)
        self._name = name
        self._files: dict[str, IO[str]] = {}

    def add(self, logs: dict[str, str]) -> None:
        info = logs.pop("info")
        if self._files:
            info = info[info.rindex(", ") :]  # just ", instance:evaluations|error"
        else:
            info = info.replace(ALGORITHM_ID, f"algId = '{self._name}'")
            info = f"\n{info}" if self._info.exists() else info
            self._stem.parent.mkdir(exist_ok=True)
            self._files["info"] = self.enter_context(_create(self._info))
            for suffix in logs.keys() & {"dat", "tdat", "rdat", "mdat"}:
                self._files[suffix] = self.enter_context(_create(Path(f"{self._stem}.{suffix}")))
        for suffix, file in self._files.items():
            file.write(info if suffix == "info" else logs[suffix])


def _create(path: Path) -> IO[str]:
    return path.open("a", encoding="utf-8", newline="\n")


def _fingerprint(state: tuple[int, int | None], *folders: Path) -> str:
    sizes = [path.stat().st_size for f in folders for path in f.rglob("*") if path.is_file()]
    return f"{state} {len(sizes)} {sum(sizes)}"
