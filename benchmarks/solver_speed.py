"""Solvers' CPU time for an evaluation, as a ratio to pycma's ConstrainedFitnessAL.

Each makes one run in a plain COCO loop with an observer, in turns, on the same problems and budget.
The run is then repeated on its recorded values, which leaves the time outside f and g. That still
includes the bookkeeping of `Problem`.
"""

import argparse
import contextlib
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cma
import cocoex
import numpy as np

from cocons.preprocess.arrays import Vector
from cocons.solvers import Problem, Solver
from cocons.solvers.problem import Status
from cocons.solvers.registry import load_solver
from cocons.solvers.runtime.restarts import run_solver


class Recorded:
    """COCO's f and g, which after `rewind` give the same answers from a tape."""

    def __init__(self, coco: cocoex.Problem) -> None:
        self.coco, self.calls, self.solved_at = coco, 0, -1
        self._tape: list[Any] = []

    def rewind(self) -> None:
        self.solved_at, self.calls = self.calls if self.coco.final_target_hit else 0, 0

    def solved(self) -> bool:
        return self.coco.final_target_hit if self.solved_at < 0 else self.calls == self.solved_at

    def f(self, x: Vector) -> Any:
        return self._call(self.coco, x)

    def g(self, x: Vector) -> Any:
        return self._call(self.coco.constraint, x)

    def _call(self, function: Callable[[Vector], Any], x: Vector) -> Any:
        if self.solved_at < 0:
            self._tape.append(function(x))
        self.calls += 1
        return self._tape[self.calls - 1]


def ours(solver: type[Solver], recorded: Recorded, budget: int) -> None:
    coco = recorded.coco
    problem = Problem(
        recorded.f,
        recorded.g,
        coco.initial_solution,
        n_constraints=coco.number_of_constraints,
        budget=budget,
        lower=coco.lower_bounds,
        upper=coco.upper_bounds,
        watch=lambda x, f: Status.TARGET if recorded.solved() else None,
    )
    run_solver(solver(), problem, np.random.default_rng(1), max_restarts=0)


def stock(recorded: Recorded, budget: int) -> None:
    """pycma at its fastest: no log files, no archives, and no handling of the bounds."""
    coco = recorded.coco
    fitness = cma.ConstrainedFitnessAL(
        recorded.f, recorded.g, coco.dimension, logging=0, archives=()
    )
    es = cma.CMAEvolutionStrategy(coco.initial_solution, 2, {"verbose": -9, "seed": 1})
    while not es.stop() and recorded.calls < budget:
        population = es.ask()
        es.tell(population, [fitness(x) for x in population])
        fitness.update(es)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="al-cma", help="one, or several with commas")
    parser.add_argument("--dimension", type=int, default=10, choices=[2, 3, 5, 10, 20, 40])
    parser.add_argument("--functions", default="1-54")
    parser.add_argument("--budget", type=int, default=3000, help="f+g evaluations of each run")
    args = parser.parse_args()
    runners: dict[str, Callable[[Recorded, int], None]] = {
        name: partial(ours, load_solver(name)) for name in args.solver.split(",")
    }
    runners["pycma"] = stock
    cocoex.log_level("warning")
    selection = f"dimensions: {args.dimension} function_indices: {args.functions}"
    suite = cocoex.Suite("bbob-constrained", "instances: 1", selection)
    seconds, evaluations = np.zeros((len(runners), 2)), np.zeros((len(runners), 1))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        observers = [cocoex.Observer("bbob", f"result_folder: {k}") for k in range(len(runners))]
        for index in range(len(suite)):
            for k, solve in enumerate(runners.values()):
                recorded = Recorded(suite.get_problem(index, observers[k]))
                for replay in (0, 1):
                    start = time.process_time()
                    solve(recorded, args.budget)
                    seconds[k, replay] += time.process_time() - start
                    if not replay:
                        evaluations[k] += recorded.calls
                        recorded.rewind()
                recorded.coco.free()
    costs = 1e6 * seconds / evaluations
    for name, (in_all, own) in zip(runners, costs, strict=True):
        print(
            f"{name}: {in_all:.1f} µs per evaluation in all and {own:.1f} outside f and g, "
            f"{costs[-1, 0] / in_all:.2f} and {costs[-1, 1] / own:.2f} times as fast as pycma"
        )


if __name__ == "__main__":
    main()
