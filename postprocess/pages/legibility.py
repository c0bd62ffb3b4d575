"""Makes cocopp's figures legible. No curve is changed.

cocopp shortens solvers' names, draws them beyond the edge of the figure, and lets Matplotlib print
minor tick labels over its own. The worker runs this file by its path, so it imports no other module
of cocons.
"""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import Bbox

_SMALL_FONT = 12
_MARGIN = 0.08  # inches; a text is a little wider in one file format than in another
_LARGEST_LEGEND = 0.2
"""A legend that covers a larger share of its axes goes beside them."""


def install(cocopp: Any, names: Sequence[str]) -> None:
    """Have cocopp write the names in full, and tidy each figure before it is saved."""
    cocopp.genericsettings.len_of_names_in_pprldmany_legend = sys.maxsize
    cocopp.compall.ppfigs.legend_text_max_len = sys.maxsize
    cocopp.compall.ppfigcons.legend_text_max_len = sys.maxsize
    # Only f1 and f54 get a legend, and they may not have been run.
    run = sorted(int(file.stem.rpartition("_f")[2]) for file in Path(names[0]).glob("*.info"))
    cocopp.testbedsettings.CONSBBOBTestbed.settings["functions_with_legend"] = run[0], run[-1]
    save: Callable[..., None] = pyplot.savefig
    add_legend = pyplot.legend

    def legend_outside_layout(*args: Any, **options: Any) -> None:
        """Or else a wide legend would squeeze its axes."""
        add_legend(*args, **options).set_in_layout(False)

    def tidy_and_save(file: str, *, bbox_inches: object = None, **options: Any) -> None:
        axes = pyplot.gca()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_minor_formatter(NullFormatter())
        if Path(file).name.startswith("ppscatter"):
            _name_axes(axes, names[1], names[0])
        save(file, bbox_inches=bbox_inches or _with_room(axes, names), **options)

    pyplot.savefig, pyplot.legend = tidy_and_save, legend_outside_layout  # type: ignore[assignment]


def _name_axes(axes: Axes, *names: str) -> None:
    for label, name in zip((axes.xaxis.label, axes.yaxis.label), names, strict=True):
        label.set_text(f"log10(ERT of {name})")
        if max(map(len, names)) > 18:
            label.set(text=f"log10(ERT) of\n{name}", fontsize=_SMALL_FONT)


def _with_room(axes: Axes, names: Sequence[str]) -> Bbox | None:
    """The figure's area in inches, widened for names that reach beyond it, or None if none does."""
    figure = pyplot.gcf()
    renderer = figure.canvas.get_renderer()  # type: ignore[attr-defined]
    labels = [text for text in axes.texts if text.get_text() in names]
    if any(text.get_window_extent(renderer).x1 > figure.bbox.x1 for text in labels):
        for text in labels:
            text.set_fontsize(min(float(text.get_fontsize()), _SMALL_FONT))
    boxes = [text.get_window_extent(renderer) for text in labels]
    legend = axes.get_legend()
    if legend and any(text.get_text() in names for text in legend.get_texts()):
        width, height = legend.get_window_extent(renderer).size / axes.bbox.size
        if width * height > _LARGEST_LEGEND or max(width, height) > 0.9:
            place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
            legend = axes.legend(fontsize=_SMALL_FONT, numpoints=1, labelspacing=0.3, **place)
            legend.set_in_layout(False)
        boxes.append(legend.get_window_extent(renderer))
    padded = [box.padded(_MARGIN * figure.dpi, 0) for box in boxes]
    whole = Bbox.union([figure.bbox, *padded])
    if whole.bounds == figure.bbox.bounds:
        return None
    return whole.transformed(figure.dpi_scale_trans.inverted())
