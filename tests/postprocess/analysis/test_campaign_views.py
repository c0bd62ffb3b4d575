"""Views that need a campaign's records. The solver `Walk` visits the points that it is given."""

import math
from dataclasses import replace

import pytest

from cocons.experiments import Benchmark, Suite, run
from cocons.postprocess import Results, load, write_report
from cocons.postprocess.analysis.results import run_set
from cocons.postprocess.reading import optima
from cocons.solvers import Solver


class Walk(Solver):
    points: tuple[float, ...] = ()

    def solve(self, problem, rng):
        for x in self.points:
            problem.evaluate([[x]])


class Jump(Solver):
    to: float = 1.0

    def solve(self, problem, rng):
        problem.evaluate([[self.to]])


class Lost(Solver):
    def solve(self, problem, rng):
        problem.evaluate([[3.0]])
        problem.evaluate([[math.nan]])


def slope(offset, start=10.0, **more):
    """f falls from the start at 10 to the optimum at 0, and x ≥ 0 is a constraint."""
    constraint = {"type": "ineq", "fun": lambda x: x[0]}
    return Benchmark(lambda x: offset + x[0], [start], constraints=constraint, **more)


def campaign(folder, solvers, problems, **settings):
    suite = Suite("slopes", problems, instances=1, budget=20, max_restarts=0)
    return run(solvers=solvers, suite=suite, output=folder, jobs=1, **settings)


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walks")
    solvers = {
        "half": Walk(points=(5,)),
        "all": Walk(points=(-4, -1, -3, 5, 0)),
        "outside": Walk(points=(-2, -0.5)),
    }
    problems = {
        "unknown": slope(1e7),
        "stopped": slope(1e7, f_opt=1e7),
        "plain": slope(0, f_opt=0),
        "infeasible start": slope(0, start=-9.0, f_opt=0),
    }
    return folder, campaign(folder, solvers, problems)


def converged(results, function, solver, tolerance=1e-3):
    profile = results.select(functions=[function]).data_profile(solver, tolerance=tolerance)
    return profile[1].sum()


def test_half_way_has_not_converged_however_large_f_is(walks):
    _, results = walks
    assert [converged(results, 1, solver) for solver in results.solvers] == [0, 1, 0]
    assert [converged(results, 3, solver, 1e-7) for solver in results.solvers] == [0, 1, 0]


def test_a_stop_at_the_target_neither_helps_nor_hurts(tmp_path):
    """At x = 5 the error of `stopped` is within the target, so `slow` never gets to 0."""
    solvers = {"slow": Walk(points=(5, 0)), "fast": Walk(points=(0,))}
    problems = {"stopped": slope(1e7, f_opt=1e7), "plain": slope(0, f_opt=0)}
    results = campaign(tmp_path, solvers, problems)
    for solver in results.solvers:
        assert results.data_profile(solver)[1].tolist() == [1]
        assert results.performance_profile(solver)[1].tolist() == [1]
        assert len(results.select(functions=[1]).data_profile(solver)[0]) == 0
    assert any("1 of 2 at τ = 0.001" in note and "--target 0" in note for note in results.notes)


@pytest.mark.parametrize("function", [3, 4])
def test_the_violation_and_feasibility_are_those_at_the_budget(walks, function):
    """The harness calls g once to count the constraints. After that a point costs g and f."""
    plain = walks[1].select(functions=[function], solvers=["all"])
    rows = [plain.errors(budget)[0] for budget in (3, 5, 7, 9, None)]
    assert [(row.median, row.feasible_rate, row.mean_violation) for row in rows] == [
        (-4, 0, 4),
        (-1, 0, 1),
        (-1, 0, 1),
        (5, 1, 0),
        (0, 1, 0),
    ]
    ranks = walks[1].select(functions=[4]).mean_ranks()
    assert [row.solver for row in ranks] == ["all", "half", "outside"]


def test_records_without_violations_over_time_tell_only_the_end(walks, edited):
    old = edited(walks[0])
    for file in old.glob("data/*/runs.jsonl"):
        file.write_text(file.read_text().replace('"violations"', '"other"'))
    outside = load(old).select(functions=[4], solvers=["outside"])
    assert outside.errors()[0][-3:-1] == (0, 0.5)
    assert outside.errors(3)[0][-3:-1] == (0, None)


def test_a_budget_of_simulations_is_cut_in_simulations_and_never_mixed_silently(walks, tmp_path):
    problems = {"unknown": slope(1e7), "stopped": slope(1e7, f_opt=1e7), "plain": slope(0, f_opt=0)}
    solvers = {"cec": Walk(points=(8, 4, 2, 1))}
    results = campaign(tmp_path, solvers, problems, budget_unit="simulations")
    plain = results.select(functions=[3])
    assert plain.errors(3)[0].median == plain.shared(budget=3).errors()[0].median == 4
    mixed = load([tmp_path, walks[0]])
    warning = "different units: simulations for cec, and f+g evaluations for half, all, outside"
    assert any(warning in note for note in mixed.shared().notes)
    page = write_report([tmp_path, walks[0]], tmp_path / "mixed").read_text("utf-8")
    assert warning in page and warning in (tmp_path / "mixed/errors.tex").read_text()


def test_a_grid_is_found_by_its_options_and_endings_are_counted(tmp_path):
    solvers = {
        "b": Jump(to=1e-3),
        "c": Jump(to=2),
        "a": Jump(to=0),
        "lost": Lost(),
    }
    results = campaign(tmp_path, solvers, {"plain": slope(0, f_opt=0)})
    (grid,) = results.option_grids()
    assert (grid.option, grid.values, grid.solvers) == ("to", [0, 1e-3, 2], ["a", "b", "c"])
    assert grid.shares == pytest.approx([1, 16 / 31, 0])
    assert {label: sum(own.values()) for label, own in results.endings().items()} == dict.fromkeys(
        solvers, 1
    )
    assert any("not finite for lost (1)" in note for note in results.notes)
    page = write_report(tmp_path, tmp_path / "r").read_text("utf-8")
    assert 'id="grids"' in page and next(iter(results.endings()["c"])) in page


def test_reference_runs_are_named_with_their_earlier_revision(plain):
    runs = run_set(load(plain))
    solvers = [runs.solvers[0], replace(runs.solvers[1], shipped=True, earlier_revision=1)]
    notes = " ".join(Results(replace(runs, solvers=solvers)).notes)
    assert "come with cocons: two." in notes and "of the solver: two (revision 1)" in notes


def test_profiles_and_success_rates_on_bbob_constrained(written):
    """The test is relative to the initial solution, whatever a solver evaluates first."""
    start = optima.look_up([(1, 2, 1)])[1, 2, 1].start_error
    rows = [(1, 2, 1e9), (3, 3, 0.11 * start), (6, 6, 0.09 * start), (15, 15, 0.0)]
    late = [(1, 1, start), (24, 24, 0.0)]
    results = load([written("a", {(1, 2): [(1, rows)]}), written("b", {(1, 2): [(1, late)]})])
    assert results.data_profile("a", tolerance=0.1)[0].tolist() == [4]
    assert results.data_profile("a", count="f")[0].tolist() == [5]
    assert results.performance_profile("b", tolerance=0.1)[0].tolist() == [4]
    rate, _ = results.success_rates()
    assert rate[-2:] == (1, 30) and math.isnan(rate.feasible_rate)
