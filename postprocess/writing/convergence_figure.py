"""Draws each solver's median error against its evaluations, problem by problem."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.results import Results, run_set
from ..analysis.runs import Count
from ..analysis.suite_facts import short
from ..errors import ReportError
from .panels import GREY, Styles, add_legend, as_text, drawing, new_panels, styles_of, unit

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

    file, styles = Path(file), styles_of(results)
    problems = sorted({(n, f) for _, n, f, _ in run_set(results).cells()})
    pages = [problems[k : k + _PANELS_PER_PAGE] for k in range(0, len(problems), _PANELS_PER_PAGE)]
    if pages[1:] and file.suffix.lower() != ".pdf":
        raise ReportError(
            f"{len(problems)} problems need several pages; "
            f"write a .pdf file, or select up to {_PANELS_PER_PAGE} problems"
        )
    with drawing(file) as options:
        if pages[1:]:
            with PdfPages(file, metadata=options["metadata"]) as document:
                for page in pages:
                    document.savefig(_page(results, page, styles, count))
        else:
            _page(results, problems, styles, count).savefig(file, **options)
    return file


def _page(
    results: Results, problems: list[tuple[int, int]], styles: Styles, count: Count
) -> "Figure":
    figure, grid = new_panels(len(problems), height=2.9)
    names = results.functions
    for axes, (n, f) in zip(grid, problems, strict=True):
        axes.set(title=as_text(f"{names[f]}, {n}-D"), xlabel=unit(count), ylabel="error")
        _draw(axes, results, f, n, styles, count)
    above = figure.get_figheight()
    add_legend(figure, results, styles)
    figure.set_layout_engine(None)  # fixed margins halve the time, and there may be many pages
    width, height = figure.get_size_inches()
    left, bottom = 0.75 / width, 1 - (above - 0.5) / height
    figure.subplots_adjust(
        left, bottom, 1 - 0.2 / width, 1 - 0.3 / height, wspace=0.25, hspace=0.42
    )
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
        axes.text(
            0.5, 0.5, "most runs have no error to show", ha="center", transform=axes.transAxes
        )
    axes.set(xlim=(0, max(1, axes.get_xlim()[1])), ylim=(floor - 0.3, top))
    axes.locator_params(integer=True, nbins=7, steps=[1, 2, 3, 5, 10])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda power, _: short(10.0 ** min(power, 308)))
