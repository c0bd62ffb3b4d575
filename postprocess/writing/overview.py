"""The report's front page: one HTML file, with its scripts beside it, that works from file://."""

import json
import math
import shutil
from collections.abc import Callable, Mapping
from functools import partial
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2

from ..analysis import ranksums
from ..analysis.profiles import TOLERANCES
from ..analysis.results import Results, run_set
from ..analysis.standings import BUDGETS, contrasts, duels, ranking
from ..analysis.suite_facts import short
from ..pages.cocopp_pages import cocopp_names
from . import error_tables, summaries
from .downloads import downloads
from .panels import COLORS, styles_of
from .plot_data import plot_data, trace_data
from .traces import find_traces, read_trace
from .views import ALL, views

_TEMPLATES = Path(__file__).with_name("templates")
_ASSETS = ("plotting.js", "bootstrap.js", "map.js", "errors.js", "overview.js", "overview.css")
_DASHES = ("solid", "dash")
_MAX_FAILURES = 200
_GREY = {"color": "#c3c8d0", "dash": "solid", "grey": True}


class Overview:
    """Works everything out once, so that the page is cheap to write again with cocopp's links."""

    def __init__(self, results: Results, uncut: Results, compared: Results) -> None:
        loaded, runs, tests = run_set(results), run_set(compared), compared.error_tests()
        suite, tabs, whole_tabs = runs.suite, views(compared), views(uncut)
        self._tabs = tabs
        self._traces, all_traces = find_traces(list(loaded.solvers))
        self.downloads = downloads(results, compared, tabs, tests)
        first_count = "f+g" if runs.unit != "simulations" else runs.column("simulations")
        longest = max(s.longest(n, first_count) for s in runs.solvers for n in s.cells)
        budgets = [b for b in [10] * suite.simulations + list(BUDGETS) if b < 1.5 * longest]
        choices = [(tab, count) for tab in tabs for count in suite.counts]
        rankings = {(tab, count): ranking(tabs[tab], count, budgets) for tab, count in choices}
        order = {tab: [row.solver for row in rankings[tab, first_count]] for tab in tabs}
        styles: dict[str, Mapping[str, object]] = dict.fromkeys(compared.solvers, _GREY)
        for k, label in enumerate(styles_of(compared)):
            styles[label] = {"color": COLORS[k % len(COLORS)], "dash": _DASHES[k // len(COLORS)]}
        failures = [(s.label, run) for s in loaded.solvers for run in s.failures]
        conditions = list(dict.fromkeys(solver.condition for solver in runs.solvers))
        problems = summaries.problem_names(compared)
        # On exact bbob-constrained a run is stopped by its merit, so it recommends nothing of use.
        recommends = any(conditions) or not suite.is_coco
        data: dict[str, Any] = plot_data(uncut, compared) | {"tabs": {}}
        data["solvers"] = [{"label": label, **style} for label, style in styles.items()]
        for tab, part in tabs.items():
            data["tabs"][tab] = {
                "dimensions": part.dimensions,
                "order": [compared.solvers.index(label) for label in order[tab]],
                "ranks": [row._asdict() for row in ranksums.mean_ranks(run_set(part))],
                "grids": [grid._asdict() for grid in part.option_grids()],
            }

        def each(make: Callable[[Results], object], parts: Mapping[str, Results] = tabs) -> object:
            """By tab, for what does not depend on the count."""
            return {(tab, ""): make(part) for tab, part in parts.items()}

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
            "leads": each(lambda part: summaries.lead_in_words(part.share_intervals())),
            "errors": each(error_tables.errors),
            "verdicts": each(partial(error_tables.verdicts, tests=tests)),
            "mean_ranks": each(error_tables.mean_ranks),
            "endings": summaries.endings(results),
            "budgets": budgets,
            "ends": {
                (tab, solver.label): max(solver.longest(n, first_count) for n in solver.cells)
                for tab, part in whole_tabs.items()
                for solver in run_set(part).solvers
            },
            "duels": {key: duels(tabs[key[0]], key[1]) for key in choices},
            "conditions": {key: summaries.conditions(tabs[key[0]], key[1]) for key in choices},
            "published": each(summaries.beside_published),
            "recommended": each(summaries.recommended, whole_tabs) if recommends else {},
            "success": each(summaries.success_rates),
            "timing": summaries.timing(tabs, compared),
            "tolerances": TOLERANCES,
            "failures": failures[:_MAX_FAILURES],
            "more_failures": max(0, len(failures) - _MAX_FAILURES),
            "traces": self._traces,
            "all_traces": all_traces,
            "downloads": self.downloads,
            "cocopp_names": cocopp_names(runs.solvers),
            "versions": {name: _version(name) for name in ("cocons", "cocopp", "plotly", "scipy")},
            "data": data,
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
            "interval": summaries.interval,
            "log10": lambda p: f"{math.log10(max(p, 1e-300)):.1f}".replace("-", "−"),
            "pretty": lambda value: json.dumps(value, indent=2, ensure_ascii=False),
        }
        template = environment.get_template("overview.html")
        return template.render(self._context, cocopp=cocopp, figures=figures)


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"
