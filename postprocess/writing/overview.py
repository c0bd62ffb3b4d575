"""The report's front page: one HTML file, with its scripts beside it, that works from file://."""

import json
import math
import shutil
from collections.abc import Mapping
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2

from ..analysis.results import Results
from ..analysis.runs import COUNTS
from ..analysis.standings import BUDGETS, duels, ranking
from ..pages.staging import cocopp_names
from .figures import COLORS
from .plot_data import plot_data, trace_data
from .traces import find_traces, read_trace

_TEMPLATES = Path(__file__).with_name("templates")
_DASHES = ("solid", "dash", "dashdot", "dot")
_MAX_FAILURES = 200


def views(results: Results) -> dict[str, Results]:
    """What each tab covers. Outside COCO's suite most problems have a dimension of their own."""
    found = {f"{n}-D": results.select(dimensions=[n]) for n in results.dimensions}
    everywhere = [n for n in results.dimensions if all(n in s.cells for s in results._solvers)]
    if not results._suite.is_coco and len(everywhere) > 1:
        return {"All": results.select(dimensions=everywhere)} | found
    return found


class Overview:
    """Works everything out once, so that the page is cheap to write again with cocopp's links."""

    def __init__(self, results: Results, uncut: Results, compared: Results) -> None:
        tabs = views(compared)
        self._traces, all_traces = find_traces(list(results._solvers))
        styles = {
            label: {"color": COLORS[k % len(COLORS)], "dash": _DASHES[k // len(COLORS) % 4]}
            for k, label in enumerate(compared.solvers)
        }
        rankings = {(tab, c): ranking(part, c) for tab, part in tabs.items() for c in COUNTS}
        order = {tab: [row.solver for row in rankings[tab, "f+g"]] for tab in tabs}
        longest = max(cell.spent().max() / n for _, n, _, cell in compared._cells())
        failures = [(s.label, run) for s in results._solvers for run in s.failures]
        self._context: dict[str, Any] = {
            "results": results,
            "compared": compared,
            "is_coco": results._suite.is_coco,
            "solvers": results._solvers,
            "runs": sum(len(solver.runs) for solver in compared._solvers),
            "styles": styles,
            "tabs": list(tabs),
            "rankings": rankings,
            "budgets": [title for budget, title in BUDGETS.items() if budget < 1.5 * longest],
            "duels": {
                (tab, count): duels(part, count, order[tab])
                for tab, part in tabs.items()
                for count in COUNTS
                if len(part.solvers) > 1
            },
            "failures": failures[:_MAX_FAILURES],
            "more_failures": max(0, len(failures) - _MAX_FAILURES),
            "traces": self._traces,
            "all_traces": all_traces,
            "cocopp_names": cocopp_names(compared.solvers),
            "versions": {name: _version(name) for name in ("cocons", "cocopp", "plotly", "scipy")},
            "data": plot_data(uncut, compared)
            | {
                "solvers": [{"label": label} | style for label, style in styles.items()],
                "tabs": {
                    tab: {
                        "dimensions": part.dimensions,
                        "order": [compared.solvers.index(label) for label in order[tab]],
                    }
                    for tab, part in tabs.items()
                },
            },
        }

    def write_assets(self, folder: Path) -> None:
        """The scripts, the style sheet and the traces, into a new folder."""
        folder.mkdir()
        plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
        (folder / "plotly.min.js").write_bytes(plotly.read_bytes())
        for name in ("overview.js", "overview.css"):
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
