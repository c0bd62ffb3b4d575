"""Runs in the caller's own process, where a debugger or a profiler can follow them."""

import random
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ...solvers import Solver
from ..planning.campaign import Campaign, Job
from ..storage.outcomes import Finished
from .execution import execute
from .recording import Recording


def run_here(
    campaign: Campaign, maker: Callable[[], Solver], job: Job, recording: Recording | None = None
) -> Finished:
    """As a worker would, with one BLAS thread. The caller's global generators stay as they are."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        with tempfile.TemporaryDirectory(prefix="cocons-") as scratch, threadpool_limits(1):
            return execute(
                maker,
                job.problem,
                campaign.settings,
                Path(scratch),
                testbed=campaign.suite.testbed,
                trace=campaign.trace,
                recording=recording,
            )
    except SystemExit as error:
        raise RuntimeError("the run called sys.exit(), which fails it in a campaign") from error
    except Exception as error:
        error.add_note(f"This was the run of {job.label} on {job.where()}.")
        raise
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
