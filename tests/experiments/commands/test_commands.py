"""The commands around a run, and the released folder format."""

import shutil
import tarfile
from pathlib import Path

import pytest

from cocons.postprocess import load
from cocons.solvers.registry import BUILT_IN


@pytest.fixture
def opened(monkeypatch):
    addresses = []
    monkeypatch.setattr("webbrowser.open", lambda address: addresses.append(address) or True)
    return addresses


def test_format_1_stays_readable(cocons, tools):
    original = tools.fixtures / "format-1"
    shutil.copytree(original, "old")
    assert "partial; 2 done, 2 failed, 0 missing" in cocons("status", "old").out
    assert cocons("merge", "old", "--output", "new").code == 1
    files = [path.relative_to(original) for path in original.glob("*/**/*.*")]
    assert len(files) == 9
    for path in files:
        assert Path("new", path).read_bytes() == (original / path).read_bytes()
    assert cocons("report", "old", "--no-cocopp").code == 0
    assert "exited with code 0" in Path("old/report/index.html").read_text()


def test_the_default_is_a_quick_look_at_all_functions(cocons, tools, opened):
    result = cocons("run", "--solvers", "random-search", "--budget", 5, "--no-cocopp", "--jobs", 1)
    assert result.code == 0 and not opened
    assert "quick look" in result.out and "cocons run bbob --solvers random-search" in result.out
    assert f"Report: {Path('results/quick/report/index.html')}" in result.out
    rows = tools.data("results/quick")["random-search/runs.jsonl"]
    assert {row["function"] for row in rows} == set(range(1, 55))
    assert cocons("report", "results/quick", "--no-cocopp", "--open").code == 0
    assert opened == [Path("results/quick/report/index.html").resolve().as_uri()]


@pytest.mark.parametrize("suite", ["bbob-constrained", "classic"])
def test_the_closing_table_agrees_with_the_report(cocons, small, plan, suite):
    plan.set({"2": "raise", "3": "raise"})  # G6 and f2
    small += ["--option", "steps=none"]
    problems = ["--functions", "G6,TR2", "--dimensions", 2] if suite == "classic" else []
    out = cocons("run", *small, "--suite", suite, *problems, "--budget", 500).out
    shares = load(["out"]).reached()["walker"]
    printed = out.split("Share of targets reached")[1].splitlines()[3].split()
    assert printed == ["walker", *(f"{shares[n]:.2f}" for n in sorted(shares))]
    assert shares[2] > 0.01


def test_labels_stay_text_and_inside_the_folder(cocons, small, tools, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")  # rich then draws the bar
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    label = "../[/b] it's :smile: é\u200d"
    result = cocons("run", *small, "--solvers", f"{label}=random-search", "--functions", 1)
    assert result.code == 0
    assert result.out.count(label) == 4 and "━" in result.out and "8/8 runs" in result.out
    (folder,) = Path("out/data").iterdir()
    assert f"algId = '{folder.name}'" in (folder / "bbobexp_f1.info").read_text()


def test_python_suites_run_by_name_through_to_the_report(cocons, tools):
    words = "--suite classic --functions 2.40,TR2 --instances 1,2 --budget 20 --jobs 1 --no-cocopp"
    result = cocons("run", "--solvers", "random-search", *words.split())
    assert result.code == 0 and "quick look" not in result.out
    rows = tools.data("results/classic")["random-search/runs.jsonl"]
    assert {(row["function_name"], row["dimension"]) for row in rows} == {("2.40", 5), ("TR2", 2)}
    assert "2.40" in Path("results/classic/report/index.html").read_text()


def test_an_entry_point_runs_and_is_listed(cocons, small, serial, tools, monkeypatch):
    Path("site/plugin-1.0.dist-info").mkdir(parents=True)
    Path("site/plugin-1.0.dist-info/METADATA").write_text("Name: plugin\nVersion: 1.0\n")
    Path("site/plugin-1.0.dist-info/entry_points.txt").write_text(
        "[cocons.solvers]\nplugged = plugged_in:Walker\nbroken = no_such_module:X\n"
    )
    shutil.move("walker.py", "site/plugged_in.py")
    shutil.move("walker_steps.py", "site")
    monkeypatch.syspath_prepend("site")
    assert cocons("run", *small, "--solvers", "plugged").code == 0
    assert tools.data("out") == serial

    listing = cocons("solvers").out
    assert all(f"  {name}  " in listing for name in BUILT_IN)
    assert "options: sigma=0.5, steps=12" in listing and "needs: constraint signs" in listing
    assert listing.count("\nBaselines\n") == 1
    assert listing.count("cannot import") == 1 and "no_such_module" in listing


def test_export_packs_each_solver(cocons, done):
    assert cocons("export", "out").code == 0
    with tarfile.open("out/export/walker.tgz") as archive:
        assert any(name.endswith("bbobexp_f3.info") for name in archive.getnames())


@pytest.mark.parametrize("command", ["status", "report", "export"])
def test_a_missing_folder_is_one_line(refused, command):
    assert "nowhere" in refused(command, "nowhere")
    assert not list(Path().iterdir())
