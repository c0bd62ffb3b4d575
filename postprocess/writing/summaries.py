"""Tables as text, which the page and LaTeX then set each in their own way."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, islice
from statistics import fmean, median
from typing import NamedTuple

from ..analysis import published
from ..analysis.results import Results, run_set
from ..analysis.runs import Count, budget_count, grouped
from ..analysis.standings import Contrast, contrasts, microseconds
from ..analysis.suite_facts import short
from ..analysis.uncertainty import ShareInterval

NONE = "–"
INFINITE = "∞"
_MOST_NAMED = 3
_MOST_REASONS = 30


class TableRow(NamedTuple):
    label: str
    cells: Sequence[str]
    solver: bool = True  # whether the label is that of a solver in the report
    best: Sequence[int] = ()  # the cells to be set in bold
    group: str = ""  # What it shares with its neighbours. Only the page shows it.


class Table(NamedTuple):
    corner: str
    columns: Sequence[str]
    rows: Sequence[TableRow]
    caption: str


def art(results: Results, corner: str) -> Table:
    entries = []
    for _, n, f, cell in run_set(results).cells():
        art = cell.art()[-1]
        entries.append((f, n, art, f"{_count(art)} ({cell.successes()[-1]}/{len(cell.runs)})"))
    caption = f"aRT in f+g evaluations to {short(results.targets[-1])} (successes/runs)."
    return _by_problem(results, corner, entries, caption)


def success_rates(results: Results, corner: str = "") -> Table:
    rates = results.success_rates()
    entries = [
        (f, n, cost, f"{100 * found:.0f} / {100 * won:.0f} / {_count(cost)}".replace("nan", NONE))
        for _, f, n, _, found, won, cost in rates
    ]
    runs = run_set(results)
    error, limit = runs.suite.success_rule
    within = f" within {limit:,} simulations" if limit < math.inf else ""
    count = budget_count(runs.solvers)
    budgets = [n * (s.budget_in(n, count) or 0) for s in runs.solvers for n in s.cells]
    budgets += [n * budget for n, budget in runs.budgets.items()]
    if within and min(budgets) < (2 if count == "f+g" else 1) * limit - 1:
        within += " (the competition's budget; that of these runs is smaller)"
    cost = "simulations" if runs.counts_simulations else "f+g evaluations"
    caption = (
        "Feasible rate in % / success rate in % / success performance. A run is feasible if it "
        f"finds a feasible point, and successful if it finds one with an error of at most "
        f"{short(error)}{within}. Success performance is the mean {cost} of the successful "
        "runs, over the success rate."
    )
    if any(math.isnan(rate.feasible_rate) for rate in rates):
        caption += " A dash means that the data holds no violation."
    return _by_problem(results, corner, entries, caption)


def beside_published(results: Results, corner: str = "") -> Table | None:
    """For one dimension."""
    if not run_set(results).plain():
        return None
    found = results.beside_published()
    found.sort(key=lambda row: (row.solver == published.BEST, -row.solved, row.ratio or math.inf))
    rows = [
        TableRow(r.solver, [str(r.solved), _ratio(r.ratio), str(r.covered)], not r.published)
        for r in found
    ]
    columns = [f"Solved of {found[0].functions}", "aRT ratio", "on"]
    caption = (
        "Solved: a run reached 1e-6. The ratio is the aRT in f+g evaluations over the best "
        "published one of each function, as a geometric mean; below 1 is better. It covers only "
        "the functions that both solve, which the last column counts. "
        f"{published.CREDIT} {published.CAVEAT}"
    )
    return Table(corner, columns, rows, caption)


def timing(tabs: Mapping[str, Results], results: Results) -> Table | None:
    """Of the solvers whose runs were timed."""
    rows, solvers = [], run_set(results).solvers
    dimensions = [part.dimensions for part in tabs.values()]
    for solver in (solver for solver in solvers if microseconds(solver.runs, "seconds")):
        parts = [[run for run in solver.runs if run.dimension in some] for some in dimensions]
        whole, own = (
            [short(time) if (time := microseconds(runs, clock)) else NONE for runs in parts]
            for clock in ("seconds", "own_seconds")
        )
        rows += [TableRow(solver.label, whole), TableRow("– its own part", own, solver=False)]
    machines = "; ".join(dict.fromkeys(m for solver in solvers for m in solver.machines))
    caption = (
        "Wall time per f+g evaluation in µs, over all finished runs. A solver's own part is "
        "without f, g and logging." + f" Measured on: {machines}." * bool(machines)
    )
    return Table("", list(tabs), rows, caption) if rows else None


def conditions(results: Results, count: Count) -> Table | None:
    groups = contrasts(results, count)
    if not groups:
        return None
    rows = []
    for row, base, ratio, covered in (contrast for group in groups for contrast in group):
        change = f"{100 * (row.share - base.share):+.1f}".replace("-", "−")
        share = f"{_percent(row.share)} ({interval(row.ends[-1])})".removesuffix(" ()")
        cells = [share, change, str(row.solved), _ratio(ratio), str(covered)]
        if row is base:
            cells[1] = cells[3] = cells[4] = ""
        rows.append(TableRow(row.solver, cells))
    problems = groups[0][0].row.problems
    columns = ["% of targets", "change", f"Solved of {problems}", "aRT ratio", "on problems"]
    caption = (
        "Each condition against the solver's first row. The ratio is a geometric mean over the "
        "problems that are solved under both; above 1 is slower."
    )
    return Table("", columns, rows, caption)


def interval(ends: Sequence[float]) -> str:
    """In %, rounded outwards. It is empty where there is none."""
    lower, upper = (100 * end for end in ends)
    return "" if math.isnan(lower) else f"{math.floor(lower + 1e-9)}–{math.ceil(upper - 1e-9)}"


def contrast_in_words(contrast: Contrast, where: str) -> str:
    row, base, ratio, covered = contrast
    speed = f", and {_ratio(ratio)} times the aRT on the {covered} that both solve" if ratio else ""
    return (
        f"{where}{row.solver} against {base.solver}: {_percent(row.share)} % of the targets "
        f"against {_percent(base.share)} %, {row.solved} of {row.problems} problems solved "
        f"against {base.solved}{speed}."
    )


def recommended(results: Results) -> Table | None:
    """The runs must be whole, since a recommendation comes at the end."""
    rows, is_coco = [], run_set(results).suite.is_coco
    for label, points in grouped(results.recommendations(), lambda point: point.solver).items():
        problems = grouped(points, lambda point: (point.dimension, point.function)).values()
        seen = fmean(cell.share() for own, *_, cell in run_set(results).cells() if own == label)
        targets = results.targets
        met = fmean(fmean(p.error <= t for p in own for t in targets) for own in problems)
        feasible = fmean(fmean(point.feasible for point in own) for own in problems)
        errors = [p.error for own in problems for p in own if p.feasible or is_coco]
        typical = short(median(errors)).replace("inf", INFINITE) if errors else NONE
        rows.append(TableRow(label, [_percent(feasible), typical, _percent(met), _percent(seen)]))
    columns = ["% feasible", "Median true error"]
    columns += ["% of targets that it meets", "% by the best point"]
    excluded = "An infeasible point meets no target, and is not in the median"
    infeasible = "The error is COCO's merit" if is_coco else excluded
    caption = (
        "The point that a user would get at the end of each whole run, by its true values. The "
        "other figures count the truly best point that a run evaluated, which under noise the "
        f"solver cannot tell from the rest. {infeasible}."
    )
    return Table("", columns, rows, caption) if rows else None


def lead_in_words(shares: Sequence[ShareInterval]) -> str:
    """Whether the solver with the largest share is ahead by more than chance."""
    first, *others = sorted(shares, key=lambda row: -row.share)
    close = [row.solver for row in others if row.solver not in first.ahead_of]
    if not others:
        return ""
    if not close:
        whom = "every other solver" if others[1:] else others[0].solver
        return f"{first.solver} is ahead of {whom} by more than chance."
    names = " or ".join(close) if len(close) <= _MOST_NAMED else f"{len(close)} other solvers"
    return f"These runs do not show that {first.solver} is ahead of {names}."


def endings(results: Results) -> Table | None:
    rows = [
        TableRow(reason, [f"{times:,}"], solver=False, group=label)
        for label, counts in results.endings().items()
        for reason, times in islice(counts.items(), _MOST_REASONS)
    ]
    caption = (
        "A run restarts its solver until it is stopped, so it may have many endings. These are "
        f"the {_MOST_REASONS} most frequent ones at most, over all finished runs."
    )
    return Table("", ["times"], rows, caption) if rows else None


def problem_names(results: Results) -> dict[tuple[int, int], str]:
    """By function and dimension. A name has its dimension where the function has several."""
    names, problems = results.functions, run_set(results).problems()
    mixed = len(problems) > len(names)
    return {(f, n): f"{names[f]}, {n}-D" if mixed else names[f] for f, n in problems}


def _by_problem(
    results: Results, corner: str, entries: Iterable[tuple[int, int, float, str]], caption: str
) -> Table:
    """From each solver's function, dimension, cost and text. All must have the same problems."""
    names, rows = problem_names(results), []
    for problem, own in groupby(sorted(entries, key=lambda e: e[:2]), lambda e: e[:2]):
        *_, costs, texts = zip(*own, strict=True)
        best = [k for k, cost in enumerate(costs) if cost == min(costs) < math.inf]
        rows.append(TableRow(names[problem], texts, False, best))
    bold = " The best of each row is bold." if len(results.solvers) > 1 else ""
    return Table(corner, results.solvers, rows, caption + bold)


def _count(value: float) -> str:
    if value == math.inf:
        return INFINITE
    return f"{value:.0f}" if value < 999_999.5 else short(value)


def _ratio(value: float | None) -> str:
    return NONE if value is None else published.two_digits(value)


def _percent(share: float) -> str:
    return f"{100 * share:.1f}"
