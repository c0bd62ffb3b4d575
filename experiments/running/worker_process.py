"""The inside of a worker process."""

import faulthandler
import gc
import os
import signal
import sys
import time
import traceback
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ...solvers import Solver
from ...solvers.registry import load_solver
from ...solvers.solver import SolverError
from ..planning.campaign import Job, Settings
from ..planning.source_files import find_source
from ..storage.outcomes import Failed, Outcome
from .execution import execute

CRASH_LOG = "crash.txt"
_COLLECT_EVERY = 2.0  # seconds


@dataclass(frozen=True)
class Recipe:
    """How a worker builds one solver variant."""

    spec: str
    options: dict[str, Any]
    digests: dict[str, str]
    files: dict[str, bytes] = field(default_factory=dict)
    """The source, for a worker that does not share our file system."""


@dataclass(frozen=True)
class Brief:
    """All that a worker needs for any job of a campaign."""

    settings: Settings
    recipes: dict[str, Recipe]
    trace: bool
    timeout: float | None


@dataclass
class _State:
    brief: Brief
    scratch: Path
    solvers: dict[str, type[Solver]]
    collected_at: float = 0.0


_state: _State


def detach(scratch: Path) -> int:
    """Lead a process group, so that all that a solver starts can be ended. Return the pid."""
    crash_log = os.open(scratch / CRASH_LOG, os.O_WRONLY | os.O_CREAT)
    faulthandler.enable(crash_log, all_threads=False)
    if sys.platform != "win32":
        os.setsid()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        # A timeout sends SIGTERM: note where the solver hangs, and die, even inside C code.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        faulthandler.register(signal.SIGTERM, crash_log, all_threads=False, chain=True)
    return os.getpid()


def prepare(brief: Brief, scratch: Path) -> str | None:
    """Load every solver now, so that later edits do not reach this worker. Return any fault."""
    global _state
    solvers: dict[str, type[Solver]] = {}
    for label, recipe in brief.recipes.items():
        if recipe.spec in solvers:
            continue
        spec = _unpack(recipe, scratch / f"source{len(solvers)}") if recipe.files else recipe.spec
        try:
            solvers[recipe.spec] = load_solver(spec)
        except SolverError as error:
            return f"a worker cannot load {label}: {error}"
        if find_source(spec, solvers[recipe.spec]).digests() != recipe.digests:
            return (
                f"a worker found another source of {label} than the campaign began with: "
                "restore it, and run the same command again"
            )
    threadpool_limits(1)
    gc.freeze()  # collections need not visit what is imported
    _state = _State(brief, scratch, solvers)
    return None


def work(job: Job) -> Outcome:
    brief = _state.brief
    recipe = brief.recipes[job.label]

    # Arrays do not count towards Python's own threshold, so a solver's cycles could pile up.
    if time.monotonic() - _state.collected_at > _COLLECT_EVERY:
        gc.collect()
        _state.collected_at = time.monotonic()

    def make_solver() -> Solver:
        return _state.solvers[recipe.spec](**deepcopy(recipe.options))

    try:
        return execute(make_solver, job.problem, brief.settings, _state.scratch, trace=brief.trace)
    except BaseException as error:  # sys.exit() in a solver included
        summary = " ".join(f"{type(error).__name__}: {error}".split())
        return Failed(summary.removesuffix(":")[:500], traceback.format_exc())
    finally:
        sys.stdout.flush()  # a worker is killed, not closed, so a solver's prints would be lost


def _unpack(recipe: Recipe, folder: Path) -> str:
    """Write a shipped solver's files, and return the spec that loads them."""
    for name, text in recipe.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    where, _, name = recipe.spec.rpartition(":")
    if where.endswith(".py"):
        sys.path.append(str(folder))
        return f"{folder / next(iter(recipe.files))}:{name}"
    sys.path.insert(0, str(folder))
    return recipe.spec
