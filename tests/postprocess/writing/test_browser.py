"""The report as a reader gets it: in headless Chromium, from file://."""

import json
import os
import re
import shutil
from itertools import combinations
from pathlib import Path
from urllib.parse import urldefrag, urlparse
from urllib.request import url2pathname

import numpy as np
import pytest

from cocons.postprocess import load, published_art, write_report

LABEL = "<b>a_&b</b>"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        assert os.environ.get("CI") != "true", "CI must install Chromium"
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def page(browser):
    """A page that fails its test on any error, failed load or request outside the disk."""
    context, trouble = browser.new_context(offline=True), []
    page = context.new_page()
    page.set_default_timeout(180_000)  # a busy machine is no failure
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("requestfailed", lambda request: trouble.append(request.url))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
    yield page
    context.close()
    assert trouble == []


def curves(page, plot="ecdf"):
    traces = page.evaluate("id => document.getElementById(id).data", plot)
    return {trace["name"]: (trace["x"], trace["y"]) for trace in traces}


def share_at(curve, budget):
    return max((y for x, y in zip(*curve, strict=True) if x <= budget * (1 + 1e-9)), default=0)


def test_labels_stay_text_and_every_link_and_image_works(page, campaign, observe, tmp_path):
    # A third solver with a dimension of its own, which cocopp must cope with too.
    other = observe(tmp_path / "other", seed=1, functions="1,2", dimensions="2", instances="1-3")
    observe(other / "batch", seed=1, functions="1", dimensions="3", instances="1-3")
    index = write_report([campaign, other], tmp_path / "mon été #1", jobs=1)
    page.goto(index.as_uri())
    for place in ("#ranking table", "#ecdf .legend", "#map .yaxislayer-above", "#failures"):
        assert LABEL in page.locator(place).first.text_content()
    assert "<i>three</i> is too many" in page.inner_text("#failures")
    assert "Runs failed" in page.inner_text("ul.notes")
    assert page.locator("b:text-is('a_&b'), i:text-is('three')").count() == 0

    waiting, seen, images = [index.as_uri()], set(), 0
    while waiting:
        address = urldefrag(waiting.pop()).url
        if address in seen:
            continue
        seen.add(address)
        assert address.startswith("file:")
        assert Path(url2pathname(urlparse(address).path)).is_file()
        if address.endswith(".html"):
            if page.url != address:
                page.goto(address)
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert all(widths)
            images += len(widths)
            waiting += page.evaluate("[...document.links].map(link => link.href)")
    assert any(address.endswith("pptables.html") for address in seen)
    assert images > 10


def check_bands_and_convergence(page, results):
    """The page resamples on its own, so its bands agree with the API's only up to chance."""
    shapes = page.evaluate("document.getElementById('ecdf').layout.shapes")
    for k, share in enumerate(results.share_intervals()):
        (path,) = (shape["path"] for shape in shapes if shape["legendgroup"] == f"solver{k}")
        heights = [float(y) for y in re.findall(r",([^LZ]+)", path)]
        ends = heights[len(heights) // 2 - 1 : len(heights) // 2 + 1]
        assert ends == pytest.approx(share[2:4], abs=0.1 * (share.upper - share.lower))
    drawn = page.wait_for_function("document.querySelector('#convergence > div').data").json_value()
    medians = {trace["name"]: (trace["x"], trace["y"]) for trace in drawn}
    for exact in results.convergence(13, 5):
        x, y = medians[exact.solver]
        expected = exact.median[exact.evaluations.searchsorted(np.add(x, 1e-6), "right") - 1]
        assert y == pytest.approx(np.maximum(expected, 1e-6), rel=0.012) and y[-1] < y[0]
    page.locator("#ecdf .legendtoggle").first.click()
    page.wait_for_function(
        "document.getElementById('ecdf').layout.shapes[0].visible == 'legendonly'"
    )
    page.locator("#ecdf .legendtoggle").first.click()


def test_of_many_solvers_the_best_are_coloured_and_the_rest_lie_behind(page, written, tmp_path):
    folders = [
        written(f"v{k}", {(1, 2): [(1, [(1, 1, 1e3), (9, 9, 10 ** (1.9 - k / 5))])]})
        for k in range(16)
    ]
    page.goto(write_report(folders, tmp_path / "r", cocopp=False).as_uri())
    page.select_option("#highlight", label="v3")
    traces = page.evaluate("document.getElementById('ecdf').data")
    colours = [trace["line"]["color"] for trace in traces]
    assert len(set(colours[:8])) == 1 and len(set(colours[7:])) == 9
    named = [f"v{k}" for k in (*range(15, 8, -1), 3)]
    assert page.locator("#ecdf .legendtext").all_text_contents() == named
    assert overlapping(page, "#ecdf .legend, #ecdf .nsewdrag") == []


def test_the_controls_draw_what_the_api_computes(page, plain, tmp_path):
    results = load(plain)
    page.goto(write_report(plain, tmp_path, cocopp=False).as_uri())
    drawn = []

    def check(dimension, count="f+g", functions=None):
        part = results.select(dimensions=[dimension], functions=functions)
        drawn.append(curves(page))
        assert drawn[-1] not in drawn[:-1]
        for solver in results.solvers:
            for budget in (10, 100, 1000):
                expected = part.reached(budget, count=count)[solver][dimension]
                assert share_at(drawn[-1][solver], budget) == pytest.approx(expected)

    check(2)
    page.click("#tab span:text-is('5-D')")
    check(5)
    check_bands_and_convergence(page, results.select(dimensions=[5]))
    best = max(shares[5] for shares in results.reached().values())
    assert page.locator("#ranking .share:visible").first.inner_text() == f"{100 * best:.1f}"
    page.click("#count span:text-is('g alone')")
    check(5, "g")
    page.select_option("#constraints", "3")
    check(5, "g", [14])
    page.select_option("#group", "f13 Linear slope, m = 1")
    assert "No function matches" in page.text_content("#ecdf")
    page.select_option("#constraints", "")
    check(5, "g", [13])

    page.select_option("#target", label="0.1")
    page.select_option("#function", index=1)
    arts = results.select(solvers=["one"], functions=[14]).art(0.1, count="g")
    expected = [row.art / row.dimension if row.successes else None for row in arts]
    assert curves(page, "scaling")["one"] == ([2, 5], pytest.approx(expected, rel=1e-5))
    page.select_option("#colour", "success")
    rates = page.evaluate("document.getElementById('map').data[1].z.flat()")
    arts = results.select(dimensions=[5]).art(0.1)
    assert sorted(rate or 0 for rate in rates) == sorted(r.successes / r.runs for r in arts)


def test_the_classic_suite_has_f_and_g_curves_tests_and_traces(page, classic, tmp_path):
    page.goto(write_report(classic, tmp_path).as_uri())
    assert not (tmp_path / "cocopp").exists()
    each = page.evaluate("[...document.querySelectorAll('#each-problem > div')].map(d => d.data)")
    assert [len(traces) for traces in each] == [4, 4]  # two problems; two solvers in f and g
    table = page.locator(".duels:visible").inner_text()
    assert "TR2 | −2." in table and "2.40 | −2." in table
    sigma = "document.querySelector('#trace-panels > div')?.data[0].y.join()"
    first = page.wait_for_function(sigma).json_value()
    assert all(name in page.text_content("#trace-panels") for name in ("gamma", "omega", "sigma"))
    page.select_option("#trace", index=1)
    page.wait_for_function(f"first => {sigma} !== first", arg=first)


def hidden_without_a_cue(page):
    """The number of boxes that scroll sideways, and how many of them do not say so."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    cues = page.evaluate(
        """[...document.querySelectorAll('.scroll')]
        .filter(box => box.checkVisibility() && box.scrollWidth > box.clientWidth + 1)
        .map(box => box.previousElementSibling).map(cue => !cue.hidden && cue.innerText)"""
    )
    return len(cues), sum("more columns" not in (cue or "") for cue in cues)


def overlapping(page, selector):
    boxes = page.evaluate(
        "s => [...document.querySelectorAll(s)].map(e => e.getBoundingClientRect().toJSON())",
        selector,
    )
    assert len(boxes) > 1
    return [
        (a, b)
        for a, b in combinations(boxes, 2)
        if min(a["right"], b["right"]) > max(a["left"], b["left"]) + 1
        and min(a["bottom"], b["bottom"]) > max(a["top"], b["top"]) + 1
    ]


def test_one_dimension_on_a_phone_with_the_published_row(page, written, tmp_path):
    problems = {(f, 10): [(1, [(1, 1, 9.0), (50 * f, 50, 0.0)])] for f in range(1, 55)}
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(write_report(written("mine", problems), tmp_path / "r", cocopp=False).as_uri())
    assert page.locator("#scaling").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    scrolling, silent = hidden_without_a_cue(page)
    assert scrolling >= 2 and silent == 0
    assert overlapping(page, "#map .annotation-text, #map .xtick text") == []
    own, best = page.evaluate("document.getElementById('map').data[1].z")
    least = min(row.art for row in published_art() if (row.function, row.dimension) == (1, 10))
    assert 10 ** (own[0] - best[0]) == pytest.approx(100 / least)
    assert best.count(None) == 2
    page.click("#count span:text-is('f alone')")
    assert "BBOB-2022" not in page.text_content("#map")


def test_300_problems_of_mixed_dimensions_come_in_ranges_and_pages(page, own, edited, tmp_path):
    source = edited(own / "exact")
    for data in (source / "data").iterdir():
        header, comment, listing = (data / "bbobexp_f1.info").read_text().splitlines()
        log = (data / listing.split(",")[0]).read_text()
        records = list(map(json.loads, (data / "runs.jsonl").read_text().splitlines()))[:2]
        with (data / "runs.jsonl").open("a") as lines:
            for f in range(5, 301):
                problem = {"function": f, "function_name": f"PROBLEM{f}", "dimension": 1 + f % 40}
                own_header = header.replace("= 1, DIM = 1", f"= {f}, DIM = {1 + f % 40}")
                runs = listing.partition(",")[2]
                (data / f"b_f{f}.info").write_text(f"{own_header}\n{comment}\n{f}.dat,{runs}")
                (data / f"{f}.dat").write_text(log)
                lines.writelines(json.dumps(record | problem) + "\n" for record in records)
    page.goto(write_report(source, tmp_path / "r").as_uri())
    tabs = page.locator("#tab span").all_inner_texts()
    assert tabs == ["All", "1–2-D", "3–5-D", "6–10-D", "11–20-D", "21–40-D"]
    assert page.locator("#scaling").count() == 0
    assert page.locator("#each-problem > div").count() == 12
    assert overlapping(page, "#map .xtick text") == []
    assert "<i>un_known</i>, 5%" in page.text_content("#map")
    assert page.locator("i:text-is('un_known'), b:text-is('beams')").count() == 0
    page.select_option("#map-page", index=4)
    assert page.locator("#map .xtick text").count() == 60

    results = load(source)
    page.click("#count span:text-is('simulations')")
    page.select_option("#tolerance", label="0.1")
    for kind, profile in [
        ("data", results.data_profile),
        ("performance", results.performance_profile),
    ]:
        for solver, drawn in curves(page, f"{kind}-profile").items():
            exact = profile(solver, tolerance=0.1)
            for budget in (0.1, 1, 10):
                assert share_at(drawn, budget) == pytest.approx(share_at(exact, budget))
