"""The report's CSV and LaTeX files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..analysis.ranksums import ErrorTest
from ..analysis.results import Results, run_set
from . import error_tables, latex, summaries, tables
from .summaries import Table
from .views import ALL

FIRST = ("runtimes.csv", "art.csv", "art.tex")
LATER = (
    *("runs.csv", "published.csv", "published.tex", "success.csv", "success.tex", "timing.tex"),
    *("errors.csv", "errors.tex", "wilcoxon.csv", "wilcoxon.tex", "friedman.csv", "friedman.tex"),
)
"""Those that the first release did not write."""
_T = TypeVar("_T")


class Download(NamedTuple):
    about: str
    write: Callable[[Path], None]


def downloads(
    results: Results, compared: Results, tabs: Mapping[str, Results], tests: Sequence[ErrorTest]
) -> dict[str, Download]:
    """By file name. `results` has every run in full, and `tabs` are parts of `compared`."""
    notes = run_set(compared).caveats()
    parts = {tab: part for tab, part in tabs.items() if tab != ALL}
    if ALL in tabs and len(tabs[ALL].functions) == len(summaries.problem_names(tabs[ALL])):
        covered = set(tabs[ALL].dimensions)  # each problem has one dimension, so one table will do
        parts = {"": tabs[ALL]} | {t: p for t, p in parts.items() if p.dimensions[0] not in covered}
    found: dict[str, Download] = {}

    def add(name: str, about: str, write: Callable[..., None], *content: Any) -> None:
        found[name] = Download(about, partial(write, *content))

    def pair(stem: str, about: str, rows: Sequence[Any], tex: Iterable[Table | None]) -> None:
        add(f"{stem}.csv", about, tables.write_records, rows, results.functions)
        add(f"{stem}.tex", about, latex.write, filter(None, tex), notes)

    def each(table: Callable[[Results, str], _T]) -> Iterable[_T]:
        return map(table, parts.values(), parts)

    add("runtimes.csv", "every run and target", tables.write_runtimes, results)
    add("art.csv", "aRT for every problem and target", tables.write_art, results)
    add("runs.csv", "every run's problem, cost and outcome", tables.write_runs, results)
    add("art.tex", "aRT to the last target", latex.write, each(summaries.art), notes)
    if run_set(compared).plain():
        rows = compared.beside_published()
        pair("published", "beside the published algorithms", rows, each(summaries.beside_published))
    rates = results.success_rates()
    pair("success", "feasible and successful runs", rates, each(summaries.success_rates))
    errors = chain.from_iterable(each(error_tables.errors_of_each))
    pair("errors", "errors at the budget", compared.errors(), errors)
    if tests:
        verdicts = each(partial(error_tables.verdicts, tests=tests))
        pair("wilcoxon", "rank-sum tests of the errors", tests, verdicts)
        ranks: list[Any] = compared.mean_ranks()
        ranks = [row._replace(dimension=row.dimension or "all") for row in ranks]
        pair("friedman", "mean ranks by the errors", ranks, each(error_tables.mean_ranks))
    if timing := summaries.timing(tabs, compared):
        add("timing.tex", "time per evaluation", latex.write, [timing], notes)
    return found
