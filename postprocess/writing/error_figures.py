"""The static figures of errors: convergence curves, and the critical-difference diagram."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.ranksums import LEVEL, MeanRank
from ..analysis.results import Results, run_set
from ..analysis.runs import Count, grouped
from ..analysis.suite_facts import short
from ..errors import ReportError
from . import panels
from .panels import COLORS, GREY, Styles, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS_PER_PAGE = 12


def plot_convergence(results: Results, file: str | Path, *, count: Count = "f+g") -> Path:
    """Draw the median errors with their quartiles, a panel for each problem, and return the path.

    Errors below the last target are drawn at that target.

    Args:
        results: The runs to draw. `results.select` chooses the problems.
        file: A name that ends in .pdf, with 12 problems on each page, or for up to 12 problems in
            .svg or .png.
        count: Which evaluations count: "f+g", "f", "g" or "simulations".
    """
    from matplotlib.backends.backend_pdf import PdfPages

    file, styles = Path(file), panels.styles_of(results)
    problems = sorted({(n, f) for _, n, f, _ in run_set(results).cells()})
    pages = [problems[k : k + _PANELS_PER_PAGE] for k in range(0, len(problems), _PANELS_PER_PAGE)]
    if pages[1:] and file.suffix.lower() != ".pdf":
        fix = f"write a .pdf file, or select up to {_PANELS_PER_PAGE} problems"
        raise ReportError(f"{len(problems)} problems need several pages; {fix}")
    with panels.drawing(file) as options:
        if pages[1:]:
            with PdfPages(file, metadata=options["metadata"]) as document:
                for page in pages:
                    document.savefig(_page(results, page, styles, count))
        else:
            _page(results, problems, styles, count).savefig(file, **options)
    return file


def _page(results: Results, page: list[tuple[int, int]], styles: Styles, count: Count) -> "Figure":
    figure, grid = panels.new_panels(len(page), height=2.9)
    names = results.functions
    for axes, (n, f) in zip(grid, page, strict=True):
        axes.set(title=as_text(f"{names[f]}, {n}-D"), xlabel=panels.unit(count), ylabel="error")
        _draw(axes, results, f, n, styles, count)
    above = figure.get_figheight()
    panels.add_legend(figure, results, styles)
    figure.set_layout_engine(None)  # fixed margins halve the time, and there may be many pages
    width, height = figure.get_size_inches()
    left, bottom = 0.75 / width, 1 - (above - 0.5) / height
    right, top = 1 - 0.2 / width, 1 - 0.3 / height
    figure.subplots_adjust(left, bottom, right, top, wspace=0.25, hspace=0.42)
    return figure


def _draw(axes: "Axes", results: Results, f: int, n: int, styles: Styles, count: Count) -> None:
    """Logarithms on linear axes are drawn several times faster than Matplotlib's log axes."""
    curves, floor = results.convergence(f, n, count=count), math.log10(results.targets[-1])
    known = [e[np.isfinite(e)].max(initial=0) for c in curves for e in (c.lower, c.median, c.upper)]
    top = max(math.log10(max(known) or 1), floor + 1) + 0.3
    for k, curve in enumerate(curves):
        x, style = np.log10(np.maximum(curve.evaluations, 1)), styles.get(curve.solver, GREY)
        quartiles = [curve.lower, curve.median, curve.upper]
        lower, median, upper = np.log10(np.maximum(quartiles, results.targets[-1]))
        marks = (0.2 * k / len(curves), 0.2) if np.isfinite(median).any() else None
        axes.step(x, median, where="post", markevery=marks, **style)
        if style is not GREY:
            shade = {"step": "post", "color": style["color"], "alpha": 0.15, "lw": 0}
            axes.fill_between(x, lower, np.minimum(upper, top), **shade)
    if not any(np.isfinite(curve.median).any() for curve in curves):
        text = "most runs have no error to show"
        axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
    axes.set(xlim=(0, max(1, axes.get_xlim()[1])), ylim=(floor - 0.3, top))
    axes.locator_params(integer=True, nbins=7, steps=[1, 2, 3, 5, 10])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda power, _: short(10.0 ** min(power, 308)))


def plot_mean_ranks(results: Results, file: str | Path, *, budget: float | None = None) -> Path:
    """Draw a critical-difference diagram for each dimension and for all, and return the path.

    A bar joins solvers whose mean ranks do not differ significantly.

    Args:
        results: The runs of at least two solvers.
        file: A name that ends in .pdf, .svg or .png.
        budget: The budget per dimension at which errors are ranked, as in `Results.mean_ranks`.
    """
    ranks = sorted(results.mean_ranks(budget), key=lambda row: (row.dimension or 0, row.mean_rank))
    groups = [rows for rows in grouped(ranks, lambda row: row.dimension).values() if rows[1:]]
    if not groups:
        raise ReportError("ranks need at least two solvers on the same problems")
    names = {solver.label: as_text(panels.name_of(solver)) for solver in run_set(results).solvers}
    width = 5 + 0.085 * max(map(len, names.values()))
    with panels.saved(Path(file), len(groups), 1.1 + 0.24 * len(names), width) as (_, grid):
        for axes, rows in zip(grid, groups, strict=True):
            _draw_ranks(axes, rows, names)
    return Path(file)


def _draw_ranks(axes: "Axes", rows: Sequence[MeanRank], names: Mapping[str, str]) -> None:
    """Each solver has a line, the best first. Bars hang in the rows of the solvers they join."""
    first, ranks = rows[0], np.array([row.mean_rank for row in rows])
    title = f"{first.dimension}-D" if first.dimension else "All dimensions"
    title += f", {first.problems} problem{'s' * (first.problems > 1)}: "
    if first.p is None or first.critical_difference is None:
        title, reach = title + "too few for a test", np.inf
    elif first.p >= LEVEL:
        title, reach = title + f"no significant difference (p = {first.p:.2g})", np.inf
    else:
        reach = first.critical_difference
        title += f"critical difference {reach:.2f}"
    ends = np.searchsorted(ranks, ranks + reach, side="right") - 1
    for start, end in enumerate(ends):
        if end > max([start, *ends[:start]]):
            axes.plot(ranks[[start, end]], [start - 0.5] * 2, "k", lw=3, solid_capstyle="round")
            axes.vlines(ranks[start : end + 1], start - 0.5, range(start, end + 1), "0.6", lw=0.7)
    axes.plot(ranks, range(len(rows)), "o", color=COLORS[0])
    axes.set_yticks(range(len(rows)), [f"{names[r.solver]}  {r.mean_rank:.2f}" for r in rows])
    axes.set(xlim=(0.8, len(rows) + 0.2), ylim=(len(rows) - 0.4, -1))
    axes.set_xlabel("mean rank (1 is best)")
    axes.set_title(title, fontsize=10)
    axes.locator_params("x", integer=True)
