"""What all static figures share: the file, the panels, each solver's style, and the legend.

They use no pyplot, so they leave the caller's figures alone. Matplotlib is imported late, since
that is slow and most reports have no static figure.
"""

import math
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.results import Results, run_set
from ..analysis.runs import Count, SolverRuns
from ..errors import ReportError, writing_to

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLORS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#6a3d9a", "#444444", "#8c564b", "#9aa800"),
)
_DASHES = ((), (5, 2), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5), (9, 2), (4, 1.5, 1, 1.5, 1, 1.5))
_MARKERS = "os^Dv<>phP*"
"""With the dashes, they tell curves apart in black and white. The two lengths are coprime."""
GREY: Mapping[str, Any] = {"color": "0.78", "linewidth": 0.8, "zorder": 1.8}
_MOST_STYLED, _BEST = 15, 7
"""With more solvers than the first number, only those with the most area below their ECDF keep a
style of their own."""
_FORMATS = {".pdf": "CreationDate", ".svg": "Date", ".png": "Software"}
_PANEL_WIDTH, _LINE_HEIGHT, _CHARACTER_WIDTH = 4.2, 0.215, 0.09  # inches
_HANDLE = 11  # characters

Style = Mapping[str, Any]
Styles = Mapping[str, Style]
_Grid = tuple["Figure", list["Axes"]]


def styles_of(results: Results) -> Styles:
    """Matplotlib's line properties by label. A solver that has none is drawn in `GREY`."""
    labels = results.solvers
    if len(labels) > _MOST_STYLED:
        shared = results
        with suppress(ReportError):  # if they share no problem
            shared = results.shared()
        curves = {label: shared.ecdf(label) for label in shared.solvers}
        end = 2 * max(x.max(initial=1) for x, _ in curves.values())
        area = {label: y @ np.diff(np.log([*x, end])) for label, (x, y) in curves.items()}
        labels = sorted(area, key=area.__getitem__, reverse=True)[:_BEST]
    return {
        label: {
            "color": COLORS[k % len(COLORS)],
            "linestyle": (0, _DASHES[k % len(_DASHES)]),
            "linewidth": 1.3,
            "marker": _MARKERS[k % len(_MARKERS)],
            "markersize": 5,
            "markerfacecolor": "white" if k % 2 else COLORS[k % len(COLORS)],
        }
        for k, label in enumerate(labels)
    }


def add_legend(figure: "Figure", results: Results, styles: Styles) -> None:
    """Put it below the panels, and make the figure larger by what it needs.

    Its title is the condition that all solvers share, if there is one.
    """
    from matplotlib.lines import Line2D

    solvers = {solver.label: solver for solver in run_set(results).solvers}
    entries = [(name_of(solvers[label]), style) for label, style in styles.items()]
    if greyed := len(solvers) - len(styles):
        entries.append((f"{greyed} other solvers", GREY))
    needed = _CHARACTER_WIDTH * (max(len(name) for name, _ in entries) + _HANDLE + 1)
    figure.set_figwidth(max(figure.get_figwidth(), min(needed, 2 * _PANEL_WIDTH)))
    room = int(figure.get_figwidth() / _CHARACTER_WIDTH)
    texts = [textwrap.wrap(name, room - _HANDLE) or [""] for name, _ in entries]
    columns = room // (max(len(line) for lines in texts for line in lines) + _HANDLE)
    condition, *others = {solver.condition for solver in solvers.values()}
    legend = figure.legend(
        [Line2D([], [], **style) for _, style in entries],
        ["solver"] * len(entries),  # Matplotlib would drop a label that starts with _
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        handlelength=3.5,
        borderaxespad=0,
        title=condition if condition and not others else None,
    )
    for text, lines in zip(legend.get_texts(), texts, strict=True):
        text.set_text(as_text("\n".join(lines)))
    height = legend.get_window_extent().height / figure.dpi + _LINE_HEIGHT / 2
    figure.set_figheight(figure.get_figheight() + height)


def name_of(solver: SolverRuns) -> str:
    """Its label, which says so if the runs are shipped ones."""
    if not solver.shipped:
        return solver.label
    earlier = ", earlier revision" * bool(solver.earlier_revision)
    return f"{solver.label.removesuffix(' (reference)')} (reference{earlier})"


def as_text(label: str) -> str:
    return label.replace("$", r"\$")


def unit(count: Count) -> str:
    return count if count == "simulations" else f"{count} evaluations"


def new_panels(number: int, height: float, width: float = _PANEL_WIDTH) -> _Grid:
    """A new figure and its axes, in rows of up to three. Call it within `drawing`."""
    from matplotlib.figure import Figure

    columns = 1 if width > _PANEL_WIDTH else 2 if number == 4 else min(number, 3)
    rows = math.ceil(number / columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(number)]


@contextmanager
def drawing(file: Path) -> Iterator[dict[str, Any]]:
    """Sets the style, prepares the file's folder, and gives the options for `savefig`."""
    from matplotlib import style

    if (suffix := file.suffix.lower()) not in _FORMATS:
        raise ReportError(f"{file} must end in one of {', '.join(_FORMATS)}")
    settings = {"pdf.fonttype": 42, "svg.hashsalt": "cocons", "axes.grid": True, "grid.alpha": 0.3}
    with style.context(["default", settings]), writing_to(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        yield {"dpi": 130, "metadata": {_FORMATS[suffix]: None}}


@contextmanager
def saved(file: Path, number: int, height: float, width: float = _PANEL_WIDTH) -> Iterator[_Grid]:
    """A figure and its axes, which are saved when the block ends."""
    with drawing(file) as options:
        figure, grid = new_panels(number, height, width)
        yield figure, grid
        figure.savefig(file, **options)
