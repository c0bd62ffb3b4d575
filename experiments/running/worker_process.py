"""The inside of a worker process."""

import gc
import pickle
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self

from threadpoolctl import threadpool_limits

from ...solvers import Solver
from ...solvers.registry import load_solver
from ...solvers.solver import SolverError
from ..errors import CampaignError
from ..planning.campaign import Campaign, Job, Settings
from ..planning.recipes import Recipe
from ..planning.revisions import revision_of
from ..planning.suite_choice import choose_suite
from ..planning.variants import Variant, source_of
from ..storage.outcomes import Failed, Outcome
from ..suites import testbed_of
from ..suites.base import Testbed
from .execution import execute

_COLLECT_EVERY = 2.0  # seconds


class Pipe(Protocol):
    def send(self, message: Any, /) -> None: ...

    def recv(self) -> Any: ...


@dataclass(frozen=True)
class WorkerConfig:
    """All that a worker needs for any job of a campaign."""

    settings: Settings
    suite: Recipe
    variants: list[Variant]
    trace: bool
    timeout: float | None

    @classmethod
    def of(cls, campaign: Campaign) -> Self:
        suite, variants = campaign.suite.recipe, campaign.variants
        return cls(campaign.settings, suite, variants, campaign.trace, campaign.timeout)


def serve(pipe: Pipe, scratch: Path) -> None:
    """Answer the config with a fault or None, and each job with its outcome.

    All is loaded at the start, so that later edits do not reach this worker.
    """
    config: WorkerConfig = pipe.recv()
    try:
        testbed = _load_suite(config.suite, scratch / "suite")
        makers = _load_solvers(config.variants, scratch)
    except (CampaignError, SolverError) as fault:
        pipe.send(f"a worker cannot start: {fault}")
        return
    if engine := sys.modules.get("cocons.solvers.parts.cma_engine"):
        engine.preload()  # or the first run would be charged with the import
    threadpool_limits(1)
    gc.freeze()  # collections need not visit what is imported
    pipe.send(None)

    collected_at = time.monotonic()
    while True:
        job: Job = pipe.recv()
        # Arrays do not count towards Python's own threshold, so a solver's cycles could pile up.
        if time.monotonic() - collected_at > _COLLECT_EVERY:
            gc.collect()
            collected_at = time.monotonic()
        outcome: Outcome
        try:
            outcome = execute(
                makers[job.label],
                job.problem,
                config.settings,
                scratch,
                testbed=testbed,
                trace=config.trace,
            )
        except BaseException as error:  # sys.exit() in a solver included
            summary = " ".join(f"{type(error).__name__}: {error}".split())
            outcome = Failed(summary.removesuffix(":")[:500], traceback.format_exc())
        with suppress(OSError, ValueError):
            sys.stdout.flush()  # a worker is killed, not closed, so a solver's prints would be lost
        pipe.send(outcome)


def _load_suite(recipe: Recipe, folder: Path) -> Testbed:
    if recipe.pickled:
        return testbed_of(pickle.loads(recipe.pickled))
    choice = choose_suite(recipe.unpack(folder))
    if choice.recipe.digests() != recipe.digests():
        raise _changed("the suite")
    return choice.testbed


def _load_solvers(variants: list[Variant], scratch: Path) -> dict[str, Callable[[], Solver]]:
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
        makers[variant.label] = partial(_make, maker, variant.given | options)
    return makers


def _make(maker: Solver | type[Solver], options: dict[str, Any]) -> Solver:
    return deepcopy(maker) if isinstance(maker, Solver) else maker(**deepcopy(options))


def _changed(what: str) -> CampaignError:
    return CampaignError(
        f"it has found another source of {what} than the campaign began with: restore it, and "
        "run the same command again"
    )
