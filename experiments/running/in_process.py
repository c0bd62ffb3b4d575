"""Runs in the caller's own process, where a debugger or a profiler can follow them."""

import random
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ...solvers import Solver
from ..planning.campaign import Campaign, Job
from ..storage.outcomes import Finished
from ..suites.base import ProblemId
from .execution import execute
from .recording import Recording
from .worker_process import load_solvers


def run_here(
    campaign: Campaign,
    make_solver: Callable[[], Solver],
    problem: ProblemId,
    recording: Recording | None = None,
) -> Finished:
    """As a worker would, with one BLAS thread. The caller's global generators stay as they are."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        with tempfile.TemporaryDirectory(prefix="cocons-") as scratch, threadpool_limits(1):
            return execute(
                make_solver,
                problem,
                campaign.settings,
                Path(scratch),
                testbed=campaign.suite.testbed,
                trace=campaign.trace,
                recording=recording,
            )
    except SystemExit as error:
        raise RuntimeError("the run called sys.exit(), which fails it in a campaign") from error
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def runs_here(campaign: Campaign) -> Iterator[tuple[Job, Finished]]:
    """Each run of a campaign, one after another. An exception of a run passes through."""
    makers = load_solvers(campaign.variants, Path())  # no files travel, so none are written
    for job in campaign.jobs():
        try:
            finished = run_here(campaign, makers[job.label], job.problem)
        except BaseException as error:
            error.add_note(f"This was the run of {job.label} on {job.where()}.")
            raise
        yield job, finished
