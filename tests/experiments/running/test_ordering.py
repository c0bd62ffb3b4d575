"""The order of runs and the time left, on made-up times."""

import heapq
import random

import pytest

from cocons.experiments.planning.campaign import Job
from cocons.experiments.running.dispatch import in_order
from cocons.experiments.storage.tally import TimingCell, Timings, cell_of
from cocons.experiments.suites.base import ProblemId


def simulate(seconds, workers):
    """The time at the end, and (time, estimate of the rest) as each run ends."""
    timings, running, now, estimates = Timings(), [], 0.0, []
    timings.missing.update(map(cell_of, seconds))
    started = []

    def finish():
        end, job = heapq.heappop(running)
        timings.missing[cell_of(job)] -= 1
        timings.add(cell_of(job), seconds[job])
        estimates.append((end, timings.seconds_left(workers) if len(started) % 20 == 0 else None))
        return end

    for job in in_order(seconds, timings):
        started.append(job)
        heapq.heappush(running, (now + seconds[job], job))
        now = finish() if len(running) == workers else now
    while running:
        now = finish()
    assert sorted(started) == sorted(seconds)
    return now, estimates


@pytest.mark.parametrize("instances", [1, 3])
def test_the_estimate_holds_early_and_no_worker_is_left_alone(instances):
    chance = random.Random(1)
    hardness = {function: chance.lognormvariate(0, 1) for function in range(1, 55)}
    seconds = {
        Job(label, ProblemId(f, n, i)): speed * n * hardness[f] * chance.uniform(0.7, 1.3)
        for label, speed in (("a", 1), ("b", 30), ("c", 5))
        for f in hardness
        for n in (2, 10, 40)
        for i in range(1, instances + 1)
    }
    end, estimates = simulate(seconds, 4)
    assert end < 1.02 * sum(seconds.values()) / 4
    ratios = [left / (end - now) for now, left in estimates if left and 0.1 < now / end < 0.9]
    assert len(ratios) > 5 and min(ratios) > 0.6 and max(ratios) < 1.6


def test_an_estimate_needs_a_run_of_each_solver_and_a_worker():
    timings = Timings()
    timings.missing.update(
        {TimingCell("a", 1, 20): 2, TimingCell("a", 1, 10): 3, TimingCell("b", 1, 10): 1}
    )
    timings.add(TimingCell("a", 1, 20), 8.0)
    assert timings.seconds_left(2) is None
    timings.add(TimingCell("b", 1, 10), 1.0)
    assert timings.seconds_left(2) == (2 * 8 + 3 * 2 + 1) / 2
    assert timings.seconds_left(100) == 8
    assert timings.seconds_left(0) is None
