"""Users' suites, CEC 2006 and conditions. The solvers of `own` walk through fixed points:

steps: x = 8, 4, 2, 0.5 (infeasible), 1.005, 1        short: x = 8, 1.5

Each point is one simulation, one f-call and two g-calls. The optimum is at x = 1.
"""

import csv
import json
import math

import pytest

from cocons.postprocess import ReportError, load, write_report

UNKNOWN = "<i>un_known</i>, 5%"


def on(results, name):
    return results.select(functions=[f for f, own in results.functions.items() if own == name])


def simulations(results, target):
    return {row.solver: row.art for row in results.art(target, count="simulations")}


def test_an_optimum_of_zero_gives_absolute_errors(own):
    zero = on(load(own / "exact"), "zero")
    assert simulations(zero, 1) == {"steps": 3, "short": 2}
    assert simulations(zero, 1e-2) == {"steps": 5, "short": math.inf}
    assert [row.art for row in zero.art(1, count="f")] == [3, 2]


def test_an_unknown_optimum_is_the_best_feasible_value_in_the_report(own):
    both, alone = load(own / "exact"), load(own / "exact", solvers="short")
    assert simulations(on(both, UNKNOWN), 1) == {"steps": 3, "short": 2}
    assert simulations(on(both, UNKNOWN), 1e-2) == {"steps": 5, "short": math.inf}
    assert simulations(on(both, UNKNOWN), 1e-6) == {"steps": 6, "short": math.inf}
    assert simulations(on(alone, UNKNOWN), 1e-6) == {"short": 2}
    assert any("unknown on 2 of 4 problems" in n and "best feasible value" in n for n in both.notes)


def test_a_tiny_objective_is_not_solved_by_every_feasible_point(own):
    assert simulations(on(load(own / "exact"), "tiny"), 1e-2) == {"steps": 5, "short": math.inf}


def test_beating_the_stated_optimum_is_a_success_with_a_note(own):
    results = load(own / "exact")
    assert simulations(on(results, "beaten"), 1e-6) == {"steps": 3, "short": 2}
    assert any(
        n.startswith("Runs of steps, short beat the stated optimum of beaten")
        for n in results.notes
    )


def test_profiles(own):
    """From x = 8, τ = 0.1 needs x ≤ 1.7 and τ = 1e-3 x ≤ 1.007; on `beaten`, 3.5 and 3.005."""
    results = load(own / "exact")

    def steps(profile, solver, **options):
        return [pytest.approx(values.tolist()) for values in profile(solver, **options)]

    assert steps(results.data_profile, "steps", tolerance=0.1) == [
        [3 / 4, 5 / 3, 5 / 2],
        [0.25, 0.75, 1],
    ]
    assert steps(results.data_profile, "short", tolerance=0.1) == [
        [2 / 4, 2 / 3, 1],
        [0.25, 0.75, 1],
    ]
    assert steps(results.data_profile, "short") == [[2 / 4], [0.25]]
    assert steps(results.data_profile, "short", count="f") == [[2 / 4], [0.25]]
    assert steps(results.performance_profile, "steps", tolerance=0.1) == [[1.5, 2.5], [0.25, 1]]
    assert steps(results.performance_profile, "steps") == [[1, 1.5], [0.75, 1]]
    assert steps(results.shared(budget=5).data_profile, "steps") == [[3 / 4], [0.25]]
    with pytest.raises(ReportError, match="not one of"):
        results.data_profile("steps", tolerance=0.5)


def test_what_needs_simulations_says_so_elsewhere(plain):
    with pytest.raises(ReportError, match="do not count simulations"):
        load(plain).reached(count="simulations")


def test_the_recommended_point_is_judged_like_the_runs(own):
    errors = {
        (row.solver, name): row.error
        for name in ("zero", UNKNOWN)
        for row in on(load(own / "exact"), name).recommendations()
    }
    assert errors == {
        ("steps", "zero"): 0,
        ("short", "zero"): 0.5,
        ("steps", UNKNOWN): 0,
        ("short", UNKNOWN): 0.5,
    }


def test_conditions_are_named_kept_apart_and_matched_by_name(own, tmp_path):
    assert load(own / "rounded").solvers == ["steps"]
    assert "All solvers ran with 1 digit." in load(own / "rounded").notes[0]
    sources, said = [own / "exact", own / "rounded"], []
    results = load(sources, solvers="steps", rename={"steps": "mine"})
    assert results.solvers == ["mine", "mine (1 digit)"]
    assert simulations(on(results, "beaten"), 1e-6) == {"mine": 3, "mine (1 digit)": 3}
    # Rounded, 1.005 looks as good as 1, and the first of the two stays the best that was seen.
    errors = {row.solver: row.error for row in on(results, UNKNOWN).recommendations()}
    assert errors == {"mine": 0, "mine (1 digit)": pytest.approx(0.005)}
    page = write_report(sources, tmp_path, solvers="steps", notify=said.append).read_text("utf-8")
    assert said[-1] == (
        "steps (1 digit) against steps: 100.0 % of the targets against 100.0 %, "
        "4 of 4 problems solved against 4, and 1.0 times the aRT on the 4 that both solve."
    )
    assert 'id="conditions"' in page and 'id="recommended"' in page
    with (tmp_path / "runs.csv").open(encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream) if row["name"] == UNKNOWN]
    assert {(r["condition"], r["simulations"], r["recommended_error"]) for r in rows} == {
        ("", "6", "0"),
        ("1 digit", "6", "0.005"),
    }


def test_campaigns_on_other_versions_of_a_problem_are_not_compared(own, edited):
    other = edited(own / "exact")
    for file in other.glob("data/*/runs.jsonl"):
        file.write_text(file.read_text().replace('"f_opt": 3.0', '"f_opt": 2.0'))
    with pytest.raises(ReportError, match="differ in the optimum of beaten"):
        load([own / "exact", other])
    reworded = edited(own / "exact", lambda m: m["own_suite"]["fingerprints"].update(zero=[]), "b")
    assert any("definition of zero" in note for note in load([own / "exact", reworded]).notes)


def test_the_cec_2006_table_follows_from_the_records(cocons, edited, tmp_path):
    pytest.importorskip("pygmo")
    flags = "--functions g06,g08,g13 --instances 1-6 --budget 150 --jobs 1 --no-report --output cec"
    done = cocons(
        "run",
        "--suite",
        "cec2006",
        "--solvers",
        "slsqp",
        "--max-restarts",
        "0",
        *flags.split(),
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    lines = (tmp_path / "cec/data/slsqp/runs.jsonl").read_text().splitlines()
    rates = load(tmp_path / "cec").success_rates()
    for rate in rates:
        records = [r for r in map(json.loads, lines) if r["function"] == rate.function]
        costs = [r["simulations"] for r in records if r["success"]]
        assert rate.feasible_rate == sum(r["error"] is not None for r in records) / 6
        assert rate.success_rate == len(costs) / 6
        expected = sum(costs) / len(costs) * 6 / len(costs) if costs else math.inf
        assert rate.success_performance == pytest.approx(expected)
    assert any(0 < rate.success_rate < 1 for rate in rates)

    late = edited(tmp_path / "cec")
    for file in late.rglob("*.dat"):
        rows = [line.rsplit(" ", 1) for line in file.read_text().splitlines()]
        file.write_text(
            "".join(f"{a} {b}\n" if a[0] == "%" else f"{a} {int(b) + 500_000}\n" for a, b in rows)
        )
    assert {rate[4:] for rate in load(late).success_rates()} == {(0, 0, math.inf)}
