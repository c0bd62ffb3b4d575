"""Static figures for papers. They use no pyplot, so they leave the caller's figures alone."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..analysis.profiles import TOLERANCES
from ..analysis.results import Results, run_set
from ..analysis.runs import Count
from ..analysis.suite_facts import short
from ..arrays import Vector
from ..errors import ReportError, writing_to
from .traces import is_logarithmic, read_trace
from .views import ALL, views

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

COLORS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#6a3d9a", "#444444", "#8c564b", "#9aa800"),
)
_DASHES = ((), (5, 2), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5), (9, 2), (4, 1.5, 1, 1.5, 1, 1.5))
_MARKERS = "os^Dv<>phP*"
"""With the dashes, they tell curves apart in black and white. The two lengths are coprime."""
_MARKS_PER_CURVE = 5
_FORMATS = {".pdf": "CreationDate", ".svg": "Date", ".png": "Software"}
_PANELS_PER_FILE = 12


class _Curve(NamedTuple):
    solver: str
    x: Vector
    y: Vector
    end: float | None = None
    """Where the solver's data ends. Without one, the curve goes on to the edge."""


class _Panel(NamedTuple):
    title: str
    curves: list[_Curve]


def plot_ecdf(
    results: Results, file: str | Path, *, target: float | None = None, count: Count = "f+g"
) -> Path:
    """Draw the ECDF of runtimes, with a panel for each dimension, as .pdf, .svg or .png.

    It covers all targets, or the one given. A cross marks the end of a solver's longest run.
    Where a suite has many dimensions, a panel covers a range of them.
    """
    parts = {tab: part for tab, part in views(results).items() if tab != ALL}
    return plot_ecdf_panels(results, parts, Path(file), target, count)


def plot_ecdf_panels(
    whole: Results, parts: dict[str, Results], file: Path, target: float | None, count: Count
) -> Path:
    """One panel for each titled part of the results, and one legend for all."""
    panels = []
    for title, part in parts.items():
        curves = []
        for solver in run_set(part).solvers:
            x, y = part.ecdf(solver.label, target=target, count=count)
            ends = (
                c.spent(count).max() / n for n, by_f in solver.cells.items() for c in by_f.values()
            )
            least = 1 / max(solver.cells)  # a solver may never call g
            curves.append(_Curve(solver.label, np.maximum(x, least), y, max(least, *ends)))
        panels.append(_Panel(title, curves))
    share = "share of targets" if target is None else f"share at {target:g}"
    return _draw(whole, panels, file, f"{_unit(count)} / dimension", share)


def write_figures(uncut: Results, compared: Results, folder: Path) -> None:
    """A report's PDF files. A few problems outside COCO's suite get a panel each."""
    suite, parts, target = run_set(uncut).suite, views(uncut), None
    problems = sorted({(f, n) for _, n, f, _ in run_set(uncut).cells()})
    if not suite.is_coco and (len(problems) <= _PANELS_PER_FILE or not suite.simulations):
        target, names = uncut.targets[-1], uncut.functions
        parts = {
            f"{names[f]}, {n}-D": uncut.select(functions=[f], dimensions=[n]) for f, n in problems
        }
    for count in suite.counts:
        name = count.replace("+", "")
        plot_ecdf_panels(uncut, parts, folder / f"ecdf-{name}.pdf", target, count)
        if suite.simulations and count in ("f+g", "simulations"):
            _write_profiles(compared, count, folder)


def _write_profiles(results: Results, count: Count, folder: Path) -> None:
    part = next(iter(views(results).values()))
    for kind, profile, unit in [
        ("data", part.data_profile, f"{_unit(count)} / (n + 1)"),
        ("performance", part.performance_profile, f"{_unit(count)} over the best solver's"),
    ]:
        panels = []
        for tau in TOLERANCES:
            curves = [_Curve(s, *profile(s, tolerance=tau, count=count)) for s in part.solvers]
            panels.append(_Panel(f"τ = {short(tau)}", curves))
        file = folder / f"{kind}-profiles-{count.replace('+', '')}.pdf"
        _draw(results, panels, file, unit, "share of runs")


def _draw(whole: Results, panels: list[_Panel], file: Path, x_title: str, y_title: str) -> Path:
    with _panels(file, len(panels), height=3.1) as grid:
        lines = {}
        for axes, (title, curves) in zip(grid, panels, strict=True):
            axes.set(title=_as_text(title), xscale="log", ylim=(-0.02, 1.02))
            axes.set(xlabel=x_title, ylabel=y_title)
            steps = [x for curve in curves for x in (*curve.x, curve.end) if x] or [1]
            left, right = min(steps), max(steps)
            if any(curve.end is None for curve in curves):
                right *= 2
            if left < 1 and right > 100:
                left = 1
            for curve in curves:
                k = whole.solvers.index(curve.solver)
                phase = (k + 0.5) / len(whole.solvers)  # so that no marker hides another
                places = (np.arange(_MARKS_PER_CURVE) + phase) / _MARKS_PER_CURVE
                lines[k] = _step(axes, curve, k, right, left * (right / left) ** places)
            if left > min(steps):
                axes.set_xlim(left=left)
            if right < 100 * left:  # Matplotlib would crowd such an axis with powers of ten
                _label_plainly(axes, (1, 2, 5) if right > 4 * left else range(1, 10))
        _add_legend(whole, grid, lines)
    return file


def _add_legend(whole: Results, grid: list["Axes"], lines: dict[int, "Line2D"]) -> None:
    """Its title is the condition that all solvers share, if there is one."""
    labels = [_as_text(whole.solvers[k]) for k in sorted(lines)]
    condition, *others = {solver.condition for solver in run_set(whole).solvers}
    characters = 45 * _columns(len(grid))
    legend = grid[0].figure.legend(
        [lines[k] for k in sorted(lines)],
        ["solver"] * len(labels),  # Matplotlib would drop a label that starts with _
        loc="outside lower center",
        ncols=max(1, characters // (max(map(len, labels)) + 11)),
        frameon=False,
        handlelength=3.5,
        title=condition if condition and not others else None,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _step(axes: "Axes", curve: _Curve, k: int, right: float, marks: Vector) -> "Line2D":
    """Draw the k-th solver's curve, with markers at those of `marks` that lie on it."""
    end = curve.end or right
    x, y = np.r_[curve.x[:1], curve.x, end], np.r_[[0] * bool(len(curve.x)), curve.y, curve.y[-1:]]
    if not len(curve.x):
        x, y = np.array([min(marks[0], end), end]), np.zeros(2)
    x = np.maximum(x, x[x > 0].min())
    marks = marks[(x[0] <= marks) & (marks <= end)]
    marks = marks if len(marks) else np.sqrt([x[0] * end])
    at = np.searchsorted(x, marks, side="right")
    x, y = np.insert(x, at, marks), np.insert(y, at, y[np.maximum(at - 1, 0)])
    color = COLORS[k % len(COLORS)]
    (line,) = axes.step(
        x,
        y,
        where="post",
        color=color,
        linestyle=(0, _DASHES[k % len(_DASHES)]),
        linewidth=1.3,
        marker=_MARKERS[k % len(_MARKERS)],
        markevery=(at + np.arange(len(at))).tolist(),
        markersize=5,
        markerfacecolor="white" if k % 2 else color,
    )
    if curve.end:
        axes.plot(end, y[-1], "x", color=color, markersize=8)
    return line


def _label_plainly(axes: "Axes", multiples: Iterable[float]) -> None:
    from matplotlib.ticker import LogLocator

    axes.xaxis.set_major_locator(LogLocator(subs=list(multiples)))
    axes.xaxis.set_major_formatter(lambda value, _: short(value))
    axes.xaxis.set_minor_formatter("")


def _columns(panels: int) -> int:
    return 2 if panels == 4 else min(panels, 3)


def _unit(count: Count) -> str:
    return count if count == "simulations" else f"{count} evaluations"


def _as_text(label: str) -> str:
    return label.replace("$", r"\$")


def plot_trace(trace: str | Path, file: str | Path) -> Path:
    """Draw a file of `DIR/traces/`, with a panel for each quantity, as .pdf, .svg or .png."""
    evaluations, series, restarts = read_trace(Path(trace))
    if not series:
        raise ReportError(f"{trace} holds no values; its solver may not call problem.trace")
    with _panels(Path(file), len(series), height=2.6) as panels:
        for axes, (name, values) in zip(panels, series.items(), strict=True):
            if is_logarithmic(values):
                axes.set_yscale("log", nonpositive="mask")
            axes.plot(evaluations, values, linewidth=1)
            axes.vlines(restarts, 0, 1, "0.6", "dotted", transform=axes.get_xaxis_transform())
            axes.set(title=_as_text(name), xlabel="f+g evaluations")
    return Path(file)


@contextmanager
def _panels(file: Path, number: int, height: float) -> Iterator[list["Axes"]]:
    """Axes in rows of up to three, saved when the block ends."""
    from matplotlib import style  # slow to import, and most reports have no static figure
    from matplotlib.figure import Figure

    if (suffix := file.suffix.lower()) not in _FORMATS:
        raise ReportError(f"{file} must end in one of {', '.join(_FORMATS)}")
    columns = _columns(number)
    rows = math.ceil(number / columns)
    settings = {"pdf.fonttype": 42, "svg.hashsalt": "cocons", "axes.grid": True, "grid.alpha": 0.3}
    with style.context(["default", settings]):
        figure = Figure(figsize=(4.2 * columns, height * rows + 0.5), layout="constrained")
        yield [figure.add_subplot(rows, columns, k + 1) for k in range(number)]
        with writing_to(file):
            file.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(file, dpi=130, metadata={_FORMATS[suffix]: None})
