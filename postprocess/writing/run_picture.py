"""The picture of one run: its progress, what its solver traced and, in 2-D, where it searched."""

import io
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ..analysis.runs import Matrix, Vector
from .panels import drawing, new_panels
from .traces import is_logarithmic, trace_of

_MOST_DOTS = 20_000
_MOST_RESTARTS = 60  # more lines would hide the curves
_LARGEST = 1e100  # Matplotlib overflows on an axis that reaches the largest floats
_FEASIBLE, _INFEASIBLE, _SHADE = "#0072b2", "#d55e00", "#f6ddd0"

History = Mapping[str, NDArray[Any]]


class Landscape(NamedTuple):
    """A problem's values on a grid, with a row for each `y` and a column for each `x`."""

    x: Vector
    y: Vector
    f: Matrix
    inequalities: NDArray[np.float64]  # with a third axis for the constraints, like `equalities`
    equalities: NDArray[np.float64]


class RunCourse(NamedTuple):
    history: History  # with a row for each point
    trace: Sequence[Mapping[str, Any]]
    restarts: Sequence[float]
    unit: str  # of the evaluations in `history` and `restarts`
    target: float


def draw_run(run: RunCourse, title: str, landscape: Landscape | None, file: Path | None) -> Figure:
    history, trace, restarts, unit, target = run
    evaluations, series, _ = trace_of(trace, len(trace))
    planar = history["x"].shape[1] == 2
    with style.context("default"):
        figure, panels = new_panels(2 + planar + len(series), height=3.6)
        figure.suptitle(title, parse_math=False, fontsize=11, wrap=True)
        if planar:
            _draw_plane(panels.pop(2), history, landscape)
        _draw_error(panels[0], history, target)
        _draw_violation(panels[1], history)
        for axes, (name, traced) in zip(panels[2:], series.items(), strict=True):
            values = _drawable(traced)
            if is_logarithmic(values) and np.nanmax(values) > 20 * values[values > 0].min():
                axes.set_yscale("log", nonpositive="mask")
            marker = "." if len(evaluations) < 30 else ""
            axes.plot(evaluations, values, linewidth=1, marker=marker)
            axes.set_title(f"{name} (traced)", parse_math=False)
        end = max(history["evaluations"].max(initial=1), 1)
        for axes in panels:
            axes.set(xlabel=unit, xlim=(-0.02 * end, 1.02 * end))
            axes.locator_params(axis="x", nbins=5, integer=True)
            axes.grid(axis="y", alpha=0.3)
            if restarts:
                top, edge = 0.04 if restarts[_MOST_RESTARTS:] else 1, axes.get_xaxis_transform()
                lines = axes.vlines(restarts, 1 - top, 1, "0.4", "dotted", lw=0.8, transform=edge)
                lines.set_label(f"{len(restarts)} restart{'s' * (len(restarts) > 1)}")
        if panels[0].get_legend_handles_labels()[0]:
            panels[0].legend(fontsize=8, loc="best" if len(history["x"]) < 2000 else "lower left")
    if file:
        with drawing(file) as options:
            figure.savefig(file, **options)
    # So a notebook shows it, although pyplot, which would keep it alive, is not involved.
    vars(figure)["_repr_png_"] = partial(_as_png, figure)
    return figure


def _as_png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    return image.getvalue()


def _draw_error(axes: Axes, history: History, target: float) -> None:
    """Without any error, as when the optimum is unknown, it draws f."""
    steps, feasible = history["evaluations"], history["violation"] == 0
    if np.isfinite(history["best_error"]).any():
        values, best = _drawable(history["error"]), _drawable(history["best_error"])
        floor = min(np.min(values[values > 0], initial=1.0), target or 1.0) / 10
        values, best = np.maximum(values, floor), np.maximum(best, floor)  # 0 has no logarithm
        axes.set(title="error", yscale="log")
        if target:
            axes.axhline(target, color="#009e73", linestyle="--", linewidth=1, label="target")
    else:
        values = _drawable(history["f"])
        best = np.fmin.accumulate(np.where(feasible, values, np.nan))
        axes.set_title("f" if feasible.any() else "f (no point is feasible)")
        sizes = np.abs(values[np.isfinite(values)])
        if len(sizes) and sizes.max() > 100 * np.median(sizes) > 0:
            axes.set_yscale("symlog", linthresh=np.median(sizes))
    _dots(axes, steps, values, np.isnan(history["violation"]), "0.6", label="g is unknown")
    _dots(axes, steps, values, history["violation"] > 0, _INFEASIBLE, label="infeasible")
    _dots(axes, steps, values, feasible, _FEASIBLE, label="feasible")
    if np.isfinite(best).any():
        axes.step(steps, best, where="post", color="black", linewidth=1.3, label="best so far")


def _draw_violation(axes: Axes, history: History) -> None:
    """Feasible points lie along the lower edge."""
    steps, violation = history["evaluations"], _drawable(history["violation"])
    feasible, violated = violation == 0, violation > 0
    axes.set_title(f"violation ({feasible.sum()} of {len(steps)} feasible)")
    if violated.any():
        axes.set_yscale("log")
        _dots(axes, steps, violation, violated, _INFEASIBLE)
        low, high = violation[violated].min(), violation[violated].max()
        room = max(high**0.04 / low**0.04, 2.0)
        axes.set_ylim(max(low / room**4, 1e-300), high * room)
    else:
        axes.set(ylim=(-0.02, 0.98), yticks=[0])
    edge = axes.get_xaxis_transform()
    _dots(axes, steps, np.full(len(steps), 0.02), feasible, _FEASIBLE, transform=edge)
    if feasible.any():
        axes.text(0, 0.045, "feasible points", color=_FEASIBLE, fontsize=8, transform=edge)


def _draw_plane(axes: Axes, history: History, landscape: Landscape | None) -> None:
    points, order = _drawable(history["x"]), history["evaluations"]
    axes.set(title="evaluated points", xlabel="x₁", ylabel="x₂")
    keys: list[Line2D | Patch] = []
    if landscape:
        keys = _draw_landscape(axes, landscape)
        x, y = landscape[:2]
        inside = ((points >= [x[0], y[0]]) & (points <= [x[-1], y[-1]])).all(axis=1)
        if outside := int((~inside).sum()):
            axes.set_title(f"evaluated points ({outside} not in view)")
        axes.set(xlim=_widened(x), ylim=_widened(y))
    if not len(points):
        return
    kept = _thinned(len(points))
    scale = LogNorm(max(order[0], 1), max(order[-1], 2 * order[0], 2))
    first, second = points[kept].T
    dots = axes.scatter(first, second, s=7, c=order[kept], norm=scale, lw=0, rasterized=True)
    axes.figure.colorbar(dots, ax=axes, label="evaluations so far")
    keys += axes.plot(*points[0], "s", color="black", fillstyle="none", label="first")
    measures = (history[key] for key in ("f", "violation", "error"))
    best = np.lexsort([np.where(np.isnan(values), np.inf, values) for values in measures])[0]
    keys += axes.plot(*points[best], "*", color="red", markersize=11, label="best")
    axes.legend(handles=keys, fontsize=8, loc="best" if len(points) < 2000 else "upper right")


def _draw_landscape(axes: Axes, landscape: Landscape) -> list[Line2D | Patch]:
    """Return the keys for a legend."""
    x, y, f, inequalities, equalities = landscape
    keys: list[Line2D | Patch] = []
    f, excess = _drawable(f), _drawable(inequalities.max(axis=2, initial=-_LARGEST / 2))
    if (excess > 0).any():
        axes.contourf(x, y, excess, [0, _LARGEST], colors=[_SHADE])
        keys.append(Patch(color=_SHADE, label="infeasible"))
    if len(known := f[np.isfinite(f)]) and known.min() < known.max():
        levels = np.unique(np.quantile(known, np.linspace(0.08, 0.98, 12) ** 2))
        axes.contour(x, y, f, levels, colors="0.6", linewidths=0.6, linestyles="solid")
    for values in (excess, *np.moveaxis(_drawable(equalities), 2, 0)):
        if (values > 0).any() and (values < 0).any():
            axes.contour(x, y, values, [0], colors=_INFEASIBLE, linewidths=1)
    if equalities.size:
        keys.append(Line2D([], [], color=_INFEASIBLE, linewidth=1, label="constraint = 0"))
    return keys


def _dots(axes: Axes, x: Vector, y: Vector, which: NDArray[Any], color: str, **more: Any) -> None:
    if len(rows := np.flatnonzero(which & np.isfinite(y))):
        kept, size = rows[_thinned(len(rows))], 3 if len(x) > 300 else 5
        more |= {"markersize": size, "markeredgewidth": 0, "alpha": 0.6, "rasterized": True}
        axes.plot(x[kept], y[kept], "o", color=color, **more)


def _thinned(length: int) -> NDArray[np.int_]:
    return np.linspace(0, length - 1, min(length, _MOST_DOTS)).round().astype(int)


def _widened(ticks: Vector) -> tuple[float, float]:
    margin = (ticks[-1] - ticks[0]) / 50
    return ticks[0] - margin, ticks[-1] + margin


def _drawable(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)
