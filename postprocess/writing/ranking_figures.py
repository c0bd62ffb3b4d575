"""Draws how solvers rank: the critical-difference diagram, and the variants of one option."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.ranksums import MeanRank
from ..analysis.results import Results, run_set
from ..errors import ReportError
from .panels import COLORS, as_text, name_of, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVEL = 0.05
_WIDE_RANGE = 20
"""Values that span a larger factor get a logarithmic axis."""


def plot_mean_ranks(results: Results, file: str | Path, *, budget: float | None = None) -> Path:
    """Draw a critical-difference diagram for each dimension and for all, and return the path.

    A bar joins solvers whose mean ranks do not differ significantly.

    Args:
        results: The runs of at least two solvers.
        file: A name that ends in .pdf, .svg or .png.
        budget: The budget per dimension at which errors are ranked, as in `Results.mean_ranks`.
    """
    groups: dict[int | None, list[MeanRank]] = {}
    for row in sorted(
        results.mean_ranks(budget), key=lambda row: (row.dimension or 0, row.mean_rank)
    ):
        groups.setdefault(row.dimension, []).append(row)
    if not (groups := {n: rows for n, rows in groups.items() if rows[1:]}):
        raise ReportError("ranks need at least two solvers on the same problems")
    names = {solver.label: as_text(name_of(solver)) for solver in run_set(results).solvers}
    width = 5 + 0.085 * max(map(len, names.values()))
    with panels(Path(file), len(groups), 1.1 + 0.24 * len(names), width) as (_, grid):
        for axes, rows in zip(grid, groups.values(), strict=True):
            _draw_ranks(axes, rows, names)
    return Path(file)


def _draw_ranks(axes: "Axes", rows: Sequence[MeanRank], names: Mapping[str, str]) -> None:
    """Each solver has a line, the best first. Bars hang in the rows of the solvers they join."""
    first, ranks = rows[0], np.array([row.mean_rank for row in rows])
    title = f"{first.dimension}-D" if first.dimension else "All dimensions"
    title += f", {first.problems} problem{'s' * (first.problems > 1)}: "
    if first.p is None or first.critical_difference is None:
        title, reach = title + "too few for a test", np.inf
    elif first.p >= _LEVEL:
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
    axes.set(
        xlabel="mean rank (1 is best)", xlim=(0.8, len(rows) + 0.2), ylim=(len(rows) - 0.4, -1)
    )
    axes.set_title(title, fontsize=10)
    axes.locator_params("x", integer=True)


def plot_option_grid(results: Results, file: str | Path) -> Path:
    """Draw the share of targets against an option's value, with 95 % intervals; return the path.

    Args:
        results: Runs of variants that differ in one option. Each such grid gets a panel.
        file: A name that ends in .pdf, .svg or .png.
    """
    if not (grids := results.option_grids()):
        raise ReportError("no solvers differ in just one option; run a grid with --option NAME=A,B")
    with panels(Path(file), len(grids), height=3.3) as (_, axes_of_grids):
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
