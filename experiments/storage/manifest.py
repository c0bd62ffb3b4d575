"""manifest.json: what a folder's runs are, and what it takes to repeat them."""

import os
import platform
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any, Self

from pydantic import BaseModel, field_validator

from ..planning.campaign import Campaign, Settings
from ..planning.selection import Selection
from ..planning.variants import Variant, folder_of
from ..suites import get_suite
from ..suites.base import ProblemId

FORMAT = 1
_LIBRARIES = ("cocons", "coco-experiment", "numpy", "scipy", "cma", "daqp")
_DECISIVE = ("cocons", "coco-experiment")  # they define the solvers, the problems and the logs


@cache
def versions() -> dict[str, str]:
    """Of everything that a run's numbers depend on."""
    found = {"python": platform.python_version()}
    return found | {name: metadata.version(name) for name in _LIBRARIES}


class SolverRecord(BaseModel, extra="allow"):
    spec: str
    options: dict[str, Any]
    folder: str
    source: dict[str, str]
    """The SHA-256 of each of its source files."""
    selections: list[Selection] = []
    expected_runs: int = 0

    @classmethod
    def of(cls, variant: Variant, selection: Selection) -> Self:
        return cls(
            spec=variant.spec,
            options=variant.options,
            folder=folder_of(variant.label),
            source=variant.source.digests(),
            selections=[selection],
        )

    def difference(self, other: Self) -> str | None:
        """How `other` would run differently, in words. Moving a solver's file changes nothing."""
        if _class_of(self.spec) != _class_of(other.spec):
            return f"the solver {other.spec} instead of {self.spec}"
        if change := _first_change(self.options, other.options):
            return f"option {change}"
        if sorted(self.source.values()) != sorted(other.source.values()):
            names = [
                n for n in self.source | other.source if self.source.get(n) != other.source.get(n)
            ]
            return f"a changed source ({', '.join(names)})"
        return None


class Launch(BaseModel, extra="allow"):
    """One command that added runs."""

    started: str
    command: list[str]
    workers: int
    timeout: float | None
    machine: str
    versions: dict[str, str]

    @classmethod
    def now(cls, command: list[str], workers: int, timeout: float | None) -> Self:
        return cls(
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            command=[word.encode(errors="replace").decode() for word in command],
            workers=workers,
            timeout=timeout,
            machine=f"{platform.platform()}, {os.cpu_count()} cores, {_processor()}",
            versions=versions(),
        )


class Manifest(BaseModel, extra="allow"):
    format: int = FORMAT
    settings: Settings
    solvers: dict[str, SolverRecord]
    versions: dict[str, str]
    history: list[Launch] = []

    @field_validator("solvers")
    @classmethod
    def _stay_inside(cls, solvers: dict[str, SolverRecord]) -> dict[str, SolverRecord]:
        for label, solver in solvers.items():
            if solver.folder != folder_of(label):
                raise ValueError(f"the folder of {label!r} must be {folder_of(label)!r}")
        return solvers

    @classmethod
    def of(cls, campaign: Campaign) -> Self:
        solvers = {v.label: SolverRecord.of(v, campaign.selection) for v in campaign.variants}
        return cls(settings=campaign.settings, solvers=solvers, versions=versions())

    def difference(self, other: Self) -> str | None:
        """The first setting or decisive version in which `other` differs, in words."""
        ours, theirs = (
            dict(manifest.settings) | {name: manifest.versions.get(name) for name in _DECISIVE}
            for manifest in (self, other)
        )
        return _first_change(ours, theirs)

    def drift(self, other: Self) -> str | None:
        """The first library in whose version `other` differs, in words."""
        return _first_change(self.versions, other.versions)

    def include(self, label: str, solver: SolverRecord) -> None:
        """Add a solver, or widen the selection of one that is here."""
        known = self.solvers.setdefault(label, solver.model_copy(update={"selections": []}))
        known.selections = list(dict.fromkeys([*known.selections, *solver.selections]))
        known.expected_runs = len(self.expected(label))

    def expected(self, label: str) -> set[ProblemId]:
        """Every problem that any command has asked of this solver."""
        suite = get_suite(self.settings.suite)
        selections = self.solvers[label].selections
        return {problem for selection in selections for problem in selection.problems(suite, label)}


def _first_change(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    for key in old | new:
        if old.get(key) != new.get(key):
            return f"{key} {_show(new.get(key))} instead of {_show(old.get(key))}"
    return None


def _show(value: Any) -> str:
    if value is None:
        return "none"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _class_of(spec: str) -> str:
    return spec.rpartition(":")[2]


def _processor() -> str:
    try:
        with open("/proc/cpuinfo") as lines:
            return next(line for line in lines if "model name" in line).partition(":")[2].strip()
    except (OSError, StopIteration):
        return platform.processor() or platform.machine()
