"""The figures of a comparison, for reports and for users' own scripts."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple, TypeVar

import numpy as np

from ..errors import ReportError
from . import fairness, fixed_budget, grids, profiles, published, ranksums, uncertainty
from .fixed_budget import Convergence, ErrorStatistics
from .grids import OptionGrid
from .ranksums import ErrorTest, MeanRank, RankSum
from .run_sets import RunSet
from .runs import AverageRuntime, Cell, Count, FinalPoint, Matrix, RunData, Vector
from .uncertainty import ShareInterval

_MOST_STEPS = 500
_T = TypeVar("_T")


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
    """NaN where the data does not tell."""
    success_rate: float
    success_performance: float
    """The successful runs' mean simulations, or else f+g evaluations, over the success rate."""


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

    The methods share these arguments:

    - `count` says which evaluations count: "f+g", "f", "g" or, where the suite or the budget counts
      them, "simulations". Where it is None, it is "simulations" if possible, and else "f+g".
    - `budget` is per dimension. It is in the unit of `count` where a method has one. Elsewhere it
      counts f+g evaluations, or simulations if the budgets of all the solvers do.
    - `target` is one of `targets`, and `solver` is one of `solvers`.
    - `tolerance` is τ in Moré and Wild's convergence test: 1e-1, 1e-3, 1e-5 or 1e-7.

    Each function weighs the same, and within it each instance.
    """

    def __init__(self, _runs: RunSet) -> None:
        self._runs = _runs

    def __run_set__(self) -> RunSet:
        return self._runs

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self.solvers)} on {self.suite}>"

    @property
    def suite(self) -> str:
        """The suite's name."""
        return self._runs.suite.name

    @property
    def targets(self) -> tuple[float, ...]:
        """From the easiest to the hardest."""
        return self._runs.suite.targets

    @property
    def solvers(self) -> list[str]:
        """The solvers' labels."""
        return [solver.label for solver in self._runs.solvers]

    @property
    def dimensions(self) -> list[int]:
        """Those in which any solver ran, ascending."""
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
        """The runs that match the given `solvers`, `functions`, `dimensions` and `instances`."""
        if unknown := [label for label in solvers or () if label not in self.solvers]:
            raise ReportError(f"there is no solver {unknown[0]!r}; choose from {self.solvers}")

        def matching(run: RunData) -> RunData | None:
            wanted = zip(run.key, (functions, dimensions, instances), strict=True)
            return run if all(some is None or key in some for key, some in wanted) else None

        chosen = [s for s in self._runs.solvers if solvers is None or s.label in solvers]
        if dimensions is not None:
            parts = ({n: by_f for n, by_f in s.cells.items() if n in dimensions} for s in chosen)
            chosen = [replace(s, cells=cells) for s, cells in zip(chosen, parts, strict=True)]
        if functions is not None or instances is not None:
            chosen = [solver.changed(matching) for solver in chosen]
        chosen = [solver for solver in chosen if solver.cells]
        if not chosen:
            known = f"the dimensions {self.dimensions} and the functions {list(self.functions)}"
            raise ReportError(f"no run matches the selection; there are {known}")
        return Results(replace(self._runs, solvers=chosen))

    def shared(self, *, budget: bool | float = True) -> "Results":
        """The problems that the solvers share, up to a common budget.

        That is the number given, or the smallest that a campaign states. False leaves runs whole.
        """
        chosen = None if isinstance(budget, bool | np.bool_) else _positive(budget)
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
        column = self._runs.column(count)
        return self._by_dimension(lambda n, own: fmean(c.share(budget * n, column) for c in own))

    def solved(self) -> dict[str, dict[int, int]]:
        """The functions where a run reached the last target, by solver and dimension."""
        return self._by_dimension(lambda _, cells: sum(c.successes()[-1] > 0 for c in cells))

    def art(self, target: float | None = None, *, count: Count = "f+g") -> list[AverageRuntime]:
        """The average runtime (cocopp's ERT) to one of `targets`, by default the last.

        As in cocopp, its successes and runs count the restarts of a chained run one by one.
        """
        k, rows = self._column(target), []
        for label, n, f, cell in self._runs.cells():
            art, logged = float(cell.art(self._runs.column(count))[k]), cell.logged
            outcome = art, logged.successes()[k], len(logged.runs)
            rows.append(AverageRuntime(label, f, n, self.targets[k], *outcome))
        return rows

    def runtimes(self, target: float | None = None) -> list[Runtime]:
        """Each run's evaluations to one of `targets`, by default the last."""
        k, rows = self._column(target), []
        for label, n, f, cell in self._runs.cells():
            for run in cell.runs:
                reached = math.isfinite(run.hits[k, 0])
                cost = map(round, run.hits[k, :2] if reached else run.spent[:2])
                rows.append(Runtime(label, f, n, run.instance, self.targets[k], reached, *cost))
        return rows

    def ecdf(
        self, solver: str, *, target: float | None = None, count: Count = "f+g"
    ) -> tuple[Vector, Vector]:
        """Ascending budgets, and the share of targets (or of runs, for one `target`) reached.

        It covers every problem of the solver, so `select` a dimension first.
        """
        return profiles.distribution([t.ravel() for t in self._runtimes(solver, target, count)])

    def ecdf_interval(
        self, solver: str, *, target: float | None = None, count: Count = "f+g"
    ) -> tuple[Vector, Vector, Vector]:
        """Ascending budgets, and the ends of the 95 % bootstrap interval of `ecdf` at each.

        There are up to 500 budgets, and none unless some problem has several runs.
        """
        times = self._runtimes(solver, target, count)
        budgets, _ = profiles.distribution([own.ravel() for own in times])
        if len(budgets) > _MOST_STEPS:
            levels = np.geomspace(budgets[1], budgets[-1], _MOST_STEPS - 1)
            budgets = budgets[np.unique([0, *budgets[:-1].searchsorted(levels)])]
        lower, upper = uncertainty.intervals([uncertainty.run_shares(t, budgets) for t in times])
        known = ~np.isnan(lower)
        return budgets[known], lower[known], upper[known]

    def share_intervals(
        self, budget: float = math.inf, *, count: Count = "f+g"
    ) -> list[ShareInterval]:
        """Each solver's share of targets within a budget, over all problems, and whom it leads.

        All solvers must have the same problems, so `select` dimensions of `shared` results.
        """
        return uncertainty.share_intervals(self._runs, budget, self._runs.column(count))

    def option_grids(self) -> list[OptionGrid]:
        """The share of targets against an option's value, where solvers differ in only that one."""
        found = []
        for name, option, values in grids.variants(self._runs.solvers):
            part = self.select(solvers=list(values)).shared(budget=False)
            common = run_set(part).common_dimensions()
            if common and len(part.solvers) == len(values):
                rows = {r.solver: r for r in part.select(dimensions=common).share_intervals()}
                columns = zip(*(rows[label][:4] for label in values), strict=True)
                found.append(OptionGrid(name, option, list(values.values()), *map(list, columns)))
        return found

    def data_profile(
        self, solver: str, *, tolerance: float = 1e-3, count: Count | None = None
    ) -> tuple[Vector, Vector]:
        """Ascending costs in units of n + 1, and the share of runs that converged within each."""
        (runs,) = run_set(self.select(solvers=[solver])).solvers
        k, costs = profiles.column(tolerance), profiles.gradients(runs, self._runs.column(count))
        return profiles.distribution([own[:, k] for own in costs])

    def performance_profile(
        self, solver: str, *, tolerance: float = 1e-3, count: Count | None = None
    ) -> tuple[Vector, Vector]:
        """Ascending ratios to the cost of the best solver, and the share of runs within each."""
        (label,), k = self.select(solvers=[solver]).solvers, profiles.column(tolerance)
        ratios = profiles.ratios(self._runs.solvers, self._runs.column(count))
        return profiles.distribution([own[:, k] for own in ratios[label]])

    def convergence(
        self, function: int, dimension: int, *, count: Count = "f+g"
    ) -> list[Convergence]:
        """Each solver's median error against its evaluations on one `function` and `dimension`.

        A failed run has an infinite error, and so has one without a feasible point, except on
        bbob-constrained. A run that has ended keeps its last error.
        """
        cells = run_set(self.select(functions=[function], dimensions=[dimension])).cells()
        column = self._runs.column(count)
        return [fixed_budget.convergence(label, cell, column) for label, *_, cell in cells]

    def success_rates(self) -> list[SuccessRate]:
        """On cec2006 by the competition's rule, and elsewhere to the last target."""
        (target, limit), count = self._runs.suite.success_rule, self._runs.column(None)
        k, rows = self._column(target), []
        for label, n, f, cell in self._runs.cells():
            part = cell if limit == math.inf else Cell([run.cut(limit, count) for run in cell.runs])
            points = fixed_budget.best_points(part, self._runs.suite)
            feasible = fmean([point.feasible for point in points])
            costs = cell.runtimes(count)[:, k]
            successful = costs[np.isfinite(costs) & (costs <= limit)]
            rate = len(successful) / len(points)
            performance = float(successful.mean()) / rate if rate else math.inf
            rows.append(SuccessRate(label, f, n, len(points), feasible, rate, performance))
        return rows

    def errors(self, budget: float | None = None) -> list[ErrorStatistics]:
        """CEC's table for each solver and problem, at a budget or else at the end of the runs."""
        cells = self._within(budget).cells()
        return [fixed_budget.statistics(label, cell, self._runs.suite) for label, *_, cell in cells]

    def error_tests(self, budget: float | None = None) -> list[ErrorTest]:
        """A rank-sum test of `errors` for each pair of solvers on each problem of both.

        Errors below the last target tie. Holm's correction covers all the problems of a pair.
        """
        return ranksums.error_tests(self._within(budget))

    def mean_ranks(self, budget: float | None = None) -> list[MeanRank]:
        """Friedman's mean ranks by the medians of `errors`: in each dimension, and over all."""
        cut, rows = Results(self._within(budget)), []
        for n in self.dimensions:
            rows += ranksums.mean_ranks(run_set(cut.select(dimensions=[n])), n)
        return rows + (ranksums.mean_ranks(run_set(cut)) if self.dimensions[1:] else [])

    def endings(self) -> dict[str, dict[str, int]]:
        """For each solver, how often `solve` ended for each reason, the most frequent first."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for solver in self._runs.solvers:
            for run in solver.runs:
                if run.record and run.record.endings:
                    counts[solver.label].update(run.record.endings)
        return {label: dict(own.most_common()) for label, own in counts.items()}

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
        """A rank-sum test of the runtimes for each pair of solvers on each problem of both."""
        return ranksums.rank_sums(self._runs, self._runs.column(count))

    def beside_published(self) -> list[published.BesidePublished]:
        """The solvers that ran plain bbob-constrained, and the BBOB-2022 algorithms after them."""
        if not (plain := self._runs.plain()):
            raise ReportError("published results exist only for plain bbob-constrained")
        return published.compare(self.select(solvers=plain).art())

    def _by_dimension(self, get: Callable[[int, Iterable[Cell]], _T]) -> dict[str, dict[int, _T]]:
        cells = {solver.label: solver.cells.items() for solver in self._runs.solvers}
        return {k: {n: get(n, by_f.values()) for n, by_f in own} for k, own in cells.items()}

    def _runtimes(self, solver: str, target: float | None, count: Count) -> list[Matrix]:
        """For each problem, a row for each run and a column for each target, per dimension."""
        columns = slice(None) if target is None else [self._column(target)]
        cells = run_set(self.select(solvers=[solver])).cells()
        return [cell.runtimes(self._runs.column(count))[:, columns] / n for _, n, _, cell in cells]

    def _within(self, budget: float | None) -> RunSet:
        budgets = {} if budget is None else dict.fromkeys(self.dimensions, _positive(budget))
        return replace(self._runs, solvers=fairness.cut(self._runs.solvers, budgets))

    def _column(self, target: float | None) -> int:
        if target is None:
            return len(self.targets) - 1
        for k, known in enumerate(self.targets):
            if math.isclose(known, target, rel_tol=1e-3):
                return k
        span = f"from {self.targets[0]:g} to {self.targets[-1]:g}"
        raise ReportError(f"{target:g} is not a target; there are five a decade {span}")


def _positive(budget: float) -> float:
    if not 0 < budget < math.inf:
        raise ReportError(f"the budget {budget:g} is not a positive number of evaluations")
    return budget


def run_set(results: Results) -> RunSet:
    """The runs behind the results. They are for this package, and no part of the public API."""
    return results.__run_set__()
