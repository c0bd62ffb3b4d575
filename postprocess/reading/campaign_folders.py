"""Reads a campaign folder: its manifest, and each solver's finished and failed runs."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, ValidationError

from ..analysis.runs import FinalPoint, Note, Record, RunData, RunKey, SolverRuns, cells_of
from ..analysis.suite_facts import SuiteFacts, short
from ..errors import ReportError
from .coco_files import read_own
from .folders import SourceFolder

FORMAT = 1
_MOST_NAMES = 10
_NO_PROVENANCE: Any = {"solvers": True, "suite": {"functions"}, "own_suite": {"fingerprints"}}
_M = TypeVar("_M", bound=BaseModel)
_L = TypeVar("_L", bound="_Line")
_Json = Iterable[object]


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class _Settings(_Open):
    suite: str
    budget: Annotated[PositiveFloat, Field(allow_inf_nan=False)]
    target: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    restricted: bool = False
    noise: float | None = None
    digits: int | None = None
    box: float | None = None
    start: str | None = None
    feasible_only: bool = False
    yes_or_no: bool = False
    budget_unit: Literal["evaluations", "simulations"] = "evaluations"

    @property
    def condition(self) -> str:
        words = [
            self.noise and f"noise {self.noise:g}",
            self.digits and f"{self.digits} digit{'s' * (self.digits > 1)}",
            self.box and f"box ×{self.box:g}",
            self.start and f"{self.start} starts",
            self.feasible_only and "f only at feasible points",
            self.yes_or_no and "yes-or-no constraints",
        ]
        return ", ".join(word for word in words if word)


class _OwnSuite(_Open):
    fingerprints: dict[str, Any] = {}


class _Description(_Open):
    """Of the suite. Folders of the first release have none."""

    error: str | None = None
    target: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    equality_tolerance: float | None = None
    inequality_tolerance: float | None = None
    simulations: bool = False
    max_evals: PositiveInt | None = None
    revisions: dict[str, int] = {}  # of the problems that were corrected, by name


class _Solver(_Open):
    folder: Annotated[str, Field(pattern=r"^[^./\\:][^/\\:]*$")]
    expected_runs: int
    description: str | None = None


class _Command(_Open):
    machine: str | None = None


class _Manifest(_Open):
    settings: _Settings
    solvers: dict[str, _Solver]
    suite: _Description = _Description()
    own_suite: _OwnSuite | None = None
    history: list[_Command] = []


class _Line(BaseModel):
    function: PositiveInt
    dimension: PositiveInt
    instance: int
    function_name: str | None = None

    @property
    def key(self) -> RunKey:
        return self.function, self.dimension, self.instance


class _Recommended(BaseModel):
    f: float | None = None
    violation: float | None = None
    error: float | None = None


class _Finished(_Line):
    n_constraints: int | None = None
    n_equalities: int = 0
    seconds: float | None = None
    solver_seconds: float | None = None
    f_opt: float | None = None
    start_f: float | None = None
    start_feasible: bool = False
    beats_optimum: bool = False
    recommended: _Recommended | None = None
    warnings: list[str] = []
    status: str | None = None
    best_f: float | None = None
    best_violation: float | None = None
    violations: list[Annotated[list[float | None], Field(min_length=5, max_length=5)]] | None = None
    endings: dict[str, int] = {}
    non_finite: int = 0

    def record(self, evaluations: float) -> Record:
        total, own = (s and s / max(evaluations, 1) for s in (self.seconds, self.solver_seconds))
        point = None
        if (seen := self.recommended) and seen.violation is not None:
            error = np.inf if seen.error is None else seen.error
            point = FinalPoint(seen.f, seen.violation == 0, error)
        return Record(
            *(total, own, self.f_opt, self.start_f, self.start_feasible, point),
            best_f=self.best_f,
            best_violation=self.best_violation,
            violations=np.array(self.violations, float) if self.violations else None,
            stopped=self.status == "target",
            endings=self.endings,
            non_finite=self.non_finite,
        )


class _Failed(_Line):
    error: str


@dataclass(frozen=True)
class CampaignSource:
    """A campaign folder, or the part of it that one solver wrote."""

    folder: SourceFolder
    manifest: _Manifest
    only: str | None = None

    @classmethod
    def at(cls, folder: SourceFolder, only: str | None = None) -> "CampaignSource | None":
        file = folder.path / "manifest.json"
        if not file.is_file():
            return None
        try:
            content = json.loads(folder.text(file))
        except (json.JSONDecodeError, RecursionError):
            content = None
            if (folder.path / "data").is_dir():
                raise folder.damaged(file, "is not valid JSON") from None
        if not isinstance(content, dict) or not {"format", "solvers"} <= content.keys():
            return None  # another program's manifest
        return cls.of(content, folder, file, only)

    @classmethod
    def of(
        cls, content: Mapping[str, Any], folder: SourceFolder, file: Path, only: str | None = None
    ) -> "CampaignSource":
        """The campaign with this manifest, which was read from `file`."""
        if content["format"] != FORMAT:
            raise ReportError(
                f"{folder.name(file)} has format {content['format']!r}, and this version of "
                f"cocons reads format {FORMAT}; upgrade cocons"
            )
        return cls(folder, _validate(_Manifest, content, folder, file), only)

    def solver_folders(self) -> dict[str, SourceFolder]:
        names = {label: solver.folder for label, solver in self.manifest.solvers.items()}
        return {k: self.folder / "data" / v for k, v in names.items() if self.only in (None, v)}

    def read_solver(self, label: str, suite: SuiteFacts) -> SolverRuns:
        data = self.solver_folders()[label]
        logged = read_own(data, suite) if data.path.exists() else []
        files = (data.path / name for name in ("runs.jsonl", "failures.jsonl"))
        records, failures = (read_json_lines(data, f) if f.exists() else [] for f in files)
        return self.described(label, suite, logged, records, failures)

    def described(
        self, label: str, suite: SuiteFacts, logged: list[RunData], records: _Json, failures: _Json
    ) -> SolverRuns:
        """A solver's logged runs, with what the manifest and its lines of JSON say about them."""
        settings, solver = self.manifest.settings, self.manifest.solvers[label]
        data, most = self.solver_folders()[label], self.manifest.suite.max_evals or np.inf
        finished = _by_problem(_Finished, records, data, "runs.jsonl")
        failed = _by_problem(_Failed, failures, data, "failures.jsonl")
        if sorted(run.key for run in logged) != sorted(finished):
            why = f"lists {len(finished)} runs, which are not the {len(logged)} in the .info files"
            raise data.damaged(data.path / "runs.jsonl", why)
        runs = [replace(run, record=finished[run.key].record(run.evaluations)) for run in logged]
        lost = [line for key, line in failed.items() if key not in finished]
        runs += [_failed_run(line, settings, most, suite) for line in lost]
        traces = self.folder.path / "traces" / solver.folder
        if traces.is_dir():
            runs = [replace(run, trace="f{}_d{}_i{}.jsonl".format(*run.key)) for run in runs]
        lines = [*failed.values(), *finished.values()]
        known = [(s, m) for s in finished.values() if (m := s.n_constraints) is not None]
        return SolverRuns(
            label,
            label,
            self.folder.shown,
            cells_of(runs),
            budget=settings.budget,
            most_evaluations=most,
            missing=max(0, solver.expected_runs - len(runs)),
            restricted=settings.restricted,
            condition=settings.condition,
            names={line.function: line.function_name for line in lines if line.function_name},
            constraints={(s.dimension, s.function): m - s.n_equalities for s, m in known},
            remarks=list(_remarks(settings, finished.values(), suite)),
            warnings=list(dict.fromkeys(w for line in finished.values() for w in line.warnings)),
            machines=list(dict.fromkeys(e.machine for e in self.manifest.history if e.machine)),
            provenance={
                "solver": solver.model_dump(exclude_unset=True),
                **self.manifest.model_dump(exclude=_NO_PROVENANCE, exclude_unset=True),
            },
            traces=traces,
            budget_unit=settings.budget_unit,
            target=settings.target or 0.0,
        )


def _remarks(settings: _Settings, lines: Iterable[_Finished], suite: SuiteFacts) -> Iterator[Note]:
    if settings.target and settings.target > suite.targets[-1]:
        target = short(settings.target)
        yield Note(f"The runs of {{}} were stopped at {target}, before the last target.")
    if beaten := [line.function_name or "" for line in lines if line.beats_optimum]:
        names = list(dict.fromkeys(beaten))
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        fact = f"Runs of {{}} beat the stated optimum of {', '.join(names[:_MOST_NAMES])}{more}."
        yield Note(fact, "They count as successes; check that value and the tolerances.")


def _failed_run(line: _Failed, settings: _Settings, most: float, suite: SuiteFacts) -> RunData:
    """A crash reaches no target and costs the whole budget, so that it never helps a solver."""
    budget = int(min(settings.budget * line.dimension, most))
    evaluations = max(2, budget * (2 if settings.budget_unit == "simulations" else 1))
    g = evaluations // 2
    spent = (evaluations - g, g, evaluations - g)[: 2 + suite.simulations]
    hits = np.full((len(suite.targets), len(spent)), np.inf)
    return RunData(*line.key, hits=hits, spent=spent, error=line.error)


def read_json_lines(folder: SourceFolder, file: Path) -> Iterator[Any]:
    try:
        yield from (json.loads(line) for line in folder.pieces(file, "\n") if line.strip())
    except (json.JSONDecodeError, RecursionError):
        raise folder.damaged(file, "is truncated or not JSON lines") from None


def _by_problem(model: type[_L], lines: _Json, folder: SourceFolder, name: str) -> dict[RunKey, _L]:
    file = folder.path / name
    return {line.key: line for line in (_validate(model, line, folder, file) for line in lines)}


def _validate(model: type[_M], content: Any, folder: SourceFolder, file: Path) -> _M:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise folder.damaged(file, f"has no valid {where or 'record'!r}") from None
