"""What a run tells of its course."""

from pathlib import Path

import numpy as np
import pytest

from cocons.experiments.planning.campaign import Request, plan
from cocons.experiments.running.execution import execute
from cocons.experiments.running.recording import Recording
from cocons.experiments.suites import Benchmark
from cocons.experiments.suites.base import ProblemId
from cocons.solvers import Solver

SLOPE = Benchmark(lambda x: x[0], [10], constraints={"type": "ineq", "fun": lambda x: x[0]})


class Wanders(Solver):
    fails: bool = False

    def solve(self, problem, rng):
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (3, 2)))
        problem.g(problem.x0)
        if self.fails:
            raise ArithmeticError
        if problem.restarts % 2:
            problem.f([np.nan, 0])
        return "tired"


def run(solver, suite, function, recording, **conditions):
    request = {"suite": suite, "solvers": ["slsqp"], "functions": function, "budget": 16}
    settings = plan(Request.model_validate(request | conditions)).settings
    return execute(solver, ProblemId(function, 2, 1), settings, Path.cwd(), recording=recording)


@pytest.mark.parametrize(("suite", "function"), [("bbob-constrained", 3), ("cec2006", 6)])
@pytest.mark.parametrize("conditions", [{}, {"yes_or_no": True}])
def test_a_recording_has_the_course_and_changes_nothing(suite, function, conditions):
    recording = Recording()
    finished = run(Wanders, suite, function, recording, **conditions)
    assert finished.logs == run(Wanders, suite, function, None, **conditions).logs
    diverged = "the solver proposed a point that is not finite"
    assert recording.endings == ["tired", diverged] * 2 + ["the budget is spent"]
    assert recording.restarts == [7, 14, 21, 28]
    record, history = finished.record, recording.history
    assert record["endings"] == {"tired": 2, diverged: 2, "the budget is spent": 1}
    assert record["non_finite"] == 2
    assert history["evaluations"][:5].tolist() == [2, 4, 6, 7, 9]
    assert history["evaluations"][-1] == record["f_evals"] + record["g_evals"]
    assert history["best_error"][-1] == pytest.approx(record["error"] or np.inf)
    if suite == "cec2006":
        x, y = history["x"].T
        assert history["f"] == pytest.approx((x - 10) ** 3 + (y - 20) ** 3)
        assert history["violation"].max() > 1


def test_a_failed_run_keeps_its_history():
    with pytest.raises(ArithmeticError):
        run(lambda: Wanders(fails=True), "bbob-constrained", 3, recording := Recording())
    assert recording.history["x"].shape == (4, 2)
    assert np.isfinite(recording.history["error"]).all()


def test_reasons_that_all_differ_are_pooled(once):
    run = once(lambda p: (p.f(p.x0), f"run {p.restarts}")[1], SLOPE, max_restarts=29)
    assert len(run.endings) == 21 and run.endings["other reasons"] == 10


def test_the_violation_is_followed_until_a_feasible_point_has_its_f(once):
    run = once(lambda problem: problem.evaluate([[-4], [-1], [-3], [5], [2]]), SLOPE)
    assert [row[:2] + row[3:] for row in run.violations] == [
        [1, 2, 4, -4],
        [2, 3, 1, -1],
        [4, 5, 0, 5],
    ]
