import gc
import math
import threading

import numpy as np
import pytest

from cocons.solvers import Search, minimize


def start(disc, **more):
    return Search(n_constraints=2, **disc.setting | {"max_evals": 100} | more)


def answer(search, simulate, points):
    values = [simulate(x) or (None, None) for x in points]
    search.tell(points, [f for f, _ in values], [g for _, g in values])


def finish(search, simulate):
    while len(points := search.ask()):
        answer(search, simulate, points)
    return search.result


def batch(search, disc):
    """The next points that come as more than two."""
    while len(points := search.ask()) < 3:
        answer(search, disc, points)
    return points


@pytest.mark.parametrize("x0", [[0.1, -0.4, 0.2], [-1.9, 0, 0]])
@pytest.mark.parametrize("method", ["sqp-cma", "al-cma", "slsqp", "dses"])
def test_it_gives_the_points_of_minimize_however_they_are_told(disc, fields, method, x0):
    def simulate(x):
        values = disc(x)
        return None if x[0] < -1 else values

    expected = minimize(**disc.joint(fun=simulate, x0=x0, method=method, max_evals=100))
    calls, disc.calls = disc.calls, []
    assert fields(finish(start(disc, x0=x0, method=method), simulate)) == fields(expected)
    assert disc.calls == calls

    search, rng = start(disc, x0=x0, method=method), np.random.default_rng(1)
    while len(points := search.ask()):
        some = rng.permutation(points)[: rng.integers(1, 4)]
        if len(some) > 1:
            answer(search, simulate, some)
        else:
            search.tell(some[0], *simulate(some[0]) or (math.nan,))
    assert fields(search.result) == fields(expected)
    assert search.ask().shape == (0, 3)


def test_equalities_and_no_constraints():
    search = Search([3, 0], n_equalities=1, max_evals=100, seed=1)
    while len(points := search.ask()):
        search.tell(points, (points**2).sum(axis=1), h=points.sum(axis=1) - 2)
    assert search.result.x == pytest.approx([1, 1], abs=1e-4)
    search = Search([3], max_evals=50, seed=1)
    while len(points := search.ask()):
        search.tell(points, (points[:, 0] - 1) ** 2, np.empty((len(points), 0)))
    assert search.result.x == pytest.approx([1], abs=1e-4)


def test_a_wrong_tell_is_refused_without_harm(disc, fields, tmp_path):
    expected = finish(start(disc, method="al-cma"), disc)
    search = start(disc, method="al-cma", journal=tmp_path / "run")
    first, *rest = batch(search, disc)
    answer(search, disc, [first])
    stored, two, g = (tmp_path / "run").read_bytes(), rest[:2], np.zeros((2, 2))
    for arguments, message in [
        (([rest[0], first], [0, 0], g), "not awaited"),
        (([rest[0], rest[0]], [0, 0], g), "not awaited"),
        (([rest[0], rest[1] + 1e-9], [0, 0], g), "all its digits"),
        ((np.zeros((2, 4)), [0, 0], g), r"shape \(2, 4\)"),
        (("these", [0, 0], g), "rows from ask"),
        ((two, [0], g), "f has length 1"),
        ((two, 0, g), "f has length 1"),
        ((two, [0, "low"], g), "a value of f is 'low'"),
        ((two, [0, 0]), "g is missing"),
        ((two, [0, 0], [0, 0]), "as n_constraints says"),
        ((two, [0, 0], [[0, 0], [0, 0, 0]]), "g has 3 values"),
        ((two, [0, 0], g, g), "as n_equalities says"),
    ]:
        with pytest.raises(ValueError, match=message):
            search.tell(*arguments)
    assert np.array_equal(search.ask(), rest) and (tmp_path / "run").read_bytes() == stored
    assert fields(finish(search, disc)) == fields(expected)
    with pytest.raises(ValueError, match="not awaited"):
        search.tell(first, 0, [0, 0])


def test_the_result_holds_whatever_was_told_also_after_closing(disc):
    with start(disc, method="al-cma") as search:
        assert (search.result.nfev, search.result.success) == (0, False)
        last = batch(search, disc)[-1]
        search.tell(last, -5, [-1, -1])
        running = search.result
    for result in (running, search.result):
        assert (result.x.tolist(), result.fun, result.status) == (last.tolist(), -5, 5)
        assert result.nfev == len(disc.calls) + 1
    assert not len(search.ask())


@pytest.mark.parametrize("method", ["al-cma", "slsqp"])
def test_an_abandoned_search_leaves_nothing_running(disc, method):
    gc.collect()
    before = set(threading.enumerate())
    search = start(disc, method=method)
    for _ in range(4):
        answer(search, disc, search.ask())
    assert set(threading.enumerate()) - before
    del search
    assert not set(threading.enumerate()) - before


def test_a_journal_keeps_each_part_of_a_batch(disc, fields, tmp_path):
    expected = finish(start(disc, method="al-cma"), disc)
    disc.calls.clear()
    search = start(disc, method="al-cma", journal=tmp_path / "run")
    points = batch(search, disc)
    answer(search, disc, points[:0:-1])
    search = start(disc, method="al-cma", journal=tmp_path / "run")
    answer(search, disc, points[:1])  # a job that was under way needs no new ask
    assert fields(finish(search, disc)) == fields(expected)
    resumed = minimize(**disc.joint(method="al-cma", max_evals=100, journal=tmp_path / "run"))
    assert fields(resumed) == fields(expected) and len(disc.calls) == 100
    with pytest.raises(ValueError, match="another problem, with 2 values of g"):
        Search(n_constraints=3, journal=tmp_path / "run", **disc.setting)


def test_an_exception_in_the_search_reaches_the_caller(disc):
    search = start(disc, callback=lambda x: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        finish(search, disc)
    assert search.result.fun == disc.f(np.array(disc.setting["x0"]))


def test_points_may_come_back_from_a_spreadsheet(disc, fields):
    search = start(disc, method="sqp-cma")
    while len(points := search.ask()):
        rounded = [[float(f"{value:.15g}") for value in x] for x in points]
        with pytest.raises(ValueError, match="at least 15"):
            search.tell(points[0] * (1 + 3e-11) + 1e-30, 0, [0, 0])
        search.tell(rounded[::-1], *zip(*map(disc, points[::-1]), strict=True))
    assert search.result.fun == pytest.approx(finish(start(disc, method="sqp-cma"), disc).fun)


def test_a_callback_may_read_the_result_but_not_ask(disc):
    seen = []

    def callback(x, state):
        seen.append(search.result.fun <= state.fun)
        with pytest.raises(RuntimeError, match="from the search's own callback"):
            search.ask()

    search = start(disc, method="al-cma", callback=callback)
    finish(search, disc)
    assert len(seen) > 1 and all(seen)
