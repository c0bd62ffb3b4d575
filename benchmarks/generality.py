"""sqp-cma against restarted SLSQP on problems from outside COCO.

    python benchmarks/generality.py [--runs 20] [--distort] [NAME ...]

A run succeeds at a point whose constraints are violated by at most 1e-6 and whose f is within
1e-6·max(1, |f*|) of the optimum. sqp-cma runs as `minimize` runs it, and may give up early. SLSQP
restarts from random points until the budget of 2000·n evaluations is spent. With --distort, each
run has f, the constraints and the variables scaled by random factors between 1e-4 and 1e4.
"""

import argparse
import math
from typing import Any

import numpy as np
from literature_problems import CASES, Case
from scipy.optimize import Bounds, NonlinearConstraint

from cocons.preprocess.arrays import Vector
from cocons.solvers import Problem, Solver, minimize
from cocons.solvers.baselines.scipy_methods import Slsqp
from cocons.solvers.model.scipy_format import read_bounds
from cocons.solvers.parts.bounds import sampling_box


class Solved(BaseException):
    """Ends a run at its first success."""


class RestartedSlsqp(Solver):
    """SLSQP from the start, and then from uniform points for as long as the budget lasts."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> None:
        box = sampling_box(problem, problem.x0)
        while True:
            Slsqp().solve(problem, rng)
            problem.x0 = rng.uniform(*box)


def run(case: Case, method: Any, seed: int, distort: bool) -> tuple[bool, int]:
    """Whether a run succeeded, and its evaluations."""
    rng = np.random.default_rng(seed)
    n = len(case.start or case.bounds or ())
    lower, upper = read_bounds(case.bounds, n)
    start = np.array(case.start) if case.start else rng.uniform(lower, upper)
    f_scale, g_scale, *rest = 10 ** (rng.uniform(-4, 4, n + 2) * distort)
    x_scale = np.array(rest)
    calls = 0

    def formula(function: Any, y: Vector) -> Vector:
        with np.errstate(all="ignore"):
            return np.array(function(*(y / x_scale)) if function else [], dtype=float)

    def objective(y: Vector) -> float:
        nonlocal calls
        calls += 1
        value = float(formula(case.f, y))
        if value - case.optimum <= 1e-6 * max(1, abs(case.optimum)):
            excess = np.concatenate([formula(case.ineq, y), np.abs(formula(case.eq, y))])
            if (excess <= 1e-6).all():
                raise Solved
        return float(f_scale * value)

    def constraints(y: Vector) -> Vector:
        nonlocal calls
        calls += 1
        return np.asarray(g_scale * np.concatenate([formula(case.ineq, y), formula(case.eq, y)]))

    sizes = [len(formula(part, start * x_scale)) for part in (case.ineq, case.eq)]
    low = np.repeat([-np.inf, 0], sizes)
    try:
        minimize(
            objective,
            start * x_scale,
            constraints=NonlinearConstraint(constraints, low, 0) if len(low) else (),
            bounds=Bounds(lower * x_scale, upper * x_scale),
            method=method,
            max_evals=2000 * n,
            seed=rng,
            equality_tolerance=1e-8 * g_scale,
        )
    except Solved:
        return True, calls
    return False, calls


def main() -> None:
    """Print successes and aRT for each problem, then the totals."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--distort", action="store_true")
    args = parser.parse_args()
    totals, ratios = np.zeros(2, dtype=int), []
    print(f"{'':8} {'sqp-cma':>14} {'SLSQP':>14}   (successes, aRT)")
    for name in args.names:
        cells, arts = [], []
        for k, method in enumerate(("sqp-cma", RestartedSlsqp)):
            runs = [run(CASES[name], method, seed, args.distort) for seed in range(args.runs)]
            successes, spent = np.sum(runs, axis=0)
            totals[k] += successes
            arts.append(spent / successes if successes else math.inf)
            cells.append(f"{successes:5} {arts[-1]:8.0f}")
        print(f"{name:8}", *cells, flush=True)
        if max(arts) < math.inf:
            ratios.append(arts[0] / arts[1])
    print(f"successes of {args.runs * len(args.names)}: sqp-cma {totals[0]}, SLSQP {totals[1]}")
    print(f"aRT ratio, geometric mean over {len(ratios)}: {np.exp(np.mean(np.log(ratios))):.2f}")


if __name__ == "__main__":
    main()
