"""The figures of a comparison, for reports and for users' own scripts."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ..arrays import Vector
from ..errors import ReportError
from . import fairness, published
from .ranksums import RankSum, rank_sums
from .runs import AverageRuntime, Cell, Count, SolverRuns
from .suite_facts import Suite


class Runtime(NamedTuple):
    """What one run spent on one target: until it was reached, or else the whole run."""

    solver: str
    function: int
    dimension: int
    instance: int
    target: float
    reached: bool
    f_evals: int
    g_evals: int


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """The runs of some solvers on one suite. Get one from `load`.

    A budget is in evaluations per dimension. `count` says which evaluations count: "f+g", "f" or
    "g". Each function weighs the same, and within it each instance.
    """

    _suite: Suite
    _solvers: Sequence[SolverRuns]
    _notes: tuple[str, ...] | None = None

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self.solvers)} on {self.suite}>"

    @property
    def suite(self) -> str:
        return self._suite.name

    @property
    def targets(self) -> tuple[float, ...]:
        """From the easiest to the hardest."""
        return self._suite.targets

    @property
    def solvers(self) -> list[str]:
        return [solver.label for solver in self._solvers]

    @property
    def dimensions(self) -> list[int]:
        return sorted({n for solver in self._solvers for n in solver.cells})

    @property
    def functions(self) -> dict[int, str]:
        """The name of each function that was run, by number."""
        names = {f: name for solver in self._solvers for f, name in solver.names.items()}
        numbers = sorted({f for _, _, f, _ in self._cells()})
        return {f: f"f{f}" if self._suite.is_coco else names.get(f, f"f{f}") for f in numbers}

    @property
    def notes(self) -> tuple[str, ...]:
        """What to tell a reader: missing and failed runs, and what `shared` left out."""
        return tuple(fairness.caveats(self._solvers)) if self._notes is None else self._notes

    def select(
        self,
        *,
        solvers: Collection[str] | None = None,
        functions: Collection[int] | None = None,
        dimensions: Collection[int] | None = None,
        instances: Collection[int] | None = None,
    ) -> "Results":
        """The runs that match everything given."""
        if unknown := [label for label in solvers or () if label not in self.solvers]:
            raise ReportError(f"there is no solver {unknown[0]!r}; choose from {self.solvers}")
        chosen = []
        for solver in self._solvers:
            runs = [
                run
                for run in solver.runs
                if (functions is None or run.function in functions)
                and (dimensions is None or run.dimension in dimensions)
                and (instances is None or run.instance in instances)
            ]
            if runs and (solvers is None or solver.label in solvers):
                chosen.append(replace(solver, runs=runs))
        if not chosen:
            raise ReportError(
                f"no run matches the selection; there are the dimensions {self.dimensions} "
                f"and the functions {list(self.functions)}"
            )
        return replace(self, _solvers=chosen)

    def shared(self, *, budget: bool = True) -> "Results":
        """The problems that the solvers share, and with `budget`, up to the smallest budget."""
        solvers, notes = fairness.share_problems(self._solvers)
        if budget and (budgets := fairness.shared_budgets(solvers)):
            notes.append(fairness.budget_note(solvers, budgets))
            solvers = fairness.cut(solvers, budgets)
        return Results(self._suite, solvers, tuple(dict.fromkeys([*self.notes, *notes])))

    def reached(
        self, budget: float = math.inf, *, count: Count = "f+g"
    ) -> dict[str, dict[int, float]]:
        """The share of (run, target) pairs reached within a budget, by solver and dimension."""
        return {
            solver.label: {
                n: fmean(cell.share(budget * n, count) for cell in cells.values())
                for n, cells in solver.cells.items()
            }
            for solver in self._solvers
        }

    def solved(self) -> dict[str, dict[int, int]]:
        """The functions where a run reached the last target, by solver and dimension."""
        return {
            solver.label: {
                n: sum(cell.successes()[-1] > 0 for cell in cells.values())
                for n, cells in solver.cells.items()
            }
            for solver in self._solvers
        }

    def art(self, target: float | None = None, *, count: Count = "f+g") -> list[AverageRuntime]:
        """The average runtime (cocopp's ERT) to one of `targets`, by default the last."""
        k = self._column(target)
        return [
            AverageRuntime(
                label,
                f,
                n,
                self.targets[k],
                float(cell.art(count)[k]),
                cell.successes()[k],
                len(cell.runs),
            )
            for label, n, f, cell in self._cells()
        ]

    def runtimes(self, target: float | None = None) -> list[Runtime]:
        """Each run's evaluations to one of `targets`, by default the last."""
        k = self._column(target)
        rows = []
        for label, n, f, cell in self._cells():
            for run in cell.runs:
                reached = math.isfinite(run.hits[k, 0])
                f_evals, g_evals = map(round, run.hits[k] if reached else run.spent)
                rows.append(
                    Runtime(label, f, n, run.instance, self.targets[k], reached, f_evals, g_evals)
                )
        return rows

    def ecdf(
        self, solver: str, *, target: float | None = None, count: Count = "f+g"
    ) -> tuple[Vector, Vector]:
        """Ascending budgets, and the share of targets (or of runs, for one `target`) reached.

        It covers every problem of the solver, so `select` a dimension first.
        """
        columns = slice(None) if target is None else [self._column(target)]
        cells = list(self.select(solvers=[solver])._cells())
        budgets, weights = [], []
        for _, n, _, cell in cells:
            times = cell.runtimes(count)[:, columns]
            weight = cell.weights / (cell.weights.sum() * times.shape[1] * len(cells))
            runs, targets = np.nonzero(np.isfinite(times))
            budgets.append(times[runs, targets] / n)
            weights.append(weight[runs])
        steps, step_of = np.unique(np.concatenate(budgets), return_inverse=True)
        return steps, np.cumsum(np.bincount(step_of, np.concatenate(weights)), dtype=float)

    def rank_sums(self, *, count: Count = "f+g") -> list[RankSum]:
        """A Wilcoxon–Mann–Whitney test for each pair of solvers on each problem of both."""
        return rank_sums(self._solvers, count)

    def beside_published(self) -> list[published.BesidePublished]:
        """The solvers that ran plain bbob-constrained, and the BBOB-2022 algorithms after them."""
        plain = [solver.label for solver in self._solvers if not solver.restricted]
        if not self._suite.is_coco or not plain:
            raise ReportError("published results exist only for plain bbob-constrained")
        return published.compare(self.select(solvers=plain).art())

    def _cells(self) -> Iterator[tuple[str, int, int, Cell]]:
        """Each label, dimension and function, with its runs."""
        for solver in self._solvers:
            for n, cells in solver.cells.items():
                for f, cell in cells.items():
                    yield solver.label, n, f, cell

    def _column(self, target: float | None) -> int:
        if target is None:
            return len(self.targets) - 1
        for k, known in enumerate(self.targets):
            if math.isclose(known, target, rel_tol=1e-3):
                return k
        raise ReportError(
            f"{target:g} is not a target; there are five a decade "
            f"from {self.targets[0]:g} to {self.targets[-1]:g}"
        )
