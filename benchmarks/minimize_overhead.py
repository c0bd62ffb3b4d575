"""The CPU time that a plain `minimize` adds to an evaluation, beside another installation's."""

import argparse
import json
import subprocess
import sys
import time

import numpy as np
from common import print_table
from scipy.optimize import LinearConstraint

from cocons.solvers import Problem, Solver, minimize

POINTS = np.random.default_rng(1).normal(size=(4000, 10))
CONSTRAINTS = {
    "none": (),
    "three inequalities": {"type": "ineq", "fun": lambda x: x[:3]},
    "an equality": {"type": "eq", "fun": lambda x: x[0]},
    "linear": LinearConstraint(np.ones(10), 0),
}


class Listed(Solver):
    """Takes no time of its own."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> None:
        for x in POINTS:
            if problem.n_constraints:
                problem.g(x)
            problem.f(x)


def microseconds(constraints: object) -> float:
    start = time.process_time()
    minimize(
        lambda x: x[1], POINTS[0], constraints=constraints, method=Listed, max_evals=len(POINTS)
    )
    return (time.process_time() - start) / len(POINTS) * 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", nargs="?", help="a Python that has another release of cocons")
    peer = parser.parse_args().peer
    ours = {name: min(map(microseconds, [given] * 15)) for name, given in CONSTRAINTS.items()}
    if not peer:
        json.dump(ours, sys.stdout)
        sys.exit()
    theirs = json.loads(subprocess.check_output([peer, __file__]))
    print_table(
        ["constraints", "µs", "the peer's µs", "ratio"],
        ([k, f"{ours[k]:.1f}", f"{theirs[k]:.1f}", f"{ours[k] / theirs[k]:.2f}"] for k in ours),
    )
