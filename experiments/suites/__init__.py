"""The suites that campaigns run on."""

import importlib
from functools import cache

from ...solvers.solver import suggest
from ..errors import CampaignError
from .base import Testbed
from .bbob import BbobConstrained
from .defined import DefinedSuite
from .definition import Definition

BBOB = BbobConstrained.name
_DEFINITIONS = {"classic": "classic", "klee-minty": "klee_minty"}
SUITE_NAMES = [BBOB, *_DEFINITIONS]


@cache
def get_suite(name: str) -> Testbed:
    if name == BBOB:
        return BbobConstrained()
    if name not in _DEFINITIONS:
        raise CampaignError(f"unknown suite {name!r}: {suggest(name, SUITE_NAMES)}")
    return DefinedSuite(importlib.import_module(f".{_DEFINITIONS[name]}", __package__).SUITE)


def get_case(suite: str, name: str, dimension: int | None = None) -> Definition:
    """One problem of a built-in Python suite, to evaluate outside a campaign."""
    function = importlib.import_module(f".{_DEFINITIONS[suite]}", __package__).SUITE.functions[name]
    definition: Definition = function.define(dimension or function.dimensions[0])
    return definition
