"""Find a suite from a built-in name, an entry point, `module:NAME`, `file.py:NAME` or an object."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib.metadata import entry_points
from typing import Any

from ...solvers.registry import load_module
from ...solvers.solver import SolverError, suggest
from ..errors import CampaignError
from ..suites import SUITE_NAMES, Suite, get_suite, testbed_of
from ..suites.base import Testbed
from .fingerprints import fingerprint
from .recipes import Recipe
from .source_files import find_source

ENTRY_POINT_GROUP = "cocons.suites"
IN_PYTHON = "an object"  # the spec of a suite that was handed to `run`


@dataclass(frozen=True)
class SuiteChoice:
    testbed: Testbed
    recipe: Recipe

    def fingerprints(self) -> dict[str, list[str]]:
        """By the name of each of a user's problems, one for each of its dimensions."""
        definitions: Mapping[str, Any] = self.testbed.definitions
        return {k: [fingerprint(_given(b)) for b in own] for k, own in definitions.items()}


def choose_suite(wanted: str | Suite) -> SuiteChoice:
    if isinstance(wanted, Suite):
        recipe = Recipe.of_object(IN_PYTHON, wanted, f"the suite {wanted.name}")
        return SuiteChoice(testbed_of(wanted), recipe)
    if wanted in SUITE_NAMES:
        return SuiteChoice(get_suite(wanted), Recipe(wanted))
    where, _, name = _resolve(wanted).rpartition(":")
    try:
        module = load_module(where, "suite")
    except SolverError as error:
        cause = error.__cause__
        message = f"{where}: {cause}" if isinstance(cause, CampaignError) else str(error)
        raise CampaignError(message) from cause
    suites = {key: value for key, value in vars(module).items() if isinstance(value, Suite)}
    if name not in suites:
        raise CampaignError(f"{where} has no Suite named {name!r}: {suggest(name, suites)}")
    return SuiteChoice(testbed_of(suites[name]), Recipe(wanted, find_source(where)))


def _resolve(spec: str) -> str:
    if spec.endswith(".py"):
        raise CampaignError(f"{spec} names no suite: write {spec}:NAME")
    if ":" in spec:
        return spec
    registered = entry_points(group=ENTRY_POINT_GROUP)
    for entry in registered.select(name=spec):
        return f"{entry.module}:{entry.attr}"
    names = [*SUITE_NAMES, *sorted(registered.names)]
    fix = f"{suggest(spec, names)}, file.py:NAME or module:NAME"
    raise CampaignError(f"unknown suite {spec!r}: {fix}")


def _given(benchmark: Any) -> dict[str, object]:
    """Without its defaults, so that a field added later leaves a fingerprint as it is."""
    values = ((field, getattr(benchmark, field.name)) for field in fields(benchmark) if field.init)
    return {field.name: value for field, value in values if value is not field.default}
