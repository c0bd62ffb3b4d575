"""The figures of a comparison, for reports and for users' own scripts."""

import math
from collections.abc import Collection
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Vector
from ..errors import ReportError
from . import fairness, profiles, published
from .ranksums import RankSum, rank_sums
from .run_sets import RunSet
from .runs import AverageRuntime, Count, FinalPoint, RunData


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


class SuccessRate(NamedTuple):
    """One solver on one problem, as in the table of the CEC 2006 competition."""

    solver: str
    function: int
    dimension: int
    runs: int
    feasible_rate: float
    success_rate: float
    success_performance: float
    """The mean simulations of the successful runs, over the success rate."""


class Recommendation(NamedTuple):
    """The point that a run ends with, judged by its true values."""

    solver: str
    function: int
    dimension: int
    instance: int
    feasible: bool
    error: float
    """Infinite for a failed run, and outside bbob-constrained for an infeasible point."""


class Results:
    """The runs of some solvers on one suite. Get one from `load`.

    A budget is in evaluations per dimension. `count` says which evaluations count: "f+g", "f", "g"
    or, where the suite counts them, "simulations". Each function weighs the same, and within it
    each instance.
    """

    def __init__(self, _runs: RunSet, _solvers: Any = None) -> None:
        self._runs = _runs if _solvers is None else RunSet(_runs, _solvers)

    def __run_set__(self) -> RunSet:
        return self._runs

    def __getattr__(self, name: str) -> Any:  # until all modules use run_set
        if name in ("_suite", "_solvers", "_budgets", "_cells", "_plain", "_caveats"):
            return getattr(self._runs, name[1:])
        raise AttributeError(name)

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self.solvers)} on {self.suite}>"

    @property
    def suite(self) -> str:
        return self._runs.suite.name

    @property
    def targets(self) -> tuple[float, ...]:
        """From the easiest to the hardest."""
        return self._runs.suite.targets

    @property
    def solvers(self) -> list[str]:
        return [solver.label for solver in self._runs.solvers]

    @property
    def dimensions(self) -> list[int]:
        return sorted({n for solver in self._runs.solvers for n in solver.cells})

    @property
    def functions(self) -> dict[int, str]:
        """The name of each function that was run, by number."""
        names = {f: name for solver in self._runs.solvers for f, name in solver.names.items()}
        numbers = sorted({f for _, _, f, _ in self._runs.cells()})
        return {f: f"f{f}" if self._runs.suite.is_coco else names.get(f, f"f{f}") for f in numbers}

    @property
    def notes(self) -> tuple[str, ...]:
        """What to tell a reader: missing and failed runs, and what `shared` left out."""
        return tuple(map(str, self._runs.caveats()))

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

        def matching(run: RunData) -> RunData | None:
            wanted = zip(run.key, (functions, dimensions, instances), strict=True)
            return run if all(some is None or key in some for key, some in wanted) else None

        chosen = []
        for solver in self._runs.solvers:
            if solvers is None or solver.label in solvers:
                cells = {
                    n: c for n, c in solver.cells.items() if dimensions is None or n in dimensions
                }
                if (part := replace(solver, cells=cells).changed(matching)).cells:
                    chosen.append(part)
        if not chosen:
            raise ReportError(
                f"no run matches the selection; there are the dimensions {self.dimensions} "
                f"and the functions {list(self.functions)}"
            )
        return Results(replace(self._runs, solvers=chosen))

    def shared(self, *, budget: bool | float = True) -> "Results":
        """The problems that the solvers share, up to a common budget.

        That is the number given, or the smallest that a campaign states. False leaves runs whole.
        """
        chosen = None if isinstance(budget, bool | np.bool_) else budget
        if chosen is not None and not 0 < chosen < math.inf:
            raise ReportError(f"the budget {chosen:g} is not a positive number of evaluations")
        solvers, notes = fairness.share_problems(self._runs.solvers)
        budgets = self._runs.budgets
        if budget:
            solvers, budgets, more = fairness.share_budget(solvers, chosen)
            notes += more
        caveats = tuple(dict.fromkeys([*self._runs.caveats(), *notes]))
        return Results(RunSet(self._runs.suite, solvers, caveats, budgets))

    def reached(
        self, budget: float = math.inf, *, count: Count = "f+g"
    ) -> dict[str, dict[int, float]]:
        """The share of (run, target) pairs reached within a budget, by solver and dimension."""
        return {
            solver.label: {
                n: fmean(cell.share(budget * n, count) for cell in cells.values())
                for n, cells in solver.cells.items()
            }
            for solver in self._runs.solvers
        }

    def solved(self) -> dict[str, dict[int, int]]:
        """The functions where a run reached the last target, by solver and dimension."""
        return {
            solver.label: {
                n: sum(cell.successes()[-1] > 0 for cell in cells.values())
                for n, cells in solver.cells.items()
            }
            for solver in self._runs.solvers
        }

    def art(self, target: float | None = None, *, count: Count = "f+g") -> list[AverageRuntime]:
        """The average runtime (cocopp's ERT) to one of `targets`, by default the last.

        As in cocopp, its successes and runs count the restarts of a chained run one by one.
        """
        k = self._column(target)
        return [
            AverageRuntime(
                label,
                f,
                n,
                self.targets[k],
                float(cell.art(count)[k]),
                cell.logged.successes()[k],
                len(cell.logged.runs),
            )
            for label, n, f, cell in self._runs.cells()
        ]

    def runtimes(self, target: float | None = None) -> list[Runtime]:
        """Each run's evaluations to one of `targets`, by default the last."""
        k = self._column(target)
        rows = []
        for label, n, f, cell in self._runs.cells():
            for run in cell.runs:
                reached = math.isfinite(run.hits[k, 0])
                f_evals, g_evals = map(round, run.hits[k, :2] if reached else run.spent[:2])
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
        cells = run_set(self.select(solvers=[solver])).cells()
        return profiles.distribution(
            [cell.runtimes(count)[:, columns].ravel() / n for _, n, _, cell in cells]
        )

    def data_profile(
        self, solver: str, *, tolerance: float = 1e-3, count: Count = "simulations"
    ) -> tuple[Vector, Vector]:
        """Ascending costs in units of n + 1, and the share of runs that converged within each."""
        self._need_simulations("profiles")
        (runs,) = run_set(self.select(solvers=[solver])).solvers
        return profiles.distribution(profiles.gradients(runs, tolerance, count))

    def performance_profile(
        self, solver: str, *, tolerance: float = 1e-3, count: Count = "simulations"
    ) -> tuple[Vector, Vector]:
        """Ascending ratios to the cost of the best solver, and the share of runs within each."""
        self._need_simulations("profiles")
        (runs,) = run_set(self.select(solvers=[solver])).solvers
        return profiles.distribution(
            profiles.ratios(self._runs.solvers, tolerance, count)[runs.label]
        )

    def success_rates(self) -> list[SuccessRate]:
        """On cec2006 by the competition's rule, and elsewhere to the last target."""
        self._need_simulations("success rates")
        target, limit = self._runs.suite.success_rule
        k, rows = self._column(target), []
        for label, n, f, cell in self._runs.cells():
            feasible, successful = (
                costs[np.isfinite(costs) & (costs <= limit)]
                for costs in (
                    cell.milestones("simulations")[:, -1],
                    cell.runtimes("simulations")[:, k],
                )
            )
            runs = len(cell.runs)
            rate = len(successful) / runs
            performance = float(successful.mean()) / rate if rate else math.inf
            rows.append(SuccessRate(label, f, n, runs, len(feasible) / runs, rate, performance))
        return rows

    def recommendations(self) -> list[Recommendation]:
        """A row for each run whose recommended point is known, or that failed. No budget cuts."""
        rows = []
        for solver in self._runs.solvers:
            points = [run.record and run.record.recommended for run in solver.runs]
            if any(points):
                for run, point in zip(solver.runs, points, strict=True):
                    _, feasible, error = point or FinalPoint(None, False, math.inf)
                    if point or run.error is not None:
                        rows.append(Recommendation(solver.label, *run.key, feasible, error))
        return rows

    def rank_sums(self, *, count: Count = "f+g") -> list[RankSum]:
        """A Wilcoxon–Mann–Whitney test for each pair of solvers on each problem of both."""
        return rank_sums(self._runs.solvers, count)

    def beside_published(self) -> list[published.BesidePublished]:
        """The solvers that ran plain bbob-constrained, and the BBOB-2022 algorithms after them."""
        if not (plain := self._runs.plain()):
            raise ReportError("published results exist only for plain bbob-constrained")
        return published.compare(self.select(solvers=plain).art())

    def _need_simulations(self, what: str) -> None:
        if not self._runs.suite.simulations:
            raise ReportError(f"{what} exist for cec2006, cutest and your own suites, not here")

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


def run_set(results: Results) -> RunSet:
    """The runs behind the results. They are for this package, and no part of the public API."""
    return results.__run_set__()
