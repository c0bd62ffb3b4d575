"""Our figures and pages against those of the installed cocopp, driven in the ordinary way."""

import json
import math
import os
import re
import shutil
import subprocess
import sys

import filelock
import pytest

from cocons.postprocess import ReportError, load, write_report
from cocons.postprocess.analysis.results import run_set
from cocons.postprocess.pages import cocopp_pages
from cocons.postprocess.pages.cocopp_pages import stage
from cocons.postprocess.pages.spelling import safe_names

# cocopp keeps global state, so it gets a process of its own, with no archive lists to fetch.
PRELUDE = """
import json, pathlib, runpy, sys
import numpy
worker, scratch, *folders = sys.argv[1:]
worker = runpy.run_path(worker)
cocopp = worker["import_offline"](pathlib.Path(scratch, "cache"))
"""
FIGURES = """
targets = cocopp.testbedsettings.CONSBBOBTestbed.settings["pprldmany_target_values"]
rows = [
    [k, d.funcId, d.dim, list(map(float, d.detERT(targets))),
     list(map(int, d.detSuccesses(targets, raw_values=True)))]
    for k, folder in enumerate(folders) for d in cocopp.pproc.DataSetList(folder)
]
print(json.dumps([list(targets), rows]))
"""
PAGES = """
import matplotlib
matplotlib.rcParams["svg.hashsalt"] = "cocons"
cocopp.genericsettings.figure_file_formats = ["svg"]
for module, name in [
    (cocopp.compall.pptables, "main"), (cocopp.pptable, "main"), (cocopp.compall.pprldmany, "main"),
    (cocopp.pprldistr, "main"), (cocopp.pprldistr, "comp"), (cocopp.comp2.pprldistr2, "main"),
    (cocopp.ppfigdim, "main"), (cocopp.ppfigcons1, "main"),
]:
    def seeded(*args, call=getattr(module, name), **kwargs):
        numpy.random.seed(1)
        return call(*args, **kwargs)
    setattr(module, name, seeded)
worker["make_legible"](cocopp, folders)
cocopp.main(["--no-interactive", "-o", scratch + "/stock", *folders])
"""
WATCHDOG = """
import os, sys
log = os.path.join(os.path.dirname(__file__), "events")
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "urllib.Request", "webbrowser.open"):
        open(log, "a").write(event + "\\n")
        raise OSError("refused by the test")
open(log, "a").write("watching\\n")
sys.addaudithook(watch)
"""
ALIKE = [f"an-augmented-Lagrangian-popsize={size}" for size in (10, 20)]
TEXT = re.compile(r"<!-- (.*?) -->\s*<g [^>]*translate\((\S+) [^>]*scale\((\S+) .*?</g>", re.S)


def stock(script, scratch, folders, cwd=None):
    command = [sys.executable, "-c", PRELUDE + script, cocopp_pages._WORKER, scratch, *folders]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def contents(pages):
    """Each file's text, without dates, and without the images that a page lacks."""
    found = {}
    for file in pages.rglob("*.*"):
        text = re.sub(r"_\d{6}h\d{4}|<dc:date>.*</dc:date>\s*", "", file.read_text("latin-1"))
        text = re.sub(r"\bp[0-9a-f]{10}\b", "clip", text)  # a hash of unrounded coordinates
        for image in re.finditer(r'<a href="([^"]+)"><IMG[^>]*></a>', text):
            if not (file.parent / image[1]).exists():
                text = text.replace(image[0], "")
        if file.name != "sorttable.js":
            found[re.sub(r"_\d{6}h\d{4}", "", file.relative_to(pages).as_posix())] = text
    return found


def right_ends(svg):
    """For each text, where its last letter ends, as a share of the figure's width."""
    width = float(re.search(r'width="(\S+)pt"', svg)[1])
    return {
        text[1]: (float(text[2]) + float(text[3]) * (float(offsets[-1]) + 60)) / width
        for text in TEXT.finditer(svg)
        if (offsets := re.findall(r'(?:translate\(| x=")([\d.]+)', text[0]))
    }


def test_art_and_successes_equal_cocopps(plain, campaign, observe, written, tmp_path):
    repeated = observe(tmp_path / "repeated", seed=3, instances="1,1,1,2,3,3")
    swept = observe(tmp_path / "swept", seed=3, budget=150, restarts=3, repeater=True)
    folders = [*plain, repeated, swept, campaign / "data/al-cma"]
    ours = [load(folder) for folder in folders]
    # cocopp can read failed runs and overflows only in the form that the report hands it.
    overflows = [(1, [(1, 1, math.inf), (9, 9, math.inf)]), (2, [(1, 1, math.nan), (5, 7, 0.5)])]
    for results in (
        load(swept),
        load(campaign).select(solvers=["<b>a_&b</b>"]),
        load(written("overflows", {(1, 2): overflows})),
    ):
        ours.append(results)
        folders.append(tmp_path / f"staged{len(folders)}")
        stage(run_set(results).solvers[0], folders[-1])
    targets, rows = json.loads(stock(FIGURES, tmp_path, folders).splitlines()[-1])
    assert ours[0].targets == pytest.approx(targets)
    assert len(rows) == 5 * 4 + 2 * 2 + 1
    outcomes = set()
    for k, function, dimension, erts, successes in rows:
        problem = ours[k].select(functions=[function], dimensions=[dimension])
        arts = [problem.art(target)[0] for target in targets]
        assert [row.art for row in arts] == pytest.approx(erts, rel=1e-12)
        assert [row.successes for row in arts] == successes
        outcomes |= {math.ceil(2 * row.successes / row.runs - 1e-9) for row in arts}
    assert outcomes == {0, 1, 2}  # no run, a few runs and most runs succeed


@pytest.mark.parametrize("names", [["one"], ALIKE], ids=len)
def test_pages_tables_and_figures_equal_cocopps_and_need_no_network(
    names, observe, tmp_path, monkeypatch
):
    folders = [
        observe(tmp_path / name, seed=seed, functions="13", dimensions="5")
        for seed, name in enumerate(names)
    ]
    (tmp_path / "sitecustomize.py").write_text(WATCHDOG)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "first import"))
    report = write_report(folders, tmp_path / "mon été", jobs=len(names)).parent
    assert (tmp_path / "events").read_text().split() == ["watching"] * len(names)
    assert "less than 15 instances" in (report / "cocopp.log").read_text()

    stock(PAGES, tmp_path, names, cwd=tmp_path)
    expected, made = contents(tmp_path / "stock"), contents(report / "cocopp")
    assert made.keys() == expected.keys()
    assert sum(name.endswith(".svg") for name in made) > 10
    assert [name for name in made if made[name] != expected[name]] == []

    figures = {name.rpartition("/")[2]: text for name, text in made.items()}
    scaling = figures["ppfigs_f013.svg" if names[1:] else "ppfigdim_f013.svg"]
    assert "<!-- 40 -->" in scaling and r"\times" not in scaling
    if names[1:]:
        for svg in (scaling, figures["pprldmany_05D_noiselessall.svg"]):
            assert all(0.7 < right_ends(svg)[name] < 1 for name in names)
        assert all(name in figures["ppscatter_f013.svg"] for name in names)


@pytest.fixture
def calls(monkeypatch):
    """Replaces cocopp by a front page, and lists the formats of each call."""
    made = []

    def make_pages(solvers, scratch, log, *, jobs, pdf):
        made.append("pdf" if pdf else "svg")
        (scratch / "x").mkdir(parents=True)
        for name in ("index.html", f"figure.{made[-1]}"):
            (scratch / "x" / name).touch()
        return scratch

    monkeypatch.setattr(cocopp_pages, "make_pages", make_pages)
    monkeypatch.setattr("cocons.postprocess.report.write_figures", lambda *args: args[-1].mkdir())
    return made


def test_pages_are_made_again_only_when_needed(calls, plain, folder, tmp_path):
    output = tmp_path / "report"
    for _ in range(2):
        write_report(folder, output)
    assert calls == ["svg"]
    (output / "cocopp/x/figure.svg").unlink()
    write_report(folder, output)
    for pdf in (True, False):
        write_report(folder, output, pdf=pdf)
    assert calls == ["svg", "svg", "pdf"]
    shutil.copytree(plain[1], folder, dirs_exist_ok=True)
    assert "cocopp/x/" not in write_report(folder, output, cocopp=False).read_text("utf-8")
    assert "cocopp/x/" in write_report(folder, output).read_text("utf-8")
    assert len(calls) == 4


def test_the_overview_comes_first_and_outlives_a_failure_of_cocopp(plain, tmp_path, monkeypatch):
    (tmp_path / "cocopp.py").write_text("raise RuntimeError('out of ink')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    index, pages = tmp_path / "report/index.html", []
    with pytest.raises(ReportError, match=r"out of ink.*cocopp\.log"):
        write_report(plain, index.parent, jobs=1, notify=lambda _: pages.append(index.read_bytes()))
    assert b"being made" in pages[0]
    assert b"They failed" in index.read_bytes()


def test_a_worker_ends_when_its_parent_is_gone(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "cocopp.py").write_text("import time; print('busy', flush=True); time.sleep(600)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    command = [sys.executable, "-P", cocopp_pages._WORKER, "0", "svg"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path / "data", **pipes) as worker:
        try:
            assert worker.stdout.readline().strip() == b"busy"
            worker.stdin.close()  # as the system does when the parent is killed
            assert worker.wait(60) == 1
        finally:
            worker.kill()


def test_an_output_that_is_not_ours_busy_or_unwritable_is_refused(plain, tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "file").touch()
    busy = write_report(plain, tmp_path / "busy", cocopp=False).parent
    with filelock.FileLock(busy / ".cocons-report/lock"):
        for output, message in [
            (tmp_path, "figures is not from a cocons report"),
            (tmp_path / "file/report", "cannot write"),
            (busy, "another process"),
        ]:
            with pytest.raises(ReportError, match=message):
                write_report(plain, output, cocopp=False)


def test_names_for_cocopp_are_safe_and_distinct():
    labels = ["al-cma", "AL CMA", "<b>a_&b</b>", "--help", "../é", "探索", "x.tgz", "my data"]
    labels += ["(μ/μ,λ)-ES σ=0.1", "(μ/μ+λ)-ES Σ×2"]
    expected = ["al-cma", "AL-CMA-2", "b-a-b-b", "help", "e", "solver", "x-tgz", "my-d-ata"]
    expected += ["mu-mu-lambda-ES-sigma=0.1", "mu-mu+lambda-ES-Sigmax2"]
    assert safe_names(labels) == expected
    for before, after in [(50, 0), (70, 0), (70, 70), (45, 70)]:
        names = safe_names([f"{'a' * before} k={k} {'b' * after}" for k in (15, 25)])
        assert ["k=15" in names[0], "k=25" in names[1], len(names[0]) <= 60] == [True] * 3
