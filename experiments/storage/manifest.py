"""manifest.json: what a folder's runs are, and what it takes to repeat them."""

import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, field_validator, model_validator

from ...solvers.registry import BUILT_IN
from ..planning.campaign import Campaign, Settings
from ..planning.campaign_file import relative_to
from ..planning.labels import folder_of
from ..planning.recipes import OBJECT
from ..planning.revisions import HARNESS
from ..planning.selection import ProblemSelection, covering
from ..planning.variants import Variant
from ..suites import BBOB, SUITE_NAMES, get_suite
from ..suites.base import RULES, Described, ProblemId, Testbed

FORMAT = 1
COCO = "coco-experiment"
_LIBRARIES = ("cocons", COCO, "numpy", "scipy", "cma", "daqp")
_EXTRAS = ("pygmo", "optiprofiler", "nlopt", "PyNomadBBO")


@cache
def versions() -> dict[str, str]:
    """Of everything that a run's numbers depend on."""
    found = {"python": platform.python_version()}
    for name in (*_LIBRARIES, *_EXTRAS):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def minor(version: str) -> str:
    return ".".join(version.split(".")[:2])


class _Located(BaseModel, extra="allow"):
    spec: str
    from_folder: str | None = None  # the spec of a file, with a path from the campaign's folder

    def find(self, folder: Path) -> str:
        """The spec that loads it now, whatever the working directory."""
        spec = relative_to(folder.resolve(), self.from_folder or "")
        return spec if Path(spec.rpartition(":")[0]).is_file() else self.spec


class OwnSuite(_Located):
    fingerprints: dict[str, list[str]]


class SolverRecord(_Located):
    options: dict[str, Any]
    chosen: list[str] | None = None  # the options that differ from their defaults, if that is known
    paths: dict[str, str] = {}  # the options that are paths, starting at the campaign's folder
    folder: str
    revision: int = 1
    source: dict[str, str]  # the SHA-256 of each source file of a user's solver
    description: str | None = None
    selections: list[ProblemSelection] = []
    expected_runs: int = 0

    @model_validator(mode="after")
    def _forget_our_source(self) -> Self:
        """Folders from before revisions list it. The solvers in them have revision 1."""
        if self.is_built_in():
            self.source = {}
        return self

    @classmethod
    def of(cls, variant: Variant, selections: list[ProblemSelection], folder: Path) -> Self:
        paths = {key: _path_from(folder, variant.options[key]) for key in variant.paths}
        return cls(
            spec=variant.recipe.spec,
            from_folder=_from_folder(variant.recipe.spec, folder),
            options=variant.options,
            chosen=variant.chosen,
            paths={key: path for key, path in paths.items() if path},
            folder=folder_of(variant.label),
            revision=variant.revision,
            source=variant.recipe.digests(),
            description=variant.description or None,
            selections=selections,
        )

    def is_built_in(self) -> bool:
        ours = self.spec in BUILT_IN or self.spec.startswith("cocons.solvers.")
        return ours and OBJECT not in self.source

    def difference(self, other: Self) -> str | None:
        """How `other` would run differently, in words. Moving a solver's file changes nothing."""
        if self.spec.rpartition(":")[2] != other.spec.rpartition(":")[2]:
            return f"the solver {other.spec} instead of {self.spec}"
        if self.revision != other.revision:
            return f"revision {other.revision} instead of {self.revision}"
        # An option that a solver has gained changes nothing at its default.
        keys = self.options.keys() & other.options | {*(self.chosen or ()), *(other.chosen or ())}
        keys -= {key for key, _ in self.paths.items() & other.paths.items()}
        ours, theirs = ({k: v for k, v in r.options.items() if k in keys} for r in (self, other))
        if change := _first_change(ours, theirs):
            return f"option {change}"
        if sorted(self.source.values()) != sorted(other.source.values()):
            old, new = self.source, other.source
            names = [name for name in old | new if old.get(name) != new.get(name)]
            return f"a changed source ({', '.join(names)})"
        return None


class Launch(BaseModel, extra="allow"):
    """One command that added runs."""

    started: str
    command: list[str]
    workers: int
    timeout: float | None
    trace: bool = False
    machine: str
    versions: dict[str, str]

    @classmethod
    def now(cls, command: list[str], workers: int, campaign: Campaign) -> Self:
        return cls(
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            command=[word.encode(errors="replace").decode() for word in command],
            workers=workers,
            timeout=campaign.timeout,
            trace=campaign.trace,
            machine=f"{platform.platform()}, {os.cpu_count()} cores, {_processor()}",
            versions=versions(),
        )


class Manifest(BaseModel, extra="allow"):
    format: int = FORMAT
    harness: int = 1  # its revision
    settings: Settings
    solvers: dict[str, SolverRecord]
    versions: dict[str, str]
    history: list[Launch] = []
    own_suite: OwnSuite | None = None
    suite: dict[str, Any] | None = None  # its description, which spares a user's file or an extra

    @field_validator("solvers")
    @classmethod
    def _stay_inside(cls, solvers: dict[str, SolverRecord]) -> dict[str, SolverRecord]:
        for label, solver in solvers.items():
            if solver.folder != folder_of(label):
                raise ValueError(f"the folder of {label!r} must be {folder_of(label)!r}")
        return solvers

    @field_validator("suite")
    @classmethod
    def _is_described(cls, suite: dict[str, Any] | None) -> dict[str, Any] | None:
        try:
            if suite is not None:
                Described(suite)
        except (KeyError, TypeError) as error:
            raise ValueError(f"it lacks {error}") from None
        return suite

    @classmethod
    def of(cls, campaign: Campaign, folder: Path) -> Self:
        spec, own = campaign.suite.recipe.spec, None
        if spec not in SUITE_NAMES:
            prints = campaign.suite.fingerprints()
            own = OwnSuite(spec=spec, from_folder=_from_folder(spec, folder), fingerprints=prints)
        known = cls(harness=HARNESS, settings=campaign.settings, solvers={}, versions=versions())
        known.own_suite, known.suite = own, campaign.suite.testbed.describe()
        for v in campaign.variants:
            known.solvers[v.label] = SolverRecord.of(v, campaign.selections[v.label], folder)
        return known

    def testbed(self) -> Testbed:
        """It knows the functions and their dimensions, but may be unable to run them."""
        return Described(self.suite) if self.suite else get_suite(self.settings.suite)

    def difference(self, other: Self) -> str | None:
        """The first thing that shapes all runs and in which `other` differs, in words."""

        def decisive(manifest: Self) -> dict[str, Any]:
            facts = dict(manifest.settings) | {"harness revision": manifest.harness}
            if manifest.settings.suite == BBOB:
                facts[COCO] = minor(manifest.versions.get(COCO, ""))
            if manifest.suite and self.suite and other.suite:
                facts |= {key: manifest.suite.get(key) for key in RULES}
            return facts

        return _first_change(decisive(self), decisive(other))

    def drift(self, other: Self) -> str | None:
        """The libraries in whose versions `other` differs, in words."""
        ours = {name: version for name, version in self.versions.items() if name != "cocons"}
        differing = [name for name in ours if other.versions.get(name, ours[name]) != ours[name]]
        changes = (f"{name} {other.versions[name]} instead of {ours[name]}" for name in differing)
        return ", ".join(changes) or None

    def changed_problems(self, other: Self) -> dict[int, str]:
        """Our functions that `other` lacks or defines differently, with that in words."""
        ours, theirs = self.testbed().names, other.testbed().names
        old, new = (m.own_suite.fingerprints if m.own_suite else {} for m in (self, other))
        changes = {}
        for number, name in ours.items():
            if theirs.get(number) != name:
                how = "moved (add new problems last)" if name in theirs.values() else "removed"
                changes[number] = f"the problem {name!r} has been {how}"
            elif not set(old.get(name, ())) <= set(new.get(name, ())):
                changes[number] = f"the problem {name!r} has been edited (its code or a value)"
        return changes

    def problem_revisions(self) -> dict[int, int]:
        """By function. A built-in problem's revision is raised when the problem is corrected."""
        stated = (self.suite or {}).get("revisions", {})
        return {number: stated.get(name, 1) for number, name in self.testbed().names.items()}

    def set_problem_revision(self, function: int, revision: int) -> None:
        if self.suite:
            stated = self.suite.get("revisions", {}) | {self.testbed().names[function]: revision}
            self.suite = self.suite | {"revisions": stated}

    def adopt_suite(self, other: Self) -> None:
        """Take the suite as `other` has it, and expect only those problems that are still in it."""
        old, new = self.testbed(), other.testbed()
        kept = {k: new.dimensions(k) for k, name in old.names.items() if new.names.get(k) == name}
        if any(list(kept.get(k, ())) != list(old.dimensions(k)) for k in old.names):
            for label in self.solvers:
                expected = self.expected(label)
                self.narrow(label, [p for p in expected if p.dimension in kept.get(p.function, ())])
        self.suite, self.own_suite = other.suite, other.own_suite

    def include(self, label: str, solver: SolverRecord) -> None:
        """Add a solver, or widen the selection of one that is here."""
        known = self.solvers[label].selections if label in self.solvers else []
        selections = list(dict.fromkeys([*known, *solver.selections]))
        self.solvers[label] = solver.model_copy(update={"selections": selections})
        self.solvers[label].expected_runs = len(self.expected(label))

    def narrow(self, label: str, problems: Iterable[ProblemId]) -> None:
        """Expect just these runs of a solver."""
        solver, problems = self.solvers[label], list(problems)
        solver.selections, solver.expected_runs = covering(problems), len(problems)

    def expected(self, label: str) -> set[ProblemId]:
        """Every problem that any command has asked of this solver."""
        suite, selections = self.testbed(), self.solvers[label].selections
        return {problem for selection in selections for problem in selection.problems(suite, label)}


def _from_folder(spec: str, folder: Path) -> str | None:
    file, _, name = spec.rpartition(":")
    path = file.endswith(".py") and _path_from(folder, file)
    return f"{path}:{name}" if path else None


def _path_from(folder: Path, file: str) -> str | None:
    with suppress(ValueError):  # on another drive
        return Path(os.path.relpath(Path(file).expanduser().resolve(), folder.resolve())).as_posix()
    return None


def _first_change(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    for key in old | new:
        if old.get(key) != new.get(key):
            return f"{key} {_show(new.get(key))} instead of {_show(old.get(key))}"
    return None


def _show(value: Any) -> str:
    text = "none" if value is None else str(value)
    return text.removesuffix(".0") if isinstance(value, float) else text


def _processor() -> str:
    try:
        with open("/proc/cpuinfo") as lines:
            return next(line for line in lines if "model name" in line).partition(":")[2].strip()
    except (OSError, StopIteration):
        return platform.processor() or platform.machine()
