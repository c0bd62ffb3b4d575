"""The static figures of runtimes, grids and traces, and the set of figures that a report holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..analysis.profiles import TOLERANCES
from ..analysis.results import Results, run_set
from ..analysis.runs import Count, Vector
from ..analysis.suite_facts import short
from ..errors import ReportError
from .error_figures import plot_convergence, plot_mean_ranks
from .panels import COLORS, GREY, Style, add_legend, as_text, saved, styles_of, unit
from .traces import is_logarithmic, read_trace
from .views import ALL, views

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS_PER_CURVE = 5
_PANELS_PER_FILE = 12
_WIDE_RANGE = 20  # values of an option that span a larger factor get a logarithmic axis


class _Curve(NamedTuple):
    solver: str
    x: Vector
    y: Vector
    end: float | None = None  # where the solver's data ends, or None to go on to the edge


_Panels = Mapping[str, list[_Curve]]  # by title


def plot_ecdf(
    results: Results, file: str | Path, *, target: float | None = None, count: Count = "f+g"
) -> Path:
    """Draw the ECDF of runtimes, with a panel for each dimension, and return the file's path.

    A cross marks the end of a solver's longest run. Where a suite has many dimensions, a panel
    covers a range of them. Of more than 15 solvers, all but the best 7 are grey.

    Args:
        results: The runs to draw.
        file: A name that ends in .pdf, .svg or .png.
        target: One of `results.targets`. By default the curves cover all of them.
        count: Which evaluations count: "f+g", "f", "g" or "simulations".
    """
    parts = {tab: part for tab, part in views(results).items() if tab != ALL}
    return plot_ecdf_panels(results, parts, Path(file), target, count)


def plot_ecdf_panels(
    whole: Results, parts: dict[str, Results], file: Path, target: float | None, count: Count
) -> Path:
    """One panel for each titled part of the results, and one legend for all."""
    drawn = {}
    for title, part in parts.items():
        curves, column = [], run_set(part).column(count)
        for solver in run_set(part).solvers:
            label, cells = solver.label, solver.cells
            x, y = part.ecdf(label, target=target, count=count)
            ends = (c.spent(column).max() / n for n, by_f in cells.items() for c in by_f.values())
            least = 1 / max(cells)  # a solver may never call g
            curves.append(_Curve(label, np.maximum(x, least), y, max(least, *ends)))
        drawn[title] = curves
    share = "share of targets" if target is None else f"share at {target:g}"
    return _draw(whole, drawn, file, f"{unit(count)} / dimension", share)


def write_figures(uncut: Results, compared: Results, folder: Path) -> None:
    """A report's PDF files. A few problems outside COCO's suite get a panel each."""
    suite, parts, target = run_set(uncut).suite, views(uncut), None
    problems = run_set(uncut).problems()
    if not suite.is_coco and (len(problems) <= _PANELS_PER_FILE or not suite.simulations):
        target, names = uncut.targets[-1], uncut.functions
        titles = {f"{names[f]}, {n}-D": ([f], [n]) for f, n in problems}
        parts = {k: uncut.select(functions=f, dimensions=n) for k, (f, n) in titles.items()}
    counts: list[Count] = ["f+g", "f", "g"]
    counts += ["simulations"] if run_set(uncut).counts_simulations else []
    for count in counts:
        name = count.replace("+", "")
        plot_ecdf_panels(uncut, parts, folder / f"ecdf-{name}.pdf", target, count)
        if count in ("f+g", "simulations"):
            _write_profiles(compared, count, folder)
    budget_count: Count = "simulations" if run_set(uncut).unit == "simulations" else "f+g"
    plot_convergence(uncut, folder / "convergence.pdf", count=budget_count)
    if any(part.solvers[1:] for part in views(compared).values()):
        plot_mean_ranks(compared, folder / "critical-difference.pdf")
    if compared.option_grids():
        plot_option_grid(compared, folder / "option-grid.pdf")


def _write_profiles(results: Results, count: Count, folder: Path) -> None:
    """They cover the dimensions that all solvers ran, or else the overview's first tab."""
    common = run_set(results).common_dimensions()
    part = results.select(dimensions=common) if common else next(iter(views(results).values()))
    for kind, profile, x_title in [
        ("data", part.data_profile, f"{unit(count)} / (n + 1)"),
        ("performance", part.performance_profile, f"{unit(count)} over the best solver's"),
    ]:
        drawn = {}
        for tau in TOLERANCES:
            curves = [_Curve(s, *profile(s, tolerance=tau, count=count)) for s in part.solvers]
            drawn[f"τ = {short(tau)}"] = curves
        file = folder / f"{kind}-profiles-{count.replace('+', '')}.pdf"
        _draw(results, drawn, file, x_title, "share of runs")


def _draw(whole: Results, drawn: _Panels, file: Path, x_title: str, y_title: str) -> Path:
    from matplotlib.ticker import LogLocator

    styles = styles_of(whole)
    with saved(file, len(drawn), height=3.1) as (figure, grid):
        for axes, (title, curves) in zip(grid, drawn.items(), strict=True):
            axes.set(title=as_text(title), xscale="log", ylim=(-0.02, 1.02))
            axes.set(xlabel=x_title, ylabel=y_title)
            steps = [x for curve in curves for x in (*curve.x, curve.end) if x] or [1]
            left, right = min(steps), max(steps)
            if any(curve.end is None for curve in curves):
                right *= 2
            if left < 1 and right > 100:
                left = 1
            for k, curve in enumerate(curves):
                phase = (k + 0.5) / len(curves)  # so that no marker hides another
                places = (np.arange(_MARKS_PER_CURVE) + phase) / _MARKS_PER_CURVE
                style = styles.get(curve.solver, GREY)
                _step(axes, curve, style, right, left * (right / left) ** places)
            if left > min(steps):
                axes.set_xlim(left=left)
            if right < 100 * left:  # Matplotlib would crowd such an axis with powers of ten
                multiples = [1, 2, 5] if right > 4 * left else [1, 1.5, 2, 3, 4, 6, 8]
                axes.xaxis.set_major_locator(LogLocator(subs=multiples))
                axes.xaxis.set_major_formatter(lambda value, _: short(value))
                axes.xaxis.set_minor_formatter("")
        add_legend(figure, whole, styles)
    return file


def _step(axes: "Axes", curve: _Curve, style: Style, right: float, marks: Vector) -> None:
    """Draw a solver's curve, with markers at those of `marks` that lie on it."""
    end = curve.end or right
    x, y = np.r_[curve.x[:1], curve.x, end], np.r_[[0] * bool(len(curve.x)), curve.y, curve.y[-1:]]
    if not len(curve.x):
        x, y = np.array([min(marks[0], end), end]), np.zeros(2)
    x = np.maximum(x, x[x > 0].min())
    marks = marks[(x[0] <= marks) & (marks <= end)]
    marks = marks if len(marks) else np.sqrt([x[0] * end])
    at = np.searchsorted(x, marks, side="right")
    x, y = np.insert(x, at, marks), np.insert(y, at, y[np.maximum(at - 1, 0)])
    axes.step(x, y, where="post", markevery=(at + np.arange(len(at))).tolist(), **style)
    if style is not GREY and curve.end:
        axes.plot(end, y[-1], "x", color=style["color"], markersize=8)


def plot_option_grid(results: Results, file: str | Path) -> Path:
    """Draw the share of targets against an option's value, with 95 % intervals; return the path.

    Args:
        results: Runs of variants that differ in one option. Each such grid gets a panel.
        file: A name that ends in .pdf, .svg or .png.
    """
    if not (grids := results.option_grids()):
        raise ReportError("no solvers differ in just one option; run a grid with --option NAME=A,B")
    with saved(Path(file), len(grids), height=3.3) as (_, axes_of_grids):
        for axes, grid in zip(axes_of_grids, grids, strict=True):
            numeric = all(type(value) in (int, float) for value in grid.values)
            x = grid.values if numeric else range(len(grid.values))
            axes.vlines(x, np.array(grid.lower, float), np.array(grid.upper, float), COLORS[0])
            axes.plot(x, grid.shares, "o-" if numeric else "o", color=COLORS[0], linewidth=1)
            if not numeric:
                texts = [as_text(str(value)) for value in grid.values]
                axes.set_xticks(x, texts, rotation=30, ha="right")
            elif 0 < _WIDE_RANGE * x[0] < x[-1]:
                axes.set_xscale("log")
            axes.set(title=as_text(grid.name), xlabel=as_text(grid.option))
            axes.set_ylabel("share of targets")
    return Path(file)


def plot_trace(trace: str | Path, file: str | Path) -> Path:
    """Draw what a solver traced in one run, with a panel for each quantity, and return the path.

    Args:
        trace: A file of a campaign's `traces/` folder.
        file: A name that ends in .pdf, .svg or .png.
    """
    evaluations, series, restarts = read_trace(Path(trace))
    if not series:
        raise ReportError(f"{trace} holds no values; its solver may not call problem.trace")
    with saved(Path(file), len(series), height=2.8) as (_, grid):
        for axes, (name, values) in zip(grid, series.items(), strict=True):
            if is_logarithmic(values):
                axes.set_yscale("log", nonpositive="mask")
            axes.plot(evaluations, values, linewidth=1)
            axes.vlines(restarts, 0, 1, "0.6", "dotted", transform=axes.get_xaxis_transform())
            axes.set(title=as_text(name), xlabel="f+g evaluations")
    return Path(file)
