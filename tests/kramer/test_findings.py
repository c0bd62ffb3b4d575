"""The review's findings, at the smallest sizes that show them."""

import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from cocons.solvers.kramer import es_solvers
from cocons.solvers.parts.cma_engine import Cma

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "benchmarks" / "reproduce_kramer.py"


@pytest.mark.parametrize("solver", ["death-penalty", "dynamic-penalty", "correlated-es"])
def test_an_unaligned_es_stagnates_on_tr2(tr2, solver):
    problem = tr2(solver)
    assert "less than" in problem.reason
    assert 1e-8 < problem.best.f < 0.1


def test_rotation_by_the_metamodel_solves_tr2(tr2):
    assert tr2("mm-es").best.f < 1e-10


@pytest.mark.parametrize("solver, budget", [("dses", 70_000), ("tses", 70_000), ("dmo", 50_000)])
def test_it_passes_the_point_where_the_death_penalty_stagnates_on_2_40(schwefel, solver, budget):
    assert schwefel(solver, budget).best.f < 50  # the best of the review's death penalty is 51.9


def test_the_bias_gets_further_on_2_40_than_the_same_es_without_it(schwefel):
    assert schwefel("bmo", 60_000).best.f < schwefel("bmo", 60_000, gamma=0).best.f / 2


@pytest.mark.parametrize("options", [{}, {"outer_sigma": 1e4, "outer_max_sigma": 0.2}])
def test_the_outer_es_finds_the_angle_whose_inner_runs_end_best(tr2, monkeypatch, options):
    misses = []

    def inner_run(space, sigma, parts, stagnation, rng):
        mutation, *_ = parts
        misses.append((mutation.axes[0] @ [1, 1]) ** 2)  # 0 along the boundary
        stagnation(misses[-1])

    monkeypatch.setattr(es_solvers, "evolve", inner_run)
    tr2("meta-es", patience=20, **options)
    assert max(misses[-15:]) < 1e-6


@pytest.mark.parametrize("solver", ["cma-repair", "cma-metamodel"])
def test_only_the_rotation_lays_the_shortest_axis_on_the_normal(tr2, monkeypatch, solver):
    misses, ask = [], Cma.ask

    def watched(es, count):
        misses.append(abs(np.linalg.svd(es.factor).U[:, -1] @ [1, -1]))
        return ask(es, count)

    monkeypatch.setattr(Cma, "ask", watched)
    tr2(solver, budget=400)
    assert (min(misses) < 1e-8) == (solver == "cma-metamodel")


@pytest.mark.parametrize("solver", ["cma-death", "cma-metamodel"])
def test_cma_es_solves_2_40(schwefel, solver):
    assert schwefel(solver, 15_000).best.f < 1e-9


def test_the_check_saves_g_calls_and_the_repair_saves_f_calls(tr2):
    runs = [tr2(f"cma-{name}", popsize=100) for name in ("death", "check", "repair", "metamodel")]
    death, check, repair, both = runs
    assert all(run.best.f < 1e-12 for run in runs)
    assert check.g_evals < 0.9 * death.g_evals
    assert repair.f_evals < 0.8 * death.f_evals
    assert both.g_evals < 0.9 * min(check.g_evals, repair.g_evals)


def test_the_script_has_a_row_for_every_table_and_every_solver_of_the_campaign(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    rows = runpy.run_path(str(SCRIPT))["ROWS"]
    campaign = tomllib.loads((ROOT / "experiments/campaigns/kramer2010.toml").read_text("utf-8"))
    labels = {entry.get("label", entry["solver"]) for entry in campaign["solvers"]}
    assert {row.label for row in rows} == labels
    assert {row.table for row in rows} == set(range(1, 11))


def test_the_script_prints_a_table(tmp_path):
    flags = ["--tables", "7", "--runs", "1", "--jobs", "1", "--output", tmp_path]
    done = subprocess.run([sys.executable, SCRIPT, *flags], capture_output=True, check=True)
    rows = [line.split(" | ") for line in done.stdout.decode().splitlines()[2:]]
    assert [row[1:3] for row in rows] == [["cma-death", "TR2"], ["cma-death", "2.40"]]
    assert all(float(row[3].split()[0]) < 1e-9 for row in rows)
