"""The suites that campaigns run on. Only the one that is asked for loads its libraries."""

import importlib
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ...solvers.solver import suggest
from ..errors import CampaignError
from .base import Described, Testbed
from .bbob import BbobConstrained
from .benchmark import Benchmark
from .conditions import check_conditions
from .definition import Suite

if TYPE_CHECKING:
    from .cases import Case

__all__ = [
    "BBOB",
    "SUITE_NAMES",
    "Benchmark",
    "Described",
    "Suite",
    "check_conditions",
    "get_case",
    "get_suite",
    "testbed_of",
]

BBOB = BbobConstrained.name
SUITE_NAMES = [BBOB, "classic", "klee-minty", "cec2006", "cutest"]
_LIBRARIES = {"cec2006": "pygmo", "cutest": "optiprofiler"}


@cache
def get_suite(name: str) -> Testbed:
    """A built-in suite."""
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


def get_case(suite: str, name: str, dimension: int | None = None) -> "Case":
    """One problem of a built-in Python suite, to evaluate outside a campaign."""
    from .python_testbed import PythonTestbed

    testbed = get_suite(suite)
    assert isinstance(testbed, PythonTestbed)
    function = {known: number for number, known in testbed.names.items()}[name]
    case = testbed.case(function, dimension or testbed.dimensions(function)[0])
    x = np.clip(0.0, case.lower, case.upper)
    with np.errstate(all="ignore"):
        case.measure([x])
    return case
