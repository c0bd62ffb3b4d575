import json
import math
import multiprocessing
import os
import shutil
import signal
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_matrix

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
        (lambda text: text.replace(b"\n", b" "), "line 1 .* is damaged"),
        (lambda text: text[:-1] + b",\n", "line 5 .* is damaged"),
        (lambda text: text[:-2] + b",}\n", "line 5 .* is damaged"),
        (lambda text: text.decode().encode("utf-16"), "not a journal in UTF-8"),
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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("save", "kept"),
    [
        (lambda text: text.replace(b"\n", b"\r"), 8),
        (lambda text: text.replace(b"\n", b"\r")[:-1], 8),
        (lambda text: text.replace(b"\n", b"\r")[:-20], 7),
        (lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n") + b"\x1a", 8),
        (lambda text: b"\n" + text.replace(b"\n", b" \n\t\n") + b"\n\n", 8),
        (lambda text: text[:-20] + b"\r\n\r\n", 7),
        (lambda text: text.replace(b": ", b":"), 8),
        (lambda text: b"\xef\xbb\xbf\r\n", 0),
    ],
)
def test_a_journal_that_an_editor_has_saved_loses_nothing(disc, fields, journal, save, kept):
    arguments = disc.joint(method="al-cma", max_evals=12)
    expected = minimize(**arguments)
    disc.calls.clear()
    interrupted(arguments | {"journal": journal}, disc.calls, 8)
    journal.write_bytes(save(journal.read_bytes()))
    for _ in range(2):
        assert fields(minimize(**arguments, journal=journal)) == fields(expected)
    assert len(disc.calls) == 8 + 12 - kept


@dataclass
class Load:
    force: float
    case: object = None


class Mesh:
    def __init__(self, cells):
        self.cells = cells


def with_args(journal, value, where="fun"):
    rule = {"type": "ineq", "fun": lambda x, *_: 1.0, "args": [value] * (where != "fun")}
    args = (value,) * (where == "fun")
    return minimize(lambda *_: 0.0, [0], args=args, constraints=rule, journal=journal, max_evals=2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("where", ["fun", "constraint"])
@pytest.mark.parametrize(
    "make",
    [
        float,
        lambda k: Load(1, Load(k)),
        lambda k: pandas.DataFrame({"a": [1.0, k], "b": ["x", None]}),
        lambda k: pandas.DataFrame({str(k): [1.0]}),
        lambda k: pandas.Series([1.0], index=pandas.to_datetime([f"2020-01-0{k}"])),
        lambda k: {"files": {Path(f"{k}.csv"), "a", "b"}},
        lambda k: SimpleNamespace(z=k * 1j),
        lambda k: k * csr_matrix(np.eye(2)),
    ],
)
def test_other_data_in_args_is_noticed(journal, make, where):
    for _ in range(2):
        with_args(journal, make(1), where)
    with pytest.raises(ValueError, match="other args"):
        with_args(journal, make(2), where)


@pytest.mark.filterwarnings("error")
def test_an_object_that_may_have_changed_gets_a_warning(journal):
    for _ in range(2):
        with_args(journal, Mesh(1))
    with pytest.warns(UserWarning, match="another state of the Mesh in args") as caught:
        with_args(journal, Mesh(2))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="cannot tell whether the Mesh in args has changed"):
        with_args(journal, Mesh(lambda: 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("value", "where"), [(Load(1), "fun"), (1, "constraint"), (1, "fun")])
def test_a_journal_without_digests_of_data_opens_and_says_what_it_cannot_tell(
    journal, value, where
):
    with_args(journal, value, where)
    first, *rest = rows(journal)
    del first["problem"]["data"], first["problem"]["objects"]
    journal.write_text("".join(json.dumps(row) + "\n" for row in [first, *rest]))
    plain = (value, where) == (1, "fun")
    with nullcontext() if plain else pytest.warns(UserWarning, match="earlier release"):
        assert with_args(journal, value, where).nfev == 1
