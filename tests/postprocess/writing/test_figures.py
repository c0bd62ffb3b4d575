"""What the static figures show, read from Matplotlib's objects after a real save."""

import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

from cocons.postprocess import (
    ReportError,
    load,
    plot_convergence,
    plot_ecdf,
    plot_mean_ranks,
    plot_option_grid,
)
from cocons.postprocess.writing.panels import GREY


@pytest.fixture
def saved(monkeypatch):
    """The figures that were saved. A warning, such as that of a collapsed layout, is an error."""
    figures, save = [], Figure.savefig

    def keep(figure, *args, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            save(figure, *args, **options)
        figures.append(figure)

    monkeypatch.setattr(Figure, "savefig", keep)
    return figures


@pytest.mark.parametrize(("solvers", "styled"), [(12, 12), (30, 7)])
def test_many_solvers_are_told_apart_or_grey_and_the_legend_is_clear(
    solvers, styled, written, saved, tmp_path
):
    names = [f"{'a long name, ' * 4}variant no. {k}" for k in range(solvers)]
    logs = [[(1, 1, 1e3), (round(2e5 / 1.4**k), 1, 0.0)] for k in range(solvers)]
    results = load([written(n, {(1, 2): [(1, log)]}) for n, log in zip(names, logs, strict=True)])
    plot_ecdf(results, tmp_path / "a.png")
    (axes,), (legend,) = saved[0].axes, saved[0].legends
    box, page = legend.get_window_extent(), saved[0].bbox
    assert page.x0 <= box.x0 and box.x1 <= page.x1 and page.y0 <= box.y0
    assert box.y1 <= axes.get_tightbbox().y0 and axes.bbox.height > 2 * saved[0].dpi
    curves = [line for line in axes.lines if line.get_marker() != "x"]
    own = [line for line in curves if line.get_color() != GREY["color"]]
    assert own == curves[-styled:]  # the fastest
    assert len({(line.get_color(), line.get_marker()) for line in own}) == styled
    shown = {" ".join(text.get_text().split()) for text in legend.get_texts()}
    assert shown >= set(names[-styled:]) and len(shown) == styled + (solvers > styled)


def test_convergence_shows_the_median_down_to_the_last_target(
    written, saved, tmp_path, monkeypatch
):
    ends = [(1, 10.0), (2, 0.0), (3, 0.0)]
    runs = [(i, [(1, 1, 10.0**i * 10), (50, 50, end)]) for i, end in ends]
    plot_convergence(load(written("a", {(1, 2): runs})), tmp_path / "a.svg")
    x, y = saved[0].axes[0].lines[0].get_data()
    assert (10 ** np.array([x[0], y[0], x[-1], y[-1]])) == pytest.approx([2, 1e3, 100, 1e-6])
    monkeypatch.setattr("cocons.postprocess.writing.error_figures._PANELS_PER_PAGE", 1)
    many = load(written("b", {(1, 2): runs, (2, 2): runs}))
    with pytest.raises(ReportError, match="2 problems need several pages"):
        plot_convergence(many, tmp_path / "b.png")
    assert b"/Count 2" in plot_convergence(many, tmp_path / "b.pdf").read_bytes()


def test_a_bar_joins_ranks_within_the_critical_difference(written, saved, tmp_path):
    """On 8 problems it is 2.343 · √(3 · 4 / (6 · 8)) = 1.17: more than one rank, less than two."""
    folders = [
        written(name, {(f, 2): [(1, [(1, 1, 1e3), (9, 9, error)])] for f in range(1, 9)})
        for name, error in [("slow", 3.0), ("fast", 1.0), ("fair", 2.0)]
    ]
    plot_mean_ranks(load(folders), tmp_path / "a.svg")
    axes = saved[0].axes[0]
    assert "critical difference 1.17" in axes.get_title()
    assert [t.get_text().split()[0] for t in axes.get_yticklabels()] == ["fast", "fair", "slow"]
    assert [list(line.get_xdata()) for line in axes.lines] == [[1, 2], [2, 3], [1, 2, 3]]
    with pytest.raises(ReportError, match="at least two solvers"):
        plot_mean_ranks(load(folders[0]), tmp_path / "b.svg")


def test_a_grid_shows_each_variants_share(classic, edited, saved, tmp_path):
    def as_grid(manifest):
        for solver, sigma in zip(manifest["solvers"].values(), (30, 0.1), strict=True):
            solver.update(spec="mine", source={}, options={"sigma": sigma})

    results = load(edited(classic, as_grid))
    plot_option_grid(results, tmp_path / "a.svg")
    (axes,) = saved[0].axes
    x, y = axes.lines[0].get_data()
    assert (list(x), axes.get_xlabel(), axes.get_xscale()) == ([0.1, 30], "sigma", "log")
    assert y[0] < y[1]  # random search, then al-cma
    with pytest.raises(ReportError, match="just one option"):
        plot_option_grid(load(classic), tmp_path / "b.svg")
