import json
import math
import multiprocessing
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from cocons.solvers import Search, Solver, minimize

FIXTURES = Path(__file__).with_name("fixtures")
AFRESH = "its evaluations are kept"


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "runs" / "run.journal"


def rows(journal):
    return [json.loads(line) for line in journal.read_bytes().split(b"\n")[:-1]]


def interrupted(arguments, calls, after):
    def fragile(x):
        if len(calls) >= after:
            raise KeyboardInterrupt
        return arguments["fun"](x)

    with pytest.raises(KeyboardInterrupt):
        minimize(**arguments | {"fun": fragile})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["joint", "apart"])
@pytest.mark.parametrize("method", ["sqp-cma", "al-cma", "death-penalty", "pycma-al"])
def test_an_interrupted_run_ends_as_an_undisturbed_one(disc, fields, journal, method, form):
    arguments = getattr(disc, form)(method=method, max_evals=90, x0=[0.9, -0.5, 0.2])
    expected, calls = minimize(**arguments), list(disc.calls)
    disc.calls.clear()
    arguments["journal"] = journal
    for after in (0, 1, 9, 10, 40):
        if after < len(calls) - 20 and any(c[0] != "g" for c in calls[after:]):
            interrupted(arguments, disc.calls, after)
    for _ in range(2):
        assert fields(minimize(**arguments)) == fields(expected)
        assert disc.calls == calls


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
@pytest.mark.parametrize(("method", "workers"), [("sqp-cma", 1), ("al-cma", 3)])
def test_a_run_that_is_killed_at_20_seeded_moments(disc, fields, journal, method, workers):
    arguments = disc.joint(method=method, max_evals=200)
    expected = minimize(**arguments)
    arguments |= {"journal": journal, "workers": workers}

    def doomed(size, steps):
        """Die so many calls and returns after the journal has grown to that size."""
        stored, pid = {tuple(row["x"]) for row in rows(journal)}, os.getpid()

        def simulate(x):
            assert tuple(x) not in stored
            return disc(x)

        def countdown(*event):
            nonlocal steps
            if (steps := steps - 1) < 0 and os.getpid() == pid:
                os.kill(pid, signal.SIGKILL)

        def sync(descriptor):
            if os.fstat(descriptor).st_size >= size:
                sys.setprofile(countdown)

        os.fsync = sync
        minimize(**arguments | {"fun": simulate})

    rng = np.random.default_rng(17)
    journal.parent.mkdir()
    journal.touch()
    for _ in range(20):
        moment = journal.stat().st_size + rng.integers(1200), rng.integers(300)
        process = multiprocessing.get_context("fork").Process(target=doomed, args=moment)
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL
    assert fields(minimize(**arguments)) == fields(expected)
    assert sorted(tuple(row["x"]) for row in rows(journal)) == sorted(disc.calls[:200])


def test_each_evaluation_is_on_disk_before_the_next(disc, journal):
    def simulate(x):
        assert len(rows(journal)) == len(disc.calls)
        return disc(x)

    assert minimize(**disc.joint(fun=simulate, journal=journal, max_evals=20)).nfev == 20


class Planner(Solver):
    """Its steps depend on the budget."""

    def solve(self, problem, rng):
        while True:
            problem.evaluate(rng.normal(size=(4, 3)) / (1 + problem.remaining))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("workers", [1, lambda *batch: map(*batch)])
@pytest.mark.parametrize("form", ["joint", "apart"])
@pytest.mark.parametrize("method", ["al-cma", "random-search", "sqp-cma", Planner])
def test_a_larger_budget_continues_it(disc, fields, journal, method, form, workers):
    arguments = getattr(disc, form)(method=method, workers=workers)
    results = [minimize(**arguments, journal=journal, max_evals=n) for n in (25, 50, 99, 99, 10)]
    assert 97 <= len(disc.calls) <= 99
    assert form == "apart" or len(set(disc.calls)) == len(disc.calls)
    assert results[0].fun >= results[1].fun >= results[2].fun == results[4].fun
    assert fields(results[3]) == fields(results[2])
    if method in ("al-cma", "random-search"):
        assert fields(minimize(**arguments, max_evals=99)) == fields(results[2])


@pytest.mark.filterwarnings("error")
def test_a_run_that_tol_ends_leaves_no_batch_half_used(disc, fields, journal):
    arguments = disc.joint(method="al-cma", tol=0.1, workers=lambda *batch: map(*batch))
    result = minimize(**arguments, journal=journal)
    assert result.status == 0 and result.nfev == len(disc.calls)
    assert fields(minimize(**arguments, journal=journal, max_evals=10**6)) == fields(result)


def test_without_a_seed_it_goes_on_with_that_of_the_journal(disc, fields, journal):
    arguments = disc.joint(method="al-cma", seed=None, max_evals=60)
    interrupted(arguments | {"journal": journal}, disc.calls, 30)
    result = minimize(**arguments, journal=journal)
    assert fields(result) == fields(minimize(**arguments | {"seed": int(rows(journal)[0]["seed"])}))


def test_noisy_repeats_and_failures_are_replayed_in_order(journal):
    seen, values = [], [None, 3.0, math.inf, 1.0, math.nan, 2.0]

    class Repeats(Solver):
        def solve(self, problem, rng):
            seen.append(problem.evaluate_f(np.ones((4, 1)), again=True).tolist())
            problem.converged = True

    for _ in range(2):
        minimize(lambda x: values.pop(0), [0], returns="f", method=Repeats, journal=journal)
    assert seen == [[1e50, 1, 1e50, 2]] * 2


@pytest.mark.parametrize(
    "tear",
    [
        lambda text: text[:-1],
        lambda text: text[:-30],
        lambda text: text[:5],
        lambda text: text[:200],
        lambda text: text + b"\0" * 99,
        lambda text: text + b"0.25",
    ],
)
def test_a_torn_last_line_is_harmless(disc, fields, journal, tear):
    arguments = disc.joint(method="al-cma", max_evals=40)
    interrupted(arguments | {"journal": journal}, disc.calls, 20)
    journal.write_bytes(tear(journal.read_bytes()))
    assert fields(minimize(**arguments, journal=journal)) == fields(minimize(**arguments))
    assert len(rows(journal)) == 40


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"x0": [0, 0, 0]}, "other x0"),
        ({"x0": [0, 0]}, "other x0"),
        ({"bounds": (-3, 3)}, "other bounds"),
        ({"integrality": [0, 1, 0]}, "other integrality"),
        ({"returns": "f,h"}, "other returns"),
        ({"constraints": LinearConstraint([1, 1, 1], 0)}, "other constraints"),
        ({"args": ({"load": 2},)}, "other args"),
        ({"fun": lambda x, _: (0, [0, 0, 0])}, "3 values after 2"),
    ],
)
def test_a_journal_of_another_problem_is_refused(disc, journal, change, words):
    arguments = disc.joint(fun=lambda x, _: disc(x), args=({"load": 1},), journal=journal)
    minimize(**arguments, max_evals=5)
    stored = journal.read_bytes()
    with pytest.raises(ValueError, match=words):
        minimize(**arguments | change, max_evals=9)
    assert journal.read_bytes() == stored


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: b"my notes", "is not a journal"),
        (lambda text: b'{"journal": "Nature"}\n', "is not a journal"),
        (lambda text: text.replace(b'"journal": 1', b'"journal": 2'), "format 2.*upgrade"),
        (lambda text: text.replace(b"\n", b"\n?", 1), "line 2 .* is damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_left_alone(disc, journal, spoil, words):
    minimize(**disc.joint(journal=journal, max_evals=5))
    journal.write_bytes(text := spoil(journal.read_bytes()))
    with pytest.raises(ValueError, match=words):
        minimize(**disc.joint(journal=journal))
    assert journal.read_bytes() == text


def test_a_folder_is_refused_before_anything_is_paid(disc, tmp_path):
    with pytest.raises(ValueError, match="cannot open the journal"):
        minimize(**disc.joint(journal=tmp_path))
    assert not disc.calls


def test_two_searches_cannot_write_one_journal(journal):
    one, other = (Search([1], journal=journal) for _ in range(2))
    one.tell(one.ask(), [2])
    with pytest.raises(ValueError, match="changed by another search"):
        other.tell(other.ask(), [3])


@pytest.mark.parametrize("form", ["joint", "apart"])
@pytest.mark.parametrize("budget", [120, 160])
def test_evaluations_outlast_a_change_of_the_points(disc, fields, journal, form, budget):
    arguments = getattr(disc, form)(journal=journal)
    first = minimize(**arguments, method="slsqp", max_evals=120)
    paid, stored = set(disc.calls), journal.read_bytes()
    with pytest.warns(UserWarning, match=AFRESH):
        second = minimize(**arguments, method="al-cma", max_evals=budget)
    assert second.fun <= first.fun and journal.read_bytes().startswith(stored)
    assert budget - 1 <= len(disc.calls) == len(rows(journal)) <= budget
    assert second.nfev + second.ngev * (form == "apart") == len(disc.calls)
    assert form == "apart" or not paid & set(disc.calls[stored.count(b"\n") :])
    if budget > 120:
        assert fields(minimize(**arguments, method="al-cma", max_evals=budget)) == fields(second)
        assert len(disc.calls) <= budget


def test_pandas_reads_it(disc, journal):
    pandas = pytest.importorskip("pandas")
    minimize(**disc.joint(journal=journal, max_evals=30, seed=2**100))
    table = pandas.read_json(journal, lines=True, precise_float=True)
    assert list(map(tuple, table.x)) == disc.calls
    assert table.f.tolist() == [disc.f(np.array(x)) for x in disc.calls]


def released(x):
    if x[0] > 3.5:
        return None
    return float((x[0] - 2.2) ** 2 + x[1] ** 2), [x[1] - x[0], 1 - x[1]], x[2] - x[1]


RELEASED = {
    "x0": [5, 2, 2],
    "bounds": [(0, 6), (-4, None), (-4, 4)],
    "constraints": [LinearConstraint([1, 1, 0], ub=9), {"type": "ineq", "fun": lambda x: x[:2]}],
    "returns": "f,g,h",
    "integrality": [True, False, False],
    "equality_tolerance": 1.5,
    "seed": 1,
}


@pytest.mark.filterwarnings(f"ignore:.*{AFRESH}")
def test_a_journal_of_format_1_stays_whole(tmp_path):
    journal = shutil.copy(FIXTURES / "format-1.journal", tmp_path / "old.journal")
    stored, calls = rows(journal), []
    least = min(
        row["f"]
        for row in stored
        if row["f"] is not None and max(row["g"]) <= 0 and abs(row["h"][0]) <= 1.5
    )
    result = minimize(released, **RELEASED, journal=journal, max_evals=len(stored))
    assert (result.fun, result.nfev, rows(journal)) == (least, len(stored), stored)
    result = minimize(
        lambda x: calls.append(x.tolist()) or released(x), **RELEASED, journal=journal, max_evals=50
    )
    assert result.fun <= least and 0 < len(calls) <= 50 - len(stored)
    assert not any(row["x"] in calls for row in stored)
