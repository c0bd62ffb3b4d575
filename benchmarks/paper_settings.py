"""A solver's results where constraints say less or forbid more, as in the three papers.

    python benchmarks/paper_settings.py sqp-cma al-cma --instances 6 7 8

Each run is one call of `minimize` on an odd function of bbob-constrained, with 1000·n evaluations.
A figure is the share of cocopp's 41 targets that the returned point reaches. A point that is not
feasible reaches none. A run ends early once it has reached the last target.
"""

import argparse
import math
import tempfile
import warnings
from collections.abc import Callable
from contextlib import closing
from functools import cache
from itertools import product
from pathlib import Path

import cocoex
import numpy as np
from common import print_table
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult

from cocons.experiments.suites import get_suite
from cocons.experiments.suites.base import ProblemId
from cocons.preprocess.arrays import Vector
from cocons.solvers import minimize

TARGETS = np.logspace(2, -6, 41)
SHOWN: dict[str, Callable[[Vector], Vector]] = {
    "plain": lambda g: g,
    "restricted": lambda g: np.maximum(g, 0.0),
    "feasible-only": lambda g: g,
    "yes-or-no": lambda g: (g > 0).astype(float),
}
"""What a solver sees of the constraints in each setting."""


@cache
def optimal_value(problem: ProblemId) -> float:
    """The value that COCO's observer writes into its log."""
    suite = get_suite("bbob-constrained")
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(suite.open(problem, 0.0, [0], Path(folder))) as trial,
    ):
        trial.f(trial.x0)
        trial.finish()
        assert trial.f_opt is not None
        return trial.f_opt


def run(solver: str, setting: str, problem: ProblemId, budget: int) -> tuple[float, int]:
    """The share of the targets that one run reaches, and its evaluations."""
    function, n, instance = problem
    least, selection = optimal_value(problem), f"function_indices: {function} dimensions: {n}"
    suite = cocoex.Suite("bbob-constrained", f"instances: {instance}", selection)
    coco = suite.get_problem(0)

    def f(x: Vector) -> float:
        fails = setting == "feasible-only" and coco.constraint(x).max() > 0
        return math.nan if fails else coco(x)

    def solved(intermediate_result: OptimizeResult) -> bool:
        error = intermediate_result.fun - least
        return bool(intermediate_result.maxcv == 0 and error <= TARGETS[-1])

    result = minimize(
        f, coco.initial_solution, bounds=Bounds(coco.lower_bounds, coco.upper_bounds),
        constraints=NonlinearConstraint(lambda x: SHOWN[setting](coco.constraint(x)), -np.inf, 0),
        method=solver, max_evals=budget * n, seed=instance, callback=solved,
    )  # fmt: skip
    error = coco(result.x) - least if coco.constraint(result.x).max() <= 0 else math.inf
    coco.free()
    return float(np.mean(error <= TARGETS)), result.nfev + result.ngev


def row(solver: str, setting: str, args: argparse.Namespace) -> list[str]:
    """The mean share in each dimension."""
    cells = [solver, setting]
    for n in args.dimensions:
        problems = [ProblemId(f, n, i) for f, i in product(args.functions, args.instances)]
        runs = [run(solver, setting, problem, args.budget) for problem in problems]
        cells.append(f"{np.mean([share for share, _ in runs]):.2f}")
        if args.each:
            each = zip(problems, runs, strict=True)
            cells[-1] += "".join(f"; f{p.function} {share:.2f} in {k}" for p, (share, k) in each)
    return cells


def main() -> None:
    """Print a row for each solver in each setting."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("solvers", nargs="*", default=["sqp-cma"])
    parser.add_argument("--settings", nargs="+", choices=SHOWN, default=list(SHOWN))
    parser.add_argument("--dimensions", nargs="+", type=int, default=[5, 10])
    parser.add_argument("--functions", nargs="+", type=int, default=range(1, 55, 2))
    parser.add_argument("--instances", nargs="+", type=int, default=[6])
    parser.add_argument("--budget", type=int, default=1000, help="evaluations per variable")
    parser.add_argument("--each", action="store_true", help="show each run and its evaluations")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print_table(
        ["solver", "setting", *(f"{n}-D" for n in args.dimensions)],
        (row(solver, setting, args) for setting, solver in product(args.settings, args.solvers)),
    )


if __name__ == "__main__":
    main()
