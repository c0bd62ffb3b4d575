"""The report's CSV and LaTeX files."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..analysis.fixed_budget import ErrorStatistics
from ..analysis.published import BesidePublished
from ..analysis.ranksums import ErrorTest, MeanRank
from ..analysis.results import Results, SuccessRate, run_set
from . import latex, summaries, tables
from .error_tables import ErrorViews
from .summaries import Table
from .views import ALL

FIRST = ("runtimes.csv", "art.csv", "art.tex")
LATER = (
    *("runs.csv", "published.csv", "published.tex", "success.csv", "success.tex", "timing.tex"),
    *("errors.csv", "errors.tex", "wilcoxon.csv", "wilcoxon.tex", "friedman.csv", "friedman.tex"),
)
"""Those that the first release did not write."""


class Download(NamedTuple):
    about: str
    write: Callable[[Path], None]


def downloads(
    results: Results, compared: Results, tabs: Mapping[str, Results], errors: ErrorViews
) -> dict[str, Download]:
    """By file name. `results` has every run in full, and `tabs` are parts of `compared`."""
    notes = run_set(compared).caveats()
    parts = {tab: part for tab, part in tabs.items() if tab != ALL}
    if ALL in tabs and len(tabs[ALL].functions) == len(summaries.problem_names(tabs[ALL])):
        covered = set(tabs[ALL].dimensions)  # each problem has one dimension, so one table will do
        parts = {"": tabs[ALL]} | {t: p for t, p in parts.items() if p.dimensions[0] not in covered}
    arts = (summaries.art(part, tab) for tab, part in parts.items())
    found = {
        "runtimes.csv": Download("every run and target", partial(tables.write_runtimes, results)),
        "art.csv": Download("aRT for every problem and target", partial(tables.write_art, results)),
        "runs.csv": Download(
            "every run's problem, cost and outcome", partial(tables.write_runs, results)
        ),
        "art.tex": Download("aRT to the last target", partial(latex.write, arts, notes)),
    }
    if run_set(compared).plain():
        about, rows = "beside the published algorithms", compared.beside_published()
        beside = [
            summaries.beside_published(part) for part in tabs.values() if run_set(part).plain()
        ]
        found["published.csv"] = Download(
            about, partial(tables.write_rows, BesidePublished._fields, rows)
        )
        found["published.tex"] = Download(about, partial(latex.write, beside, notes))

    def add(stem: str, about: str, csv: Callable[[Path], None], tex: Iterable[Table]) -> None:
        found[f"{stem}.csv"] = Download(about, csv)
        found[f"{stem}.tex"] = Download(about, partial(latex.write, tex, notes))

    named = partial(tables.write_named, results)
    add(
        "success",
        "feasible and successful runs",
        partial(named, SuccessRate._fields, results.success_rates()),
        (summaries.success_rates(part, tab) for tab, part in parts.items()),
    )
    add(
        "errors",
        "errors at the budget",
        partial(named, ErrorStatistics._fields, errors.rows),
        (table for tab, part in parts.items() for table in errors.of_each(part, tab)),
    )
    if len(compared.solvers) > 1:
        ranks = [(label, n or "all", *rest) for label, n, *rest in compared.mean_ranks()]
        add(
            "wilcoxon",
            "rank-sum tests of the errors",
            partial(named, ErrorTest._fields, errors.tests),
            filter(None, (errors.verdicts(part, tab) for tab, part in parts.items())),
        )
        add(
            "friedman",
            "mean ranks by the errors",
            partial(tables.write_rows, MeanRank._fields, ranks),
            filter(None, (errors.mean_ranks(part, tab) for tab, part in parts.items())),
        )
    if timing := summaries.timing(dict(tabs), compared):
        found["timing.tex"] = Download("time per evaluation", partial(latex.write, [timing], notes))
    return found
