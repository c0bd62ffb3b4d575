"""Reads a campaign folder: its manifest, and each solver's finished and failed runs."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, ValidationError

from ..analysis.runs import Run, SolverRuns
from ..analysis.suite_facts import Suite
from ..errors import ReportError
from .coco_files import Folder, read_algorithms

FORMAT = 1
_M = TypeVar("_M", bound=BaseModel)


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class _Settings(_Open):
    suite: str
    budget: Annotated[PositiveFloat, Field(allow_inf_nan=False)]
    target: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    restricted: bool = False


class _Solver(_Open):
    folder: Annotated[str, Field(pattern=r"^[^./\\:][^/\\:]*$")]
    expected_runs: int


class _Manifest(_Open):
    settings: _Settings
    solvers: dict[str, _Solver]


class _Line(BaseModel):
    function: PositiveInt
    dimension: PositiveInt
    instance: int
    function_name: str | None = None

    @property
    def key(self) -> tuple[int, int, int]:
        return self.function, self.dimension, self.instance


class _Finished(_Line):
    n_constraints: int | None = None
    solver_seconds: float | None = None
    warnings: list[str] = []


class _Failed(_Line):
    error: str


@dataclass(frozen=True)
class Campaign:
    """A campaign folder, or the part of it that one solver wrote."""

    folder: Folder
    manifest: _Manifest
    only: str | None = None

    @classmethod
    def at(cls, folder: Folder, only: str | None = None) -> "Campaign | None":
        """The campaign in this folder, if there is one."""
        file = folder.path / "manifest.json"
        if not file.is_file():
            return None
        try:
            content = json.loads(folder.text(file))
        except ValueError:
            content = None
            if (folder.path / "data").is_dir():
                raise folder.damaged(file, "is not valid JSON") from None
        if not isinstance(content, dict) or not {"format", "solvers"} <= content.keys():
            return None  # another program's manifest
        if content["format"] != FORMAT:
            raise ReportError(
                f"{folder.name(file)} has format {content['format']!r}, and this version of "
                f"cocons reads format {FORMAT}; upgrade cocons"
            )
        return cls(folder, _validate(_Manifest, content, folder, file), only)

    def solver_folders(self) -> dict[str, Folder]:
        """Each solver's COCO folder, by label."""
        return {
            label: self.folder / "data" / solver.folder
            for label, solver in self.manifest.solvers.items()
            if self.only in (None, solver.folder)
        }

    def read(self, suite: Suite) -> list[SolverRuns]:
        return [self._read(label, data, suite) for label, data in self.solver_folders().items()]

    def _read(self, label: str, data: Folder, suite: Suite) -> SolverRuns:
        settings, solver = self.manifest.settings, self.manifest.solvers[label]
        algorithms = read_algorithms(data, suite) if data.path.exists() else {}
        logged = [run for runs in algorithms.values() for run in runs]
        finished = {line.key: line for line in _lines(_Finished, data, "runs.jsonl")}
        failed = {line.key: line for line in _lines(_Failed, data, "failures.jsonl")}
        keys = [(run.function, run.dimension, run.instance) for run in logged]
        if sorted(keys) != sorted(finished):
            raise data.damaged(
                data.path / "runs.jsonl",
                f"lists {len(finished)} runs, which are not the {len(keys)} in the .info files",
            )
        runs = [
            replace(run, solver_seconds=finished[key].solver_seconds)
            for run, key in zip(logged, keys, strict=True)
        ]
        runs += [
            _failed_run(line, settings.budget, suite)
            for key, line in failed.items()
            if key not in finished
        ]
        lines = [*failed.values(), *finished.values()]
        return SolverRuns(
            label,
            self.folder.shown,
            runs,
            budget=settings.budget,
            missing=max(0, solver.expected_runs - len(runs)),
            restricted=settings.restricted,
            names={line.function: line.function_name for line in lines if line.function_name},
            constraints={
                (line.dimension, line.function): line.n_constraints
                for line in finished.values()
                if line.n_constraints is not None
            },
            warnings=list(dict.fromkeys(w for line in finished.values() for w in line.warnings)),
            provenance={
                "solver": solver.model_dump(),
                **self.manifest.model_dump(exclude={"solvers"}),
            },
            traces=self.folder.path / "traces" / solver.folder,
        )


def _failed_run(line: _Failed, budget: float, suite: Suite) -> Run:
    """A crash reaches no target and costs the whole budget, so that it never helps a solver."""
    evaluations = max(2, int(budget * line.dimension))
    g = evaluations // 2
    hits = np.full((len(suite.targets), 2), math.inf)
    return Run(*line.key, hits=hits, spent=(evaluations - g, g), error=line.error)


def read_json_lines(folder: Folder, file: Path) -> list[Any]:
    try:
        return [json.loads(line) for line in folder.text(file).split("\n") if line.strip()]
    except json.JSONDecodeError:
        raise folder.damaged(file, "is truncated or not JSON lines") from None


def _lines(model: type[_M], folder: Folder, name: str) -> list[_M]:
    file = folder.path / name
    if not file.exists():
        return []
    return [_validate(model, line, folder, file) for line in read_json_lines(folder, file)]


def _validate(model: type[_M], content: Any, folder: Folder, file: Path) -> _M:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise folder.damaged(file, f"has no valid {where or 'record'!r}") from None
