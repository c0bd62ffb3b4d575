"""What a report takes from a campaign's manifest, and a report of only a part of the folder."""

import csv
import subprocess
import sys

import pytest

from cocons.experiments.commands.reporting import report
from cocons.postprocess import ReportError, load
from cocons.postprocess.report import withdraw_report

IN_PARALLEL = """
import os, sys
from cocons.postprocess import ReportError, load
from cocons.postprocess.reading import loading, parallel

*sound, damaged = sys.argv[1:]
forks, parallel._LEAST_BYTES = [], 0
os.register_at_fork(before=lambda: forks.append(1))
with loading.opened(sound, False, None, None, False, None, jobs=2) as results:
    serial = load(sound)
    assert (results.runtimes(1), results.notes) == (serial.runtimes(1), serial.notes)
print(len(forks))
try:
    loading.opened([sound[1], damaged], False, None, None, False, None, jobs=2).__enter__()
except ReportError as error:
    print(error)
"""


def test_a_corrected_problem_is_not_compared_with_its_old_form(classic, edited):
    def revised(name):
        return lambda manifest: manifest["suite"].update(revisions={name: 2})

    assert len(load([classic, edited(classic, revised("not run"), "other")]).solvers) == 4
    with pytest.raises(ReportError, match="differ in the revision of the problem TR2"):
        load([classic, edited(classic, revised("TR2"))])


def test_a_failed_run_costs_an_f_and_a_g_for_each_simulation_of_its_budget(campaign, edited):
    points = edited(campaign, lambda m: m["settings"].update(budget_unit="simulations"))
    for folder, each in [(campaign, 600), (points, 1200)]:
        failed = load(folder).select(solvers=["<b>a_&b</b>"], functions=[2]).runtimes()
        assert {(row.f_evals, row.g_evals) for row in failed} == {(each, each)}


def test_a_report_within_a_scope_says_what_else_there_is_and_can_be_withdrawn(campaign, tmp_path):
    scope = {"al-cma": [(1, 2, 1), (2, 2, 1), (2, 2, 9)]}
    report([str(campaign)], tmp_path, open_browser=False, scope=scope, cocopp=False)
    page = (tmp_path / "index.html").read_text("utf-8")
    with (tmp_path / "runs.csv").open(encoding="utf-8") as file:
        rows = [(row["solver"], row["function"], row["instance"]) for row in csv.DictReader(file)]
    assert rows == [("al-cma", "1", "1"), ("al-cma", "2", "1")]
    assert "Runs are missing for al-cma (1)" in page
    assert "also holds 4 more runs of al-cma, 6 runs of &lt;b&gt;" in page

    (tmp_path / "notes.txt").touch()
    (tmp_path / "other").mkdir()
    (tmp_path / "other/index.html").touch()
    for folder in (tmp_path, tmp_path / "other", tmp_path / "absent"):
        withdraw_report(folder)
    assert {file.name for file in tmp_path.iterdir()} == {".cocons-report", "notes.txt", "other"}
    assert (tmp_path / "other/index.html").exists()


def test_reading_in_parallel_gives_the_same_runs_and_the_same_errors(campaign, plain, folder):
    """In a process of its own, since one with other threads does not fork."""
    (folder / "data_f13/bbobexp_f13_DIM2.dat").write_text("")
    command = [sys.executable, "-c", IN_PARALLEL, campaign, *plain, folder]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    forks, error = done.stdout.splitlines()
    assert forks == ("4" if sys.platform == "linux" else "0")
    assert "DIM2.dat is empty" in error and not done.stderr
