"""The report's CSV and LaTeX files."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..analysis.published import BesidePublished
from ..analysis.results import Results, run_set
from . import latex, summaries, tables
from .views import ALL

FIRST = ("runtimes.csv", "art.csv", "art.tex")
LATER = ("runs.csv", "published.csv", "published.tex", "success.csv", "success.tex", "timing.tex")
"""Those that the first release did not write."""


class Download(NamedTuple):
    about: str
    write: Callable[[Path], None]


def downloads(
    results: Results, compared: Results, tabs: Mapping[str, Results]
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
    if run_set(results).suite.simulations:
        about = "feasible and successful runs"
        each = (summaries.success_rates(part, tab) for tab, part in parts.items())
        found["success.csv"] = Download(about, partial(tables.write_success_rates, results))
        found["success.tex"] = Download(about, partial(latex.write, each, notes))
    if timing := summaries.timing(dict(tabs), compared):
        found["timing.tex"] = Download("time per evaluation", partial(latex.write, [timing], notes))
    return found
