"""One run, one solver's runs, and the statistics of the runs on one problem."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Matrix, Vector
from ..errors import ReportError

Count: TypeAlias = Literal["f+g", "f", "g"]
COUNTS: dict[Count, list[int]] = {"f+g": [0, 1], "f": [0], "g": [1]}


class AverageRuntime(NamedTuple):
    """The aRT of one solver on one problem, which is infinite without a success."""

    solver: str
    function: int
    dimension: int
    target: float
    art: float
    successes: int
    runs: int


class Block(NamedTuple):
    """Where a run is logged: the `position`-th block of a file whose content has this digest."""

    path: Path
    position: int
    digest: str


@dataclass(frozen=True, eq=False)
class Run:
    """A run on one problem instance."""

    function: int
    dimension: int
    instance: int
    hits: Matrix
    """For each target, the f- and g-evaluations that reached it, or infinity."""
    spent: tuple[float, float]
    """The f- and g-evaluations of the whole run."""
    blocks: tuple[Block, Block] | None = None
    """Its rows in the .dat and the .tdat file. A failed run has none."""
    error: str | None = None
    """Why it failed, if the solver crashed or hung."""
    solver_seconds: float | None = None

    def cut(self, evaluations: float) -> "Run":
        """This run as if its budget had been `evaluations`."""
        total = sum(self.spent)
        if total <= evaluations:
            return self
        share = evaluations / total
        in_time = self.hits.sum(axis=1, keepdims=True) <= evaluations
        return replace(
            self,
            hits=np.where(in_time, self.hits, math.inf),
            spent=(self.spent[0] * share, self.spent[1] * share),
            solver_seconds=self.solver_seconds and self.solver_seconds * share,
        )


class Cell:
    """One solver's runs on one function in one dimension."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self._hits = np.array([run.hits for run in runs])
        self._spent = np.array([run.spent for run in runs], dtype=float)
        repeats = Counter(run.instance for run in runs)
        self.weights: Vector = np.array([1 / repeats[run.instance] for run in runs])
        """As in cocopp, each instance weighs the same however often it was run."""

    def runtimes(self, count: Count = "f+g") -> Matrix:
        """A row for each run and a column for each target, infinite where it was not reached."""
        return np.asarray(self._hits[:, :, _columns(count)].sum(axis=2))

    def spent(self, count: Count = "f+g") -> Vector:
        """The evaluations of each whole run."""
        return np.asarray(self._spent[:, _columns(count)].sum(axis=1))

    def successes(self) -> list[int]:
        """For each target, the runs that reached it."""
        return [int(n) for n in np.isfinite(self._hits[:, :, 0]).sum(axis=0)]

    def art(self, count: Count = "f+g") -> Vector:
        """For each target, the evaluations that all runs spent on it, per success."""
        times = self.runtimes(count)
        reached = np.isfinite(times)
        cost = self.weights @ np.where(reached, times, self.spent(count)[:, None])
        wins = self.weights @ reached
        return np.asarray(np.divide(cost, wins, out=np.full(len(cost), math.inf), where=wins > 0))

    def share(self, evaluations: float = math.inf, count: Count = "f+g") -> float:
        """The share of (run, target) pairs reached within so many evaluations."""
        times = self.runtimes(count)
        reached = np.isfinite(times) & (times <= evaluations)
        return float(np.average(reached.mean(axis=1), weights=self.weights))


@dataclass(frozen=True, eq=False)
class SolverRuns:
    """One solver's runs, and what its campaign says about them."""

    label: str
    source: str
    runs: Sequence[Run]
    budget: float | None = None
    """f+g evaluations per dimension. Only campaigns record it."""
    missing: int = 0
    restricted: bool = False
    names: Mapping[int, str] = field(default_factory=dict)
    constraints: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """The number of constraints by dimension and function."""
    warnings: Sequence[str] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)
    traces: Path | None = None

    @cached_property
    def cells(self) -> dict[int, dict[int, Cell]]:
        """The runs by dimension and function, both ascending."""
        groups: dict[int, dict[int, list[Run]]] = {}
        for run in sorted(self.runs, key=lambda run: (run.dimension, run.function)):
            groups.setdefault(run.dimension, {}).setdefault(run.function, []).append(run)
        return {n: {f: Cell(runs) for f, runs in by_f.items()} for n, by_f in groups.items()}

    @property
    def failures(self) -> list[Run]:
        return [run for run in self.runs if run.error is not None]


def _columns(count: Count) -> list[int]:
    if count not in COUNTS:
        raise ReportError(f"count={count!r} is not one of {', '.join(map(repr, COUNTS))}")
    return COUNTS[count]
