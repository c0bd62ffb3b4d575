"""The inside of a worker process."""

import gc
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Self

from threadpoolctl import threadpool_limits

from ...solvers import Solver
from ...solvers.registry import load_solver
from ...solvers.solver import SolverError
from ..errors import CampaignError
from ..planning.campaign import Campaign, Job, Settings
from ..planning.recipes import Recipe
from ..planning.revisions import revision_of
from ..planning.suite_choice import choose_suite
from ..planning.variants import Variant, make_solver, source_of
from ..storage.store import Failed, Outcome
from ..suites import testbed_of
from ..suites.base import Testbed
from .execution import execute

_COLLECT_EVERY = 2.0  # seconds


@dataclass(frozen=True)
class WorkerConfig:
    settings: Settings
    suite: Recipe
    variants: list[Variant]
    trace: bool
    timeout: float | None

    @classmethod
    def of(cls, campaign: Campaign) -> Self:
        suite, variants = campaign.suite.recipe, campaign.variants
        return cls(campaign.settings, suite, variants, campaign.trace, campaign.timeout)

    def for_cluster(self) -> Self:
        variants = [replace(v, recipe=v.recipe.for_cluster()) for v in self.variants]
        return replace(self, suite=self.suite.for_cluster(), variants=variants)


def serve(pipe: Connection, scratch: Path, started: float) -> None:
    """Answer each configuration with a fault or None, and each job with its outcome.

    All is loaded with the configuration, so that later edits do not reach its runs.
    """
    run: Callable[[Job], Outcome] | None = None
    collected_at = time.monotonic()
    while True:
        message: WorkerConfig | Job = pipe.recv()
        if isinstance(message, Job):
            assert run
            # Arrays do not count towards Python's own threshold, so cycles could pile up.
            if time.monotonic() - collected_at > _COLLECT_EVERY:
                gc.collect()
                collected_at = time.monotonic()
            pipe.send(run(message))
        elif run and _has_stale_module(started):
            pipe.send("a module has been edited since this worker imported it")
        else:
            try:
                run = _configure(message, scratch, first=run is None)
                pipe.send(None)
            except (CampaignError, SolverError) as fault:
                pipe.send(f"a worker cannot start: {fault}")


def _configure(config: WorkerConfig, scratch: Path, *, first: bool) -> Callable[[Job], Outcome]:
    testbed = _load_suite(config.suite, scratch / "suite")
    makers = load_solvers(config.variants, scratch)
    if engine := sys.modules.get("cocons.solvers.parts.cma_engine"):
        engine.preload()  # or the first run would be charged with the import
    if first:  # later libraries take their one thread from the environment
        threadpool_limits(1)
        gc.freeze()  # collections need not visit what is imported

    def run(job: Job) -> Outcome:
        try:
            maker = makers[job.label]
            return execute(maker, job.problem, config.settings, scratch, testbed, config.trace)
        except BaseException as error:  # sys.exit() in a solver included
            summary = " ".join(f"{type(error).__name__}: {error}".split())
            return Failed(summary.removesuffix(":")[:500], traceback.format_exc())

    return run


def _has_stale_module(started: float) -> bool:
    """Whether a new process would import other code than this one holds."""
    for module in list(sys.modules.values()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if isinstance(file, str) and "site-packages" not in file:
            with suppress(OSError):
                status = os.stat(file)
                if max(status.st_mtime, status.st_ctime) >= started:
                    return True
    return False


def _load_suite(recipe: Recipe, folder: Path) -> Testbed:
    if recipe.pickled:
        return testbed_of(pickle.loads(recipe.pickled))
    choice = choose_suite(recipe.unpack(folder))
    if choice.recipe.digests() != recipe.digests():
        raise _changed("the suite")
    return choice.testbed


def load_solvers(variants: list[Variant], scratch: Path) -> dict[str, Callable[[], Solver]]:
    """By label, a function that makes a new solver object for each run."""
    classes: dict[str, type[Solver]] = {}
    makers: dict[str, Callable[[], Solver]] = {}
    for variant in variants:
        recipe = variant.recipe
        if recipe.pickled:
            maker, options = pickle.loads(recipe.pickled)
        else:
            if recipe.spec not in classes:
                spec = recipe.unpack(scratch / f"source{len(classes)}")
                classes[recipe.spec] = load_solver(spec)
                if source_of(spec, classes[recipe.spec]).digests() != recipe.digests():
                    raise _changed(variant.label)
            maker, options = classes[recipe.spec], {}
        if revision_of(type(maker) if isinstance(maker, Solver) else maker) != variant.revision:
            raise _changed(variant.label)
        makers[variant.label] = partial(make_solver, maker, variant.given | options)
    return makers


def _changed(what: str) -> CampaignError:
    why = f"it has found another source of {what} than the campaign began with"
    return CampaignError(f"{why}: restore it, and run the same command again")
