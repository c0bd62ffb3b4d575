"""The report's front page: one HTML file, with its scripts beside it, that works from file://."""

import json
import math
import shutil
from collections.abc import Mapping
from importlib import metadata, resources
from pathlib import Path
from statistics import fmean
from typing import Any

import jinja2

from ..analysis.profiles import TOLERANCES
from ..analysis.results import Results, run_set
from ..analysis.standings import BUDGETS, contrasts, duels, ranking
from ..analysis.suite_facts import short
from ..pages.staging import cocopp_names
from . import summaries
from .downloads import downloads
from .error_tables import ErrorViews
from .panels import COLORS
from .plot_data import plot_data, trace_data
from .traces import find_traces, read_trace
from .views import ALL, views

_TEMPLATES = Path(__file__).with_name("templates")
_ASSETS = ("plotting.js", "bootstrap.js", "map.js", "errors.js", "overview.js", "overview.css")
_DASHES = ("solid", "dash")
_MAX_FAILURES = 200
_MOST_COLOURED = 12
_BEST_COLOURED = 8
_GREY = "#c3c8d0"


class Overview:
    """Works everything out once, so that the page is cheap to write again with cocopp's links."""

    def __init__(self, results: Results, uncut: Results, compared: Results) -> None:
        loaded, runs, errors = run_set(results), run_set(compared), ErrorViews(compared)
        suite, tabs, whole_tabs = runs.suite, views(compared), views(uncut)
        self._tabs = tabs
        self._traces, all_traces = find_traces(list(loaded.solvers))
        self.downloads = downloads(results, compared, tabs, errors)
        first_count = "f+g" if runs.unit != "simulations" else runs.column("simulations")
        longest = max(
            solver.longest(n, first_count) for solver in runs.solvers for n in solver.cells
        )
        budgets = [b for b in [10] * suite.simulations + list(BUDGETS) if b < 1.5 * longest]
        choices = [(tab, count) for tab in tabs for count in suite.counts]
        rankings = {(tab, count): ranking(tabs[tab], count, budgets) for tab, count in choices}
        order = {tab: [row.solver for row in rankings[tab, first_count]] for tab in tabs}
        shares = {tab: part.share_intervals() for tab, part in tabs.items()}
        styles = _styles(compared)
        failures = [(s.label, run) for s in loaded.solvers for run in s.failures]
        conditions = list(dict.fromkeys(solver.condition for solver in runs.solvers))
        problems = summaries.problem_names(compared)
        # On exact bbob-constrained a run is stopped by its merit, so it recommends nothing of use.
        recommends = any(conditions) or not suite.is_coco
        self._context: dict[str, Any] = {
            "results": results,
            "compared": compared,
            "suite": suite,
            "condition": "" if conditions[1:] else conditions[0],
            "caveats": [note.fact for note in runs.caveats() if note.fact],
            "solvers": loaded.solvers,
            "runs": sum(len(solver.runs) for solver in runs.solvers),
            "scales": len(problems) > len(compared.functions),
            "styles": styles,
            "tabs": list(tabs),
            "first_count": first_count,
            "unit": runs.unit,
            "references": {s.label: s.earlier_revision for s in runs.solvers if s.shipped},
            "rankings": rankings,
            "intervals": {
                (tab, row.solver): summaries.interval(row.lower, row.upper)
                for tab in tabs
                for row in shares[tab]
            },
            "leads": {tab: summaries.lead_in_words(shares[tab]) for tab in tabs},
            "errors": {(tab, ""): errors.errors(part) for tab, part in tabs.items()},
            "verdicts": {(tab, ""): errors.verdicts(part, "") for tab, part in tabs.items()},
            "mean_ranks": {tab: errors.mean_ranks(part, "") for tab, part in tabs.items()},
            "endings": summaries.endings(results),
            "budgets": budgets,
            "ends": {
                (tab, solver.label): max(solver.longest(n, first_count) for n in solver.cells)
                for tab, part in whole_tabs.items()
                for solver in run_set(part).solvers
            },
            "duels": {
                (tab, count): duels(tabs[tab], count, order[tab])
                for tab, count in choices
                if len(tabs[tab].solvers) > 1
            },
            "conditions": {
                (tab, count): summaries.conditions(tabs[tab], count, shares[tab])
                for tab, count in choices
            },
            "published": {
                (tab, ""): summaries.beside_published(part) if run_set(part).plain() else None
                for tab, part in tabs.items()
            },
            "recommended": {
                (tab, ""): summaries.recommended(part) if recommends else None
                for tab, part in whole_tabs.items()
            },
            "success": {(tab, ""): summaries.success_rates(part, "") for tab, part in tabs.items()},
            "timing": summaries.timing(tabs, compared),
            "tolerances": TOLERANCES,
            "failures": failures[:_MAX_FAILURES],
            "more_failures": max(0, len(failures) - _MAX_FAILURES),
            "traces": self._traces,
            "all_traces": all_traces,
            "downloads": self.downloads,
            "cocopp_names": cocopp_names(runs.solvers),
            "versions": {name: _version(name) for name in ("cocons", "cocopp", "plotly", "scipy")},
            "data": plot_data(uncut, compared)
            | {
                "solvers": [{"label": label} | style for label, style in styles.items()],
                "tabs": {
                    tab: {
                        "dimensions": part.dimensions,
                        "order": [compared.solvers.index(label) for label in order[tab]],
                        "ranks": [row._asdict() for row in errors.ranks(part)],
                        "grids": [grid._asdict() for grid in part.option_grids()],
                    }
                    for tab, part in tabs.items()
                },
            },
        }

    def contrasts(self) -> list[str]:
        """What each condition costs a solver, in a line for the terminal."""
        tabs = {"": self._tabs[ALL]} if ALL in self._tabs else self._tabs
        return [
            summaries.contrast_in_words(contrast, tab and f"In {tab}, ")
            for tab, part in tabs.items()
            for group in contrasts(part, "f+g")
            for contrast in group[1:]
        ]

    def write_assets(self, folder: Path) -> None:
        """The scripts, the style sheet and the traces, into a new folder."""
        folder.mkdir()
        plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
        (folder / "plotly.min.js").write_bytes(plotly.read_bytes())
        for name in _ASSETS:
            shutil.copyfile(_TEMPLATES / name, folder / name)
        # A page opened from file:// may load a script when it needs one, but not fetch JSON.
        for number, traced in enumerate(self._traces):
            content = json.dumps(trace_data(read_trace(traced.file)), separators=(",", ":"))
            (folder / f"trace-{number}.js").write_text(f"showTrace({number},{content});\n")

    def html(self, cocopp: Mapping[str, str] | str, figures: list[str]) -> str:
        """`cocopp` is the links to its pages, or why there are none."""
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(_TEMPLATES),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
        environment.filters |= {
            "percent": lambda share: f"{100 * share:.1f}",
            "short": short,
            "interval": lambda ends: summaries.interval(*ends),
            "log10": lambda p: f"{math.log10(max(p, 1e-300)):.1f}".replace("-", "−"),
            "pretty": lambda value: json.dumps(value, indent=2, ensure_ascii=False),
        }
        template = environment.get_template("overview.html")
        return template.render(self._context, cocopp=cocopp, figures=figures)


def _styles(results: Results) -> dict[str, dict[str, Any]]:
    """Of very many solvers, only those with the largest shares have a colour."""
    coloured = results.solvers
    if len(coloured) > _MOST_COLOURED:
        reached = results.reached()
        coloured = sorted(coloured, key=lambda s: -fmean(reached[s].values()))[:_BEST_COLOURED]
    styles = {label: {"color": _GREY, "dash": "solid", "grey": True} for label in results.solvers}
    for k, label in enumerate(coloured):
        styles[label] = {"color": COLORS[k % len(COLORS)], "dash": _DASHES[k // len(COLORS)]}
    return styles


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"
