"""The suites that campaigns run on. Only the one that is asked for loads its libraries."""

import importlib
from functools import cache

from ...solvers.solver import suggest
from ..errors import CampaignError
from .base import Testbed
from .bbob import BbobConstrained
from .benchmark import Benchmark
from .definition import Suite

__all__ = ["Benchmark", "Suite"]

BBOB = BbobConstrained.name
SUITE_NAMES = [BBOB, "classic", "klee-minty", "cec2006", "cutest"]
_LIBRARIES = {"cec2006": "pygmo", "cutest": "optiprofiler"}


@cache
def get_suite(name: str) -> Testbed:
    if name == BBOB:
        return BbobConstrained()
    if name not in SUITE_NAMES:
        raise CampaignError(f"unknown suite {name!r}: {suggest(name, SUITE_NAMES)}")
    try:
        module = importlib.import_module(f".{name.replace('-', '_')}", __package__)
    except ImportError:
        if name not in _LIBRARIES:
            raise
        needs = f"the suite {name} needs {_LIBRARIES[name]}"
        raise CampaignError(f'{needs}: pip install "cocons[suites]"') from None
    testbed: Testbed = module.TESTBED
    return testbed


def testbed_of(suite: Suite) -> Testbed:
    """A user's suite. Neither an objective nor a constraint is called."""
    from .python_testbed import SuiteTestbed

    if suite.name in SUITE_NAMES:
        raise CampaignError(f"a built-in suite is called {suite.name!r}: give yours another name")
    return SuiteTestbed(suite)
