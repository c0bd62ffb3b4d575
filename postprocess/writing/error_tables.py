"""The tables of errors at a fixed budget and of their tests, as text."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ..analysis import ranksums
from ..analysis.fixed_budget import ErrorStatistics
from ..analysis.ranksums import TOO_FEW, ErrorTest
from ..analysis.results import Results, run_set
from ..analysis.runs import budget_count
from ..analysis.suite_facts import short
from .summaries import INFINITE, NONE, Table, TableRow, problem_names

_ERRORS = ("best", "median", "worst", "mean", "std")
_COLUMNS = (*_ERRORS, "% feas.", "violation")


def errors(results: Results, corner: str = "") -> Table:
    """With the solvers of each problem one below the other."""
    names, rows = problem_names(results), sorted(results.errors(), key=lambda row: row[1:3])
    lines = [TableRow(row.solver, _error_cells(row), group=names[row[1:3]]) for row in rows]
    return Table(corner, _COLUMNS, lines, _about_errors(results, rows))


def errors_of_each(results: Results, corner: str) -> Iterator[Table]:
    """A table for each solver, as CEC's papers have it."""
    names = problem_names(results)
    for label in results.solvers:
        rows = sorted(results.select(solvers=[label]).errors())
        lines = [TableRow(names[row[1:3]], _error_cells(row)) for row in rows]
        yield Table(corner, _COLUMNS, lines, f"{label}. {_about_errors(results, rows)}")


def verdicts(results: Results, corner: str = "", *, tests: Sequence[ErrorTest]) -> Table | None:
    """The +/≈/− counts of each pair. `tests` may cover other dimensions too."""
    dimensions = results.dimensions
    if not (tests := [test for test in tests if test.dimension in dimensions]):
        return None
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for test in tests:
        opposite = {"better": "worse", "worse": "better"}.get(test.verdict, test.verdict)
        counts[test.solver, test.other][test.verdict] += 1
        counts[test.other, test.solver][opposite] += 1

    def cell(own: Counter[str]) -> str:
        if own.keys() <= {TOO_FEW}:
            return TOO_FEW if own else ""
        return f"{own['better']}/{own['no difference']}/{own['worse']}"

    rows = [TableRow(a, [cell(counts[a, b]) for b in results.solvers]) for a in results.solvers]
    caption = (
        f"+/≈/−: the problems on which the row's error {_when(results)} is significantly less "
        "than the column's, is not significantly different, and is significantly larger. "
        "Two-sided rank-sum test at 5 %, with Holm's correction for all the problems of each "
        f"pair. Errors below {short(results.targets[-1])} tie."
    )
    if few := sum(test.verdict == TOO_FEW for test in tests):
        which = "Every test has" if few == len(tests) else f"{few} uncounted tests have"
        caption += f" {which} too few runs for any verdict; run more instances."
    return Table(corner, results.solvers, rows, caption)


def mean_ranks(results: Results, corner: str = "") -> Table | None:
    if len(ranks := ranksums.mean_ranks(run_set(results))) < 2:
        return None
    first = ranks[0]
    problems = f"{first.problems} problem{'s' * (first.problems > 1)}"
    caption = f"Friedman's mean rank by the median error {_when(results)}, over {problems}. "
    if first.p is None or first.critical_difference is None:
        caption += "These are too few problems for any verdict."
    else:
        caption += (
            f"The test that all solvers are equally good gives p = {short(first.p)}. Nemenyi's "
            f"critical difference at 5 % is {first.critical_difference:.2f}."
        )
    rows = [TableRow(row.solver, [f"{row.mean_rank:.2f}"]) for row in ranks]
    return Table(corner, ["mean rank"], rows, caption)


def _error_cells(row: ErrorStatistics) -> list[str]:
    errors = [_number(getattr(row, name)) + "*" * (name in row.infeasible) for name in _ERRORS]
    rate = NONE if row.feasible_rate is None else f"{100 * row.feasible_rate:.0f}"
    return [*errors, rate, _number(row.mean_violation)]


def _about_errors(results: Results, rows: Sequence[ErrorStatistics]) -> str:
    text = (
        f"The runs' errors {_when(results)}, where all below {short(results.targets[-1])} are "
        "equally good; the runs that found a feasible point; and the mean of their least violation."
    )
    if run_set(results).suite.is_coco:
        text += " The error is COCO's merit, which includes the violation."
    if any(row.infeasible for row in rows):
        text += (
            " Feasible runs come first, and the others by their violation. A * marks the error of "
            "an infeasible point; mean and std include those."
        )
    if unknown := dict.fromkeys(row.solver for row in rows if row.mean_violation is None):
        text += f" Where a dash stands, the data of {', '.join(unknown)} holds no violation."
    return text


def _when(results: Results) -> str:
    runs, count = run_set(results), budget_count(run_set(results).solvers)
    budgets = {runs.budgets.get(n) or s.budget_in(n, count) for s in runs.solvers for n in s.cells}
    if len(budgets) == 1 and (budget := budgets.pop()):
        return f"after {short(budget)}·n {runs.unit}"
    return "at the shared budget" if runs.budgets else "at the end of the runs"


def _number(value: float | None) -> str:
    if value is None:
        return NONE
    if math.isinf(value):
        return INFINITE
    digits, _, exponent = f"{value:.2e}".partition("e")
    return f"{digits}e{int(exponent)}".replace("-", "−") if value else "0"
