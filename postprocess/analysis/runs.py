"""One run, one solver's runs, and the statistics of the runs on one problem."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import ReportError

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
RunKey: TypeAlias = tuple[int, int, int]  # function, dimension and instance
Count: TypeAlias = Literal["f+g", "f", "g", "simulations"]
_COLUMNS: dict[Count, list[int]] = {"f+g": [0, 1], "f": [0], "g": [1], "simulations": [2]}
LARGEST = float(np.finfo(float).max)
_T = TypeVar("_T")
_K = TypeVar("_K")


class AverageRuntime(NamedTuple):
    """The aRT of one solver on one problem, which is infinite without a success."""

    solver: str
    function: int
    dimension: int
    target: float
    art: float
    successes: int
    runs: int


class Note(NamedTuple):
    """What a reader must know. The fact is printed with every table, and the rest once."""

    fact: str
    rest: str = ""

    def __str__(self) -> str:
        return f"{self.fact} {self.rest}".strip()


class Block(NamedTuple):
    """Where a run is logged: the `position`-th block of a file, whose text has this checksum."""

    path: Path
    position: int
    checksum: int


class FinalPoint(NamedTuple):
    """The true values at the point that a solver recommends. Its error is infinite if unknown."""

    f: float | None
    feasible: bool
    error: float


class Record(NamedTuple):
    """What a campaign knows of a finished run, beyond its log."""

    seconds: float | None  # wall time per f+g evaluation
    own_seconds: float | None  # the same without f, g and logging
    f_opt: float | None
    start_f: float | None
    start_feasible: bool
    recommended: FinalPoint | None
    best_f: float | None = None
    best_violation: float | None = None  # at the final point of least violation, then of least f
    violations: Matrix | None = None
    """A row for each fall of the least violation: f-calls, g-calls, simulations, it, and f."""
    stopped: bool = False  # whether the campaign ended the run because it had reached the target
    endings: Mapping[str, int] = MappingProxyType({})  # how often `solve` ended for each reason
    non_finite: int = 0  # how often `solve` ended on a point that is not finite


class ErrorHistory(NamedTuple):
    """Each fall of a run's least error: the cost so far, in the columns of `hits`, and the error.

    On a suite that counts simulations it is read with the best feasible f in place of the error.
    """

    costs: Matrix
    errors: Vector


@dataclass(frozen=True, eq=False, slots=True)
class RunData:
    """A run on one instance. Costs are f-calls, g-calls and, on some suites, simulations."""

    function: int
    dimension: int
    instance: int
    hits: Matrix  # for each target, the cost that reached it, or infinity
    spent: tuple[float, ...]  # the cost of the whole run
    blocks: tuple[Block, Block] | None = None
    """Its rows in the .dat and the .tdat file. A failed run has none, nor has a chain."""
    error: str | None = None  # why it failed, if the solver crashed or hung
    record: Record | None = None
    trace: str | None = None  # the name that its trace has, if there is one
    milestones: Matrix | None = None
    """Like `hits`, for each tolerance of the profiles. NaN where its instance is left out."""
    restarts: tuple["RunData", ...] = ()  # the logged runs that it was chained from
    history: ErrorHistory | None = None  # a failed run has none
    violations: Matrix | None = None
    """Each known fall of the least violation: the cost so far, it, and that point's error."""

    @property
    def key(self) -> RunKey:
        return self.function, self.dimension, self.instance

    @property
    def evaluations(self) -> float:
        return self.spent[0] + self.spent[1]

    @property
    def least_error(self) -> float:
        history = self.history
        return float(history.errors[-1]) if history and len(history.errors) else np.inf

    @classmethod
    def chain(cls, runs: Sequence["RunData"]) -> "RunData":
        """Repeats of one instance as one run, in which each starts where the last one ended."""
        if len(runs) == 1:
            return runs[0]
        hits, history, spent = runs[0].hits, runs[0].history, np.array(runs[0].spent)
        for run in runs[1:]:
            hits = np.where(np.isfinite(hits), hits, spent + run.hits)
            if history and run.history:
                costs, errors = run.history
                better = errors < history.errors.min(initial=np.inf)
                costs = np.vstack([history.costs, spent + costs[better]])
                history = ErrorHistory(costs, np.r_[history.errors, errors[better]])
            spent = spent + run.spent
        return cls(*runs[0].key, hits, tuple(spent.tolist()), restarts=tuple(runs), history=history)

    def cut(self, budget: float, count: Count = "f+g") -> "RunData":
        """This run as if this had been its budget."""
        spent = sum(self.spent[column] for column in _COLUMNS[count])
        if spent <= budget:
            return self

        def in_time(costs: Matrix) -> Matrix:
            return np.where(counted(costs, count)[:, None] > budget, np.inf, costs)

        def rows(costs: Matrix) -> slice:
            return slice(counted(costs, count).searchsorted(budget, "right"))

        restarts, left = [], budget
        for run in self.restarts:
            restarts.append(run.cut(max(left, 0), count))
            left -= run.evaluations
        history, violations = self.history, self.violations
        return replace(
            self,
            hits=in_time(self.hits),
            spent=tuple(cost * budget / spent for cost in self.spent),
            milestones=None if self.milestones is None else in_time(self.milestones),
            restarts=tuple(restarts),
            history=history and ErrorHistory(*(part[rows(history.costs)] for part in history)),
            violations=None if violations is None else violations[rows(violations)],
        )


class Cell:
    """One solver's runs on one function in one dimension, one for each instance."""

    def __init__(self, runs: Sequence[RunData]) -> None:
        self.runs = runs
        self._arts: dict[Count, Vector] = {}

    @cached_property
    def _hits(self) -> Matrix:
        return np.array([run.hits for run in self.runs])

    @cached_property
    def _spent(self) -> Matrix:
        return np.array([run.spent for run in self.runs], dtype=float)

    @property
    def logged(self) -> "Cell":
        """The runs as COCO logged them and cocopp sees them, with restarts apart."""
        apart = [restart for run in self.runs for restart in run.restarts or [run]]
        return self if len(apart) == len(self.runs) else Cell(apart)

    def runtimes(self, count: Count = "f+g") -> Matrix:
        """A row for each run and a column for each target, infinite where it was not reached."""
        return counted(self._hits, count)

    def milestones(self, count: Count = "f+g") -> Matrix:
        """A row for each run and a column for each of its `milestones`."""
        return counted(np.array([run.milestones for run in self.runs]), count)

    def spent(self, count: Count = "f+g") -> Vector:
        return counted(self._spent, count)

    def successes(self) -> list[int]:
        """For each target, the runs that reached it."""
        return list(np.isfinite(self._hits[:, :, 0]).sum(axis=0).tolist())

    def art(self, count: Count = "f+g") -> Vector:
        """For each target, the cost that all runs spent on it, per success: cocopp's ERT.

        As there, each instance weighs the same however often it was run.
        """
        if count not in self._arts:
            logged, repeats = self.logged, np.array([len(r.restarts) or 1 for r in self.runs])
            times, weights = logged.runtimes(count), np.repeat(1 / repeats, repeats)
            reached, never = np.isfinite(times), np.full(times.shape[1], np.inf)
            cost = weights @ np.where(reached, times, logged.spent(count)[:, None])
            self._arts[count] = np.divide(cost, weights @ reached, out=never, where=reached.any(0))
        return self._arts[count]

    def share(self, cost: float = np.inf, count: Count = "f+g") -> float:
        """The share of (run, target) pairs reached within this cost."""
        times = self.runtimes(count)
        return np.count_nonzero(times <= min(cost, LARGEST)) / times.size


Cells: TypeAlias = dict[int, dict[int, Cell]]


def cells_of(runs: Iterable[RunData]) -> Cells:
    groups: dict[int, dict[int, list[RunData]]] = {}
    for run in sorted(runs, key=lambda run: (run.dimension, run.function)):
        groups.setdefault(run.dimension, {}).setdefault(run.function, []).append(run)
    return {n: {f: Cell(own) for f, own in by_f.items()} for n, by_f in groups.items()}


@dataclass(frozen=True, eq=False)
class SolverRuns:
    """One solver's runs under one condition, and what its source says about them."""

    label: str
    name: str  # the label without its condition and source
    source: str
    cells: Cells
    budget: float | None = None  # Per dimension. Only campaigns record it.
    most_evaluations: float = np.inf  # the suite's own limit on a run, whatever the dimension
    missing: int = 0
    restricted: bool = False
    condition: str = ""  # in words, how what it saw differed from the problem
    names: Mapping[int, str] = field(default_factory=dict)
    constraints: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """The number of constraints by dimension and function."""
    remarks: Sequence[Note] = ()  # notes in which {} stands for the label, which may still change
    warnings: Sequence[str] = ()
    machines: Sequence[str] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)
    traces: Path | None = None
    budget_unit: str = "evaluations"  # what `budget` counts: "evaluations" or "simulations"
    target: float = 0.0  # the error at which its campaign stopped a run
    shipped: bool = False  # whether these are reference runs that come with cocons
    earlier_revision: int | None = None  # that of the shipped runs, if the solver has changed since

    @cached_property
    def runs(self) -> list[RunData]:
        return [run for *_, cell in self.problems() for run in cell.runs]

    @property
    def failures(self) -> list[RunData]:
        return [run for run in self.runs if run.error is not None]

    def problems(self) -> list[tuple[int, int, Cell]]:
        return [(n, f, cell) for n, by_f in self.cells.items() for f, cell in by_f.items()]

    def budget_in(self, n: int, count: Count = "f+g") -> float | None:
        """Its budget per dimension, if it states one in the unit that `budget_count` gave."""
        if (count == "f+g") == (self.budget_unit == "simulations"):
            return None
        return self.budget and min(self.budget, self.most_evaluations / n)

    def longest(self, n: int, count: Count = "f+g") -> float:
        """Where its data ends, per dimension."""
        return max(float(cell.spent(count).max()) for cell in self.cells[n].values()) / n

    def changed(self, change: Callable[[RunData], RunData | None]) -> "SolverRuns":
        """With each run replaced, or left out. Cells that stay as they are are shared."""
        cells: Cells = {}
        for n, f, cell in self.problems():
            if runs := [run for run in map(change, cell.runs) if run]:
                cells.setdefault(n, {})[f] = cell if runs == cell.runs else Cell(runs)
        return replace(self, cells=cells)

    def keeping(self, keys: Container[RunKey]) -> "SolverRuns":
        return self.changed(lambda run: run if run.key in keys else None)


def budget_count(solvers: Iterable[SolverRuns]) -> Count:
    """What a common budget counts. Under a budget of simulations, each of them is one f-call."""
    return "f" if all(solver.budget_unit == "simulations" for solver in solvers) else "f+g"


def grouped(items: Iterable[_T], key: Callable[[_T], _K]) -> dict[_K, list[_T]]:
    """The items by their key, both in the order in which they come."""
    groups: dict[_K, list[_T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def counted(costs: Matrix, count: Count) -> Matrix:
    """One count from costs whose last axis has f-calls, g-calls and perhaps simulations."""
    if count not in _COLUMNS:
        raise ReportError(f"count={count!r} is not one of {', '.join(map(repr, _COLUMNS))}")
    first, *others = _COLUMNS[count]
    if first >= costs.shape[-1]:
        raise ReportError("this suite's logs do not count simulations; count 'f+g', 'f' or 'g'")
    return costs[..., first] + costs[..., others[0]] if others else costs[..., first]


def listed(dimensions: Iterable[int]) -> str:
    return ", ".join(f"{n}-D" for n in sorted(dimensions))
