"""The manual's examples run as written, and its links are whole."""

import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from cocons.solvers.registry import BUILT_IN

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def cocons_run(folder, *words):
    """Run the command on a corner of its selection, and return the solvers that have data."""
    small = ["--functions", "1", "--instances", "1", "--budget", "50", "--no-report", "--jobs", "1"]
    command = [sys.executable, ROOT / "experiments" / "run_suite.py", *words, *small]
    subprocess.run(command, cwd=folder, check=True)
    return {path.name for path in folder.glob("results/*/data/*") if path.is_dir()}


WITH_PYTHON = [page for page in PAGES if blocks(page, "python") and page.name != "tutorial.md"]


@pytest.mark.parametrize("page", WITH_PYTHON, ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        if "import optuna" in block and not find_spec("optuna"):
            continue  # it is no dependency
        exec(compile(block, page.name, "exec"), namespace)


def test_the_guide_adds_a_solver(tmp_path):
    page = ROOT / "docs" / "adding-a-solver.md"
    (tmp_path / "my_solver.py").write_text(blocks(page, "python")[0], "utf-8")
    made = cocons_run(tmp_path, *shlex.split(blocks(page, "sh")[0])[2:])
    assert made == {"al-cma", "one-plus-one_sigma-0.1", "one-plus-one_sigma-1"}


def test_the_example_campaign_file_runs(tmp_path):
    (tmp_path / "my.toml").write_text(blocks(ROOT / "docs" / "campaigns.md", "toml")[0], "utf-8")
    assert len(cocons_run(tmp_path, "my.toml")) == 4


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_solver_is_in_the_guide():
    text = (ROOT / "docs" / "solvers.md").read_text("utf-8")
    assert [name for name in BUILT_IN if f"`{name}`" not in text] == []
