"""The report as a reader gets it: in headless Chromium, from file://."""

import os
import shutil
from pathlib import Path
from urllib.parse import urldefrag, urlparse
from urllib.request import url2pathname

import pytest

from cocons.postprocess import load, write_report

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
