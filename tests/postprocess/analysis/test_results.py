import json
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.postprocess import ReportError, load
from cocons.postprocess.analysis.runs import Cell, RunData
from cocons.postprocess.analysis.standings import duels, ranking

LABEL = "<b>a_&b</b>"


def solved_at(evaluations):
    return [(1, 1, 1e3), (evaluations // 2, evaluations // 2, 0.0)]


def given_up_at(evaluations):
    return [(1, 1, 1e3), (evaluations // 2, evaluations // 2, 1e3)]


@pytest.fixture
def worked(written):
    """One run reaches the 11 targets down to 1 at 30 and all 41 at 300. One gets 11 at 50."""
    lucky = [(1, 1, 1e3), (10, 20, 1.0), (100, 200, 1e-7), (400, 600, 1e-9)]
    unlucky = [(1, 1, 1e3), (20, 30, 0.9), (300, 700, 0.9)]
    return load(written("a", {(1, 2): [(1, lucky), (2, unlucky)]}))


def test_art_charges_unsuccessful_runs_in_full(worked):
    assert worked.art() == [("a", 1, 2, 1e-6, 300 + 1000, 1, 2)]
    assert worked.art(1.0) == [("a", 1, 2, 1.0, (30 + 50) / 2, 2, 2)]
    assert worked.art(count="f")[0].art == 100 + 300
    assert worked.art(count="g")[0].art == 200 + 700
    assert [row[-3:] for row in worked.runtimes()] == [(True, 100, 200), (False, 300, 700)]


def test_shares_count_a_target_reached_on_the_last_evaluation_of_the_budget(worked):
    shares = [worked.reached(budget)["a"][2] for budget in (14.9, 15, 25, 150, math.inf)]
    assert shares == pytest.approx([0, 11 / 82, 22 / 82, 52 / 82, 52 / 82])
    assert worked.reached(5, count="f") == {"a": {2: pytest.approx(11 / 82)}}
    assert worked.solved() == {"a": {2: 1}}


def test_ecdf_steps(worked):
    budgets, shares = worked.ecdf("a")
    assert budgets.tolist() == [15, 25, 150]
    assert shares == pytest.approx([11 / 82, 22 / 82, 52 / 82])
    assert [values.tolist() for values in worked.ecdf("a", target=1e-6)] == [[150], [0.5]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda results: results.art(0.5), "not a target"),
        (lambda results: results.reached(count="h"), "not one of"),
        (lambda results: results.select(solvers=["b"]), "choose from"),
        (lambda results: results.select(dimensions=[7]), r"dimensions \[2\]"),
    ],
)
def test_bad_arguments_name_the_choices(worked, call, message):
    with pytest.raises(ReportError, match=message):
        call(worked)


def test_a_repeated_instance_weighs_as_one(written):
    runs = [(1, solved_at(100)), (2, given_up_at(10)), (2, given_up_at(30)), (2, given_up_at(20))]
    results = load(written("a", {(1, 2): runs}))
    assert results.art()[0].art == pytest.approx(100 + 20)
    assert results.reached()["a"][2] == pytest.approx(0.5)


def test_solvers_are_compared_on_the_problems_they_share(written):
    hard = [(1, given_up_at(100))]
    a = written("a", {(1, 2): [(1, solved_at(100)), (2, given_up_at(100))], (2, 2): hard})
    b = written("b", {(1, 2): [(1, solved_at(100))], (1, 5): hard})
    results = load([a, b])
    assert results.reached() == {"a": {2: 0.25}, "b": {2: 1.0, 5: 0.0}}
    assert results.shared().reached() == {"a": {2: 1.0}, "b": {2: 1.0, 5: 0.0}}
    notes = " ".join(results.shared().notes)
    assert "Runs left out: 2 of a." in notes
    assert "a has no runs in 5-D" in notes


def test_other_instances_are_compared_with_a_note_and_other_functions_are_not(written):
    a, b, c = (
        written(name, {(f, 2): [(instance, solved_at(10))]})
        for name, f, instance in [("a", 1, 1), ("b", 1, 16), ("c", 2, 1)]
    )
    assert "share no instance" in load([a, b]).shared().notes[0]
    with pytest.raises(ReportError, match="share no function"):
        load([a, c]).shared()


def test_a_chosen_budget_cuts_everybody(written):
    a = written("a", {(1, 2): [(1, solved_at(50)), (2, given_up_at(200))]})
    b = written("b", {(1, 2): [(1, solved_at(80)), (2, solved_at(5000))]})
    shared = load([a, b]).shared(budget=100)
    assert [(row.art, row.successes) for row in shared.art()] == [(250, 1), (280, 1)]
    assert shared.notes == ("Runs are compared up to the chosen budget, 100·n.",)
    assert "The data of a ends early, at 100·n in 2-D." in load([a, b]).shared(budget=500).notes[1]
    for wrong in (0, -1, math.nan):
        with pytest.raises(ReportError, match="not a positive number"):
            load(a).shared(budget=wrong)


def test_the_end_of_outside_data_cuts_nobody(campaign, observe, tmp_path):
    problems = {"functions": "1,2", "dimensions": "2", "instances": "1-3"}
    results = load([campaign, observe(tmp_path / "quitter", seed=1, budget=20, **problems)])
    assert results.shared().reached() == results.reached()
    assert results.shared().art() == results.art()
    assert results.reached(21)["al-cma"][2] < 0.3 < results.reached()["al-cma"][2]
    assert re.match(r"The data of quitter ends early, at (19|20)", results.shared().notes[-1])


def test_a_solver_that_never_ran_out_sets_no_budget(written):
    a = written("a", {(1, 2): [(1, solved_at(50))]})
    b = written("b", {(1, 2): [(1, solved_at(5000))]})
    assert load([a, b]).shared().notes == ()


def test_campaigns_are_cut_to_their_stated_budget(campaign, edited):
    poorer = edited(campaign, lambda manifest: manifest["settings"].update(budget=50))
    results = load([campaign, poorer])
    label = "al-cma (mon été)"
    within = results.reached(50)[label][2]
    assert results.shared().reached()[label][2] == within < results.reached()[label][2]
    assert "50·n in 2-D, the budget of al-cma (copy)" in results.shared().notes[-1]


def test_a_failed_run_reaches_nothing_and_costs_the_budget(campaign):
    results = load(campaign)
    failed = results.select(solvers=[LABEL], functions=[2])
    assert [(r.reached, r.f_evals + r.g_evals) for r in failed.runtimes(100)] == [(False, 1200)] * 3
    finished = results.select(functions=[1]).reached()[LABEL][2]
    assert results.shared().reached()[LABEL][2] == finished / 2 > 0
    assert f"Runs failed for {LABEL} (3)" in results.notes[0]


def test_the_classic_suite_has_its_campaigns_target_names_and_successes(classic):
    results = load(classic)
    assert results.targets[-1] == 1e-3
    assert sorted(results.functions.values()) == ["2.40", "TR2"]
    lines = (classic / "data/al-cma/runs.jsonl").read_text().splitlines()
    expected = {
        (run["function"], run["instance"], run["success"], run["f_evals"], run["g_evals"])
        for run in map(json.loads, lines)
    }
    rows = results.select(solvers=["al-cma"]).runtimes()
    assert {(r.function, r.instance, r.reached, r.f_evals, r.g_evals) for r in rows} == expected


def test_rank_sums_give_the_papers_extreme_p_and_let_failures_tie(written):
    """Two disjoint samples of 50 give log10 p = −17.2, as in Table 2 of Dufossé and Hansen."""
    fast, slow = ([(i, solved_at(base + 2 * i)) for i in range(1, 51)] for base in (100, 300))
    never = [(i, given_up_at(10 + 2 * i)) for i in range(1, 51)]
    later = [(i, given_up_at(900)) for i in range(1, 51)]
    a = written("a", {(1, 2): slow, (2, 2): never, (3, 2): slow})
    b = written("b", {(1, 2): fast, (2, 2): later, (3, 2): never})
    apart, tied, against_failure = load([a, b]).rank_sums()
    assert (apart.better, round(math.log10(apart.p), 1), apart.significant) == ("b", -17.2, True)
    assert (tied.p, tied.significant) == (1, False)
    assert (against_failure.better, against_failure.significant) == ("a", True)


def test_bonferroni_divides_by_the_number_of_problems(written):
    """Four runs against four: z = 7.5/√12, so p = 0.0304, which lies between 0.05/2 and 0.05."""
    folders = [
        written(name, {(f, 2): [(i, solved_at(base + 2 * i)) for i in range(4)] for f in (1, 2)})
        for name, base in [("a", 10), ("b", 50)]
    ]
    both = load(folders)
    (alone,) = both.select(functions=[1]).rank_sums()
    assert (alone.p, alone.significant) == (pytest.approx(0.0304, abs=1e-4), True)
    assert not any(test.significant for test in both.rank_sums())
    assert not duels(both, "f+g").wins


def test_ranking_goes_by_targets_and_then_by_speed(written):
    runs = {
        "quitter": [(1, solved_at(4)), (2, given_up_at(4))],
        "slow": [(1, solved_at(900)), (2, solved_at(900))],
        "fast": [(1, solved_at(100)), (2, solved_at(100))],
    }
    rows = ranking(load([written(name, {(1, 2): own}) for name, own in runs.items()]), "f+g")
    assert [(row.rank, row.solver, row.fastest, row.within[0]) for row in rows] == [
        (1, "fast", 0, 1.0),
        (2, "slow", 0, 0.0),
        (3, "quitter", 1, 0.5),
    ]


@given(st.lists(st.lists(st.integers(1, 500), min_size=1, max_size=4), min_size=1), st.integers(1))
def test_cutting_runs_keeps_exactly_what_was_reached_in_time(gaps, budget):
    runs = []
    for instance, steps in enumerate(gaps):
        *times, end = np.cumsum(steps).tolist()
        hits = np.array([[t, 2 * t] for t in times] + [[math.inf] * 2] * (4 - len(times)))
        runs.append(RunData(1, 2, instance, hits, (end, 2 * end)))
    cut = Cell([run.cut(budget) for run in runs])
    assert cut.share() == Cell(runs).share(budget)
    assert cut.spent().max() <= budget * (1 + 1e-12)
