"""Errors at a fixed budget, their tests and the intervals, against values worked out by hand."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.postprocess import ReportError, Results, load, write_report
from cocons.postprocess.analysis.ranksums import holm
from cocons.postprocess.analysis.run_sets import RunSet
from cocons.postprocess.analysis.runs import ErrorHistory, RunData, SolverRuns, cells_of
from cocons.postprocess.analysis.suite_facts import SuiteFacts
from cocons.postprocess.analysis.uncertainty import intervals
from cocons.postprocess.writing.summaries import lead_in_words

SUITE = SuiteFacts.named("mine", 1e-6)
FAILED = None


def ended(function, instance, outcome):
    """A run that ends on a feasible point with this error, or on (violation, error), or fails."""
    never = np.full((len(SUITE.targets), 2), math.inf)
    key = function, 2, instance
    if outcome is FAILED:
        return RunData(*key, never, (5, 5), error="crash")
    if isinstance(outcome, tuple):
        return RunData(*key, never, (5, 5), violations=np.array([[5, 5, *outcome]]))
    hits = np.where(np.array(SUITE.targets)[:, None] >= outcome, 5, never)
    return RunData(
        *key, hits, (5, 5), history=ErrorHistory(np.array([[5, 5]]), np.array([outcome]))
    )


def results_of(**solvers):
    """Each solver has a list of outcomes for each function."""
    found = []
    for label, table in solvers.items():
        runs = [ended(f, i, o) for f, own in enumerate(table, 1) for i, o in enumerate(own, 1)]
        found.append(SolverRuns(label, label, "", cells_of(runs)))
    return Results(RunSet(SUITE, found))


def rows_of(file):
    with file.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_cec_orders_feasible_runs_first_and_the_others_by_violation():
    """The order is 1, 3, 8, −2, 0. The mean is 2, and the squares add up to 1+1+36+16+4."""
    (row,) = results_of(a=[[(0.75, 0.0), 8.0, (0.25, -2.0), 1.0, 3.0]]).errors()
    assert row[3:11] == pytest.approx((5, 1, 8, 0, 2, math.sqrt(58 / 4), 0.6, 0.2))
    assert row.infeasible == ("worst",)


def test_medians_of_an_even_number_single_runs_and_failures():
    even, mixed, single, failed = results_of(
        a=[[4.0, 1.0, 2.0, 9.0], [5.0, (1.0, 0.5)], [3.0], [1.0, FAILED, (9.0, 7.0)]]
    ).errors()
    assert even.median == 3
    assert (mixed.median, mixed.infeasible) == (0.5, ("median", "worst"))
    assert (single.mean, single.std) == (3, None)
    assert failed[4:10] == (1, 7, math.inf, math.inf, None, 1 / 3)


def test_the_budget_picks_the_errors_and_outside_data_has_no_violation(written, tmp_path):
    runs = [(i, [(1, 1, 90.0), (10, 10, 2.0 * i), (30, 30, 0.5 * i)]) for i in (1, 2, 3)]
    folder = written("theirs", {(1, 2): runs})
    results = load(folder)
    assert [results.errors(budget)[0].median for budget in (9, 10, 29, None)] == [90, 4, 4, 1]
    assert results.errors(0.5)[0].best == math.inf
    page = write_report(folder, tmp_path / "r", cocopp=False, budget=10).read_text("utf-8")
    (row,) = rows_of(tmp_path / "r/errors.csv")
    names = ["best", "median", "worst", "mean", "std", "feasible_rate", "mean_violation"]
    assert [row[name] for name in names] == ["2", "4", "6", "4", "2", "", ""]
    for text in (page, (tmp_path / "r/errors.tex").read_text()):
        assert "the data of theirs holds no violation" in text
    with pytest.raises(ReportError, match="not a positive number"):
        results.errors(-1)


def test_restarts_that_were_logged_apart_share_one_history(written):
    runs = [(1, [(1, 1, 9.0), (5, 5, 3.0)]), (1, [(1, 1, 8.0), (2, 2, 4.0), (5, 5, 1.0)])]
    (curve,) = load(written("a", {(1, 2): runs})).convergence(1, 2)
    assert (curve.evaluations.tolist(), curve.median.tolist()) == ([2, 10, 20], [9, 3, 1])


def test_convergence_has_numpys_quartiles_at_every_step(written):
    runs = [(i, [(i, 0, 10.0 * i), (5 + i, 1, float(i))]) for i in (1, 2, 3, 4)]
    (curve,) = load(written("a", {(1, 2): runs})).convergence(1, 2, count="f")
    assert curve.evaluations.tolist() == [1, 2, 3, 4, 6, 7, 8, 9]
    assert curve.median.tolist() == [math.inf, math.inf, 25, 25, 25, 16, 2.5, 2.5]
    assert (curve.lower[3], curve.upper[3], curve.upper[2]) == (17.5, 32.5, math.inf)


def test_rank_sums_of_errors_with_holms_correction():
    """Of the 252 orders of 5 against 5 runs, 1, 2 and 4 have at most 0, 1 and 2 inversions.

    Holm multiplies the least p by 4, the next by 3 and the next by 2. Bonferroni's 4 would leave
    only the first below 0.05.
    """
    mine, tiny = [1.0, 2.0, 3.0, 4.0, 5.0], [1e-7, 1e-8, 0.0, 1e-9, 1e-6]
    tests = results_of(
        a=[[(v, 0.0) for v in mine], mine, mine, tiny],
        b=[[6.0, 7.0, 8.0, 9.0, 99.0], [4.5, 7, 8, 9, 10], [3.5, 7, 8, 9, 10], [9e-7] * 5],
    ).error_tests()
    assert [252 * test.p for test in tests] == pytest.approx([2, 4, 8, 252])
    assert [252 * test.p_holm for test in tests] == pytest.approx([8, 12, 16, 252])
    assert [test.verdict for test in tests] == ["worse", "better", *["no difference"] * 2]


def test_ties_use_the_corrected_normal_approximation():
    """U = 4.5 against a mean of 18. Ties of 6, 3 and 3 leave a variance of 3·(13 − 258/132)."""
    (test,) = results_of(a=[[1.0] * 3 + [2.0] * 3], b=[[2.0] * 3 + [3.0] * 3]).error_tests()
    assert test.p == pytest.approx(math.erfc(13 / math.sqrt(2 * 3 * (13 - 258 / 132))))


def test_three_runs_give_no_verdict_however_they_tie():
    (test,) = results_of(a=[[0.0] * 3], b=[[FAILED] * 3]).error_tests()
    assert test.p < 0.05 and test.verdict == "too few runs"


@given(st.lists(st.floats(0, 1), min_size=1, max_size=9))
def test_holm_rejects_as_the_stepwise_rule_does(p):
    ordered = sorted(p)
    rejected = next((k for k, v in enumerate(ordered) if v * (len(p) - k) >= 0.05), len(p))
    assert sorted(np.array(p)[holm(np.array(p)) < 0.05]) == ordered[:rejected]


def test_friedmans_ranks_and_nemenyis_difference():
    """Rank sums of 7, 12 and 17 give χ² = 12·482/72 − 72, and q is 2.343 in Demšar's Table 5."""
    a, b, c = [[1.0]] * 5 + [[2.0]], [[2.0]] * 4 + [[3.0], [1.0]], [[(1.0, 0.0)]] * 4
    rows = results_of(c=[*c, [2.0], [FAILED]], b=b, a=a).mean_ranks()
    assert [(row.solver, 6 * row.mean_rank) for row in rows] == [("a", 7), ("b", 12), ("c", 17)]
    assert rows[0].p == pytest.approx(math.exp(-(482 / 6 - 72) / 2))
    assert rows[0].critical_difference == pytest.approx(2.343 * math.sqrt(12 / 36), rel=1e-3)


def test_mean_ranks_of_two_solvers_of_ties_and_of_few_problems():
    first, _ = results_of(a=[[1.0]] * 6 + [[1e-7]], b=[[2.0]] * 6 + [[0.0]]).mean_ranks()
    assert (first.mean_rank, first.p) == pytest.approx((7.5 / 7, 2 / 64))
    tied = results_of(a=[[0.0]] * 9, b=[[1e-9]] * 9, c=[[1e-7]] * 9).mean_ranks()
    assert {(row.mean_rank, row.p) for row in tied} == {(2, 1)}
    few, _ = results_of(a=[[1.0]] * 3, b=[[2.0]] * 3).mean_ranks()
    assert (few.mean_rank, few.p, few.critical_difference) == (1, None, None)


@pytest.mark.parametrize(
    ("problems", "runs"), [(54, 3), (54, 15), (6, 5), (6, 15), (1, 5), (1, 25)]
)
def test_intervals_cover_the_true_share(problems, runs):
    """A run reaches all targets with its problem's own chance, and else about a third of them."""
    rng = np.random.default_rng(1)
    chances = np.resize([0.9, 0.5, 0, 1, 0.1, 0.7], problems)
    shape = problems, runs, 500
    shares = np.where(rng.random(shape) < chances[:, None, None], 1, rng.uniform(0.2, 0.4, shape))
    lower, upper = intervals(list(shares))
    true = np.mean(chances + 0.3 * (1 - chances))
    covered = np.mean((lower <= true) & (true <= upper))
    assert 0.915 < covered <= (0.985 if runs * problems > 80 else 1)


def test_equal_solvers_are_seldom_called_ahead_and_a_better_one_is():
    rng = np.random.default_rng(2)

    def leads(scale):
        errors = 10 ** rng.uniform(-6, 0, (2, 4, 5))
        rows = results_of(a=scale * errors[0], b=errors[1]).share_intervals()
        return [row.ahead_of for row in rows]

    assert sum(any(leads(1)) for _ in range(100)) <= 11
    assert leads(1e-4) == [("b",), ()]


def test_a_lead_needs_enough_runs_and_an_interval_two():
    few = results_of(a=[[0.0] * 5], b=[[9.0] * 5]).share_intervals()
    assert lead_in_words(few).startswith("These runs do not show that a is ahead of b")
    enough = results_of(b=[[9.0]] * 7, a=[[0.0]] * 7)
    assert lead_in_words(enough.share_intervals()).startswith("a is ahead of b")
    assert enough.share_intervals()[1][1:4] == (1, None, None)
    assert len(enough.ecdf_interval("a")[0]) == 0


def test_the_ecdfs_band_is_seeded_and_ends_in_the_shares_interval(plain):
    results = load(plain).select(dimensions=[5])
    budgets, lower, upper = results.ecdf_interval("one")
    steps, shares = results.ecdf("one")
    on_curve = shares[steps.searchsorted(budgets)]
    assert (lower <= on_curve).all() and (on_curve <= upper + 1e-12).all()
    assert (lower[-1], upper[-1]) == pytest.approx(results.share_intervals()[0][2:4])
    assert (load(plain).select(dimensions=[5]).ecdf_interval("one")[1] == lower).all()
