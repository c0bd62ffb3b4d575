import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from cocons.experiments.planning.campaign import Settings
from cocons.experiments.running.execution import execute
from cocons.experiments.storage.store import unpack
from cocons.experiments.suites import Benchmark, Suite, get_suite, testbed_of
from cocons.experiments.suites.base import ProblemId
from cocons.solvers import Solver


@pytest.fixture
def once():
    """Make one run in this process, by a solver class or by a function of the problem.

    It is on a `Benchmark`, on the first problem of a `Suite`, or on (suite, function, dimension).
    """

    def run(solve, on, instance=1, **changes):
        if isinstance(on, Benchmark):
            on = Suite("mine", {"only": on})
        if isinstance(on, Suite):
            testbed = testbed_of(on)
            cell = 1, testbed.dimensions(1)[0]
        else:
            testbed, cell = get_suite(on[0]), on[1:]
        settings = {"suite": testbed.name, "budget": 100, "seed": 1, "restricted": False}
        settings |= {"target": testbed.target, "patience": None, "max_restarts": 0} | changes
        if not isinstance(solve, type):
            solve = type("Test", (Solver,), {"solve": lambda _, p, rng, act=solve: act(p)})
        problem = ProblemId(*cell, instance)
        finished = execute(solve, problem, Settings(**settings), Path.cwd(), testbed=testbed)
        json.dumps(finished.record, allow_nan=False)
        logs = json.loads(unpack(finished.logs))
        rows = [[float(word) for word in line.split()] for line in logs["dat"].splitlines()[1:]]
        return SimpleNamespace(**finished.record, logs=logs, rows=rows, record=finished.record)

    return run
