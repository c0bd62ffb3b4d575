"""Static figures for papers. They use no pyplot, so they leave the caller's figures alone."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.results import Results
from ..analysis.runs import Count
from ..errors import ReportError, writing_to
from .traces import is_logarithmic, read_trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLORS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#6a3d9a", "#444444", "#8c564b", "#9aa800"),
)
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_FORMATS = {".pdf": "CreationDate", ".svg": "Date", ".png": "Software"}


def plot_ecdf(
    results: Results, file: str | Path, *, target: float | None = None, count: Count = "f+g"
) -> Path:
    """Draw the ECDF of runtimes, with a panel for each dimension, as .pdf, .svg or .png.

    It covers all targets, or the one given. A cross marks the end of a solver's longest run.
    """
    parts = {f"{n}-D": results.select(dimensions=[n]) for n in results.dimensions}
    return plot_ecdf_panels(results, parts, Path(file), target, count)


def plot_ecdf_panels(
    whole: Results, parts: dict[str, Results], file: Path, target: float | None, count: Count
) -> Path:
    """One panel for each titled part of the results, and one legend for all."""
    with _panels(file, len(parts), height=3.1) as panels:
        lines = {}
        for axes, (title, part) in zip(panels, parts.items(), strict=True):
            for solver in part._solvers:
                k = whole.solvers.index(solver.label)
                color, dash = COLORS[k % len(COLORS)], _DASHES[k // len(COLORS) % len(_DASHES)]
                x, y = part.ecdf(solver.label, target=target, count=count)
                end = max(
                    cell.spent(count).max() / n
                    for n, cells in solver.cells.items()
                    for cell in cells.values()
                )
                x, y = np.r_[x[:1], x, end], np.r_[0, y, y[-1:]]
                x = np.maximum(x, 1 / max(solver.cells))  # a solver may never call g
                (lines[k],) = axes.step(x, y, where="post", color=color, linestyle=dash)
                axes.plot(x[-1], y[-1], "x", color=color)
            axes.set(title=title, xscale="log", ylim=(-0.02, 1.02))
            axes.set_xlabel(f"{count} evaluations / dimension")
            axes.set_ylabel("share of targets" if target is None else f"share at {target:g}")
            if axes.get_xlim()[0] < 1 and axes.get_xlim()[1] > 100:
                axes.set_xlim(left=1)
        labels = [whole.solvers[k].replace("$", r"\$") for k in sorted(lines)]
        legend = panels[0].figure.legend(
            [lines[k] for k in sorted(lines)],
            ["solver"] * len(labels),  # Matplotlib would drop a label that starts with _
            loc="outside lower center",
            ncols=max(1, 45 * min(len(parts), 3) // (max(map(len, labels)) + 8)),
            frameon=False,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
    return file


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
            axes.set(title=name.replace("$", r"\$"), xlabel="f+g evaluations")
    return Path(file)


@contextmanager
def _panels(file: Path, number: int, height: float) -> Iterator[list["Axes"]]:
    """Axes in rows of up to three, saved when the block ends."""
    from matplotlib import style  # slow to import, and most reports have no static figure
    from matplotlib.figure import Figure

    if (suffix := file.suffix.lower()) not in _FORMATS:
        raise ReportError(f"{file} must end in one of {', '.join(_FORMATS)}")
    columns = 2 if number == 4 else min(number, 3)
    rows = math.ceil(number / columns)
    settings = {"pdf.fonttype": 42, "svg.hashsalt": "cocons", "axes.grid": True, "grid.alpha": 0.3}
    with style.context(["default", settings]):
        figure = Figure(figsize=(4.2 * columns, height * rows + 0.5), layout="constrained")
        yield [figure.add_subplot(rows, columns, k + 1) for k in range(number)]
        with writing_to(file):
            file.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(file, dpi=130, metadata={_FORMATS[suffix]: None})
