"""The one module that drives cocopp. It is a script, so cocopp's global state dies with it.

    python cocopp_worker.py NUMBER FORMATS NAME...

Every worker runs `cocopp.main` on the folders NAME... of its working directory, into ../NUMBER.
The calls that only draw figures are put off to the end, when the workers share them out. Worker 0
alone writes the pages and tables. What this relies on inside cocopp is pinned by the version range
in pyproject.toml, and by a test that compares the output with that of plain `cocopp.main`.
"""

import functools
import gc
import os
import sys
import threading
import urllib.request
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from matplotlib import pyplot, rc_context
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import Bbox

_SMALL_FONT = 12
_MARGIN = 0.08  # inches; a text is a little wider in one file format than in another
_LARGEST_LEGEND = 0.2  # a legend that covers a larger share of its axes goes beside them


def import_offline(cache: Path) -> Any:
    """Import cocopp with empty archive lists in a cache of its own, so that it fetches none."""

    def empty_list(url: str, file: str) -> None:
        Path(file).write_text("[]")

    cache.mkdir(parents=True, exist_ok=True)
    with (
        patch("platformdirs.user_cache_dir", return_value=str(cache)),
        patch.object(urllib.request, "urlretrieve", empty_list),
    ):
        import cocopp
    return cocopp


class Drawings:
    """Calls that draw figures and change nothing else, each made by the first worker to ask."""

    def __init__(self, claims: Path) -> None:
        self._claims = claims
        self._calls: list[tuple[bool, Callable[[], object]]] = []

    def later(self, draw: Callable[..., object], *, long: bool = False) -> Callable[..., None]:
        def record(*args: Any, **kwargs: Any) -> None:
            self._calls.append((not long, functools.partial(draw, *args, **kwargs)))

        return record

    def make(self) -> None:
        gc.freeze()  # the data stays to the end, so the collector need not visit it again
        for number, (_, call) in enumerate(sorted(self._calls, key=lambda entry: entry[0])):
            try:
                (self._claims / str(number)).touch(exist_ok=False)
            except FileExistsError:
                continue
            call()


def _seeded(function: Callable[..., object]) -> Callable[..., object]:
    """cocopp samples from NumPy's global generator. Its output must not depend on the worker."""

    def call(*args: Any, **kwargs: Any) -> object:
        np.random.seed(1)
        return function(*args, **kwargs)

    return call


def _skip(*args: Any, **kwargs: Any) -> None:
    """Stands in for a part that worker 0 makes."""


def _save_once(file: str, *, format: str, **options: Any) -> None:
    """`pyplot.savefig` draws three times: for a layout that is done, the file, and the screen."""
    figure = pyplot.gcf()
    figure.set_layout_engine(None)
    undated = {"Date" if format == "svg" else "CreationDate": None}
    with rc_context({"svg.hashsalt": "cocons"}):
        figure.savefig(file, format=format, metadata=undated, **options)


def _divide_work(cocopp: Any, drawings: Drawings, leads: bool) -> None:
    many, two = cocopp.compall, cocopp.comp2
    paged = many.pptables, many.ppfigs, many.ppfigcons, cocopp.pptable
    mains = [(module, "main") for module in (*paged, cocopp.ppfigdim, cocopp.ppfigcons1)]
    # The two of pprldistr carry their axis limits from call to call.
    for module, name in [*mains, (cocopp.pprldistr, "main"), (cocopp.pprldistr, "comp")]:
        setattr(module, name, _seeded(getattr(module, name)) if leads else _skip)
    two.ppscatter.main = drawings.later(_seeded(two.ppscatter.main), long=True)
    two.pprldistr2.main = drawings.later(_seeded(two.pprldistr2.main))

    ecdf_now = _seeded(many.pprldmany.main)
    ecdf_later = drawings.later(ecdf_now)

    def ecdf(*args: Any, info: str, **kwargs: Any) -> None:
        # The front page shows the ECDFs of all functions only if their files exist by then.
        on_front_page = info == "" or info.endswith("noiselessall")
        draw = (ecdf_now if leads else _skip) if on_front_page else ecdf_later
        draw(*args, info=info, **kwargs)

    many.pprldmany.main = ecdf

    def then_draw(main: Callable[..., object]) -> Callable[..., object]:
        def call(*args: Any) -> object:
            result = main(*args)
            drawings.make()  # here, because `cocopp.main` ends by resetting Matplotlib's style
            return result

        return call

    for module in (cocopp.rungeneric1, cocopp.rungenericmany):
        module.main = then_draw(module.main)


def make_legible(cocopp: Any, names: Sequence[str]) -> None:
    """Have cocopp write the names in full, and tidy each figure before it is saved.

    By itself it shortens names, draws them beyond the edge of the figure, and lets Matplotlib print
    minor tick labels over its own. No curve is changed.
    """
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
            for label, name in [(axes.xaxis.label, names[1]), (axes.yaxis.label, names[0])]:
                label.set_text(f"log10(ERT of {name})")
                if max(map(len, names[:2])) > 18:
                    label.set(text=f"log10(ERT) of\n{name}", fontsize=_SMALL_FONT)
        save(file, bbox_inches=bbox_inches or _with_room(axes, names), **options)

    pyplot.savefig, pyplot.legend = tidy_and_save, legend_outside_layout  # type: ignore[assignment]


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
        width, height = np.divide(legend.get_window_extent(renderer).size, axes.bbox.size)
        if width * height > _LARGEST_LEGEND or max(width, height) > 0.9:
            look: dict[str, Any] = {"fontsize": _SMALL_FONT, "numpoints": 1, "labelspacing": 0.3}
            legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, **look)
            legend.set_in_layout(False)
        boxes.append(legend.get_window_extent(renderer))
    padded = [box.padded(_MARGIN * figure.dpi, 0) for box in boxes]
    whole = Bbox.union([figure.bbox, *padded])
    if whole.bounds == figure.bbox.bounds:
        return None
    return whole.transformed(figure.dpi_scale_trans.inverted())


def _end_with_parent() -> None:
    """The parent holds the other end of stdin, so this returns even if it is killed."""
    os.read(0, 1)
    os._exit(1)


def main(number: str, formats: str, *names: str) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    cocopp = import_offline(Path.cwd().parent / f"cache-{number}")
    pyplot.savefig = _save_once  # type: ignore[assignment]
    make_legible(cocopp, names)
    cocopp.genericsettings.figure_file_formats = formats.split(",")
    dated = cocopp.findfiles.get_output_directory_sub_folder
    cocopp.findfiles.get_output_directory_sub_folder = functools.partial(dated, addtime=False)
    _divide_work(cocopp, Drawings(Path("..", "claims")), leads=number == "0")
    cocopp.main(["--no-interactive", "-o", os.path.join("..", number), *names])


if __name__ == "__main__":
    main(*sys.argv[1:])
