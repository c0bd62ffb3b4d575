"""What each part of sqp-cma contributes, and how its time and memory grow with the dimension.

    python benchmarks/sqp_parts.py [PART ...]
    python benchmarks/sqp_parts.py --growth 50 100 200 400

A part is switched off through its tuning constant, and measured on the sets that call for it.
The CUTEst sets need `pip install "cocons[suites]"`.
"""

import argparse
import math
import resource
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from common import print_table
from scipy.optimize import NonlinearConstraint

from cocons.experiments.planning.campaign import Settings
from cocons.experiments.running.execution import execute
from cocons.experiments.suites.base import ProblemId
from cocons.experiments.suites.cec2006 import TESTBED as CEC_2006
from cocons.experiments.suites.cutest import TESTBED
from cocons.preprocess.arrays import Vector
from cocons.solvers import Problem, minimize
from cocons.solvers.runtime.restarts import run_solver
from cocons.solvers.sqp import SqpCma, tuning
from cocons.solvers.sqp.moves import tuning as global_tuning

CUTEST = """ALLINITC AVGASB BT11 BT2 BT7 BYRDSPHR CANTILVR CHACONN2 CSFI1 DEGENLPA DIPIGRI EIGMAXA
FLETCHER GIGOMEZ2 HAIFAS HIMMELP3 HONG KIWCRESC LOTSCHD LUKVLE11 LUKVLE3 LUKVLI13 LUKVLI7 MADSEN
MAKELA2 MIFFLIN2 MISTAKE PENTAGON POLAK5 PORTFL2 ROBOT S268 SPIRAL SVANBERG SYNTHES2 TRUSPYR2
TWOBARS WOMFLET ZECEVIC3"""
BLURS: dict[str, Callable[[Vector, np.random.Generator], Vector]] = {
    "exact": lambda values, rng: values,
    "noise": lambda values, rng: rng.normal(values, 1e-3 * np.maximum(np.abs(values), 1)),
}


class Enough(BaseException):
    """Ends a run once it has made the simulations that are looked at."""


def records(suite: str, problems: list[ProblemId], budget: int, **conditions: Any) -> list[Any]:
    """The records of a campaign's runs, made in this process so that they see the constants."""
    settings = Settings(
        suite=suite, budget=budget, seed=1, restricted=False, target=1e-6, patience=None,
        max_restarts=None, **conditions,
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        return [execute(SqpCma, problem, settings, Path(folder)).record for problem in problems]


def bbob(functions: range, n: int, instances: int, budget: int, **conditions: Any) -> str:
    """The share of cocopp's targets."""
    problems = [ProblemId(f, n, i + 1) for f in functions for i in range(instances)]
    errors = [run["error"] for run in records("bbob-constrained", problems, budget, **conditions)]
    return f"{np.mean(np.array(errors)[:, None] <= np.logspace(2, -6, 41)):.3f}"


def cutest_run(name: str, blur: str, simulations: int) -> Vector:
    """The true f and largest violation of a run's first simulations·(n + 1) points."""
    case, rng = TESTBED.measured(name), np.random.default_rng(1)
    count, seen, rows = case.n_equalities, dict[bytes, Vector](), list[tuple[float, float]]()

    def simulate(x: Vector) -> Vector:
        if x.tobytes() not in seen:
            if len(rows) == simulations * (len(x) + 1):
                raise Enough
            g, f = np.asarray(case.g(x)), case.f(x)
            rows.append((f, g.max(initial=0.0)))
            values = BLURS[blur](np.append(f, problem.fold(g)), rng)
            rest, h = np.split(values, [len(values) - count])
            seen[x.tobytes()] = np.concatenate([rest, h - 1e-8, -h - 1e-8])
        return seen[x.tobytes()]

    start = case.start(rng)
    problem = Problem(
        lambda x: simulate(x)[0], lambda x: simulate(x)[1:], start, lower=case.lower,
        upper=case.upper, n_constraints=case.n_constraints, budget=200 * (len(start) + 1),
        n_equalities=count, equality_tolerance=1e-8,
    )  # fmt: skip
    try:
        with np.errstate(all="ignore"):
            run_solver(SqpCma(), problem, rng)
    except Enough:
        pass
    return np.nan_to_num(rows, nan=np.inf)


@cache
def cutest_optimum(name: str) -> float:
    """The best nearly feasible value of the whole solver on exact values."""
    f, violation = cutest_run(name, "exact", 50).T
    return float(f[violation < 1e-7].min(initial=np.inf))


def cutest(blur: str, simulations: int) -> str:
    """The share of the targets 0.1 to 1e-6, for the relative error plus the largest violation."""
    errors = []
    for name in CUTEST.split():
        if (best := cutest_optimum(name)) < math.inf:
            f, violation = cutest_run(name, blur, simulations).T
            errors.append((np.maximum(f - best, 0) / max(1, abs(best)) + violation).min())
    return f"{np.mean(np.array(errors)[:, None] <= np.logspace(-1, -6, 6)):.3f}"


def cec2006() -> str:
    """The share of runs that succeed."""
    sizes = [(f, CEC_2006.measured(f"g{f:02}").dimension) for f in range(1, 25)]
    runs = records("cec2006", [ProblemId(f, n, i) for f, n in sizes for i in (1, 2, 3)], 500)
    return f"{np.mean([run['error'] is not None and run['error'] <= 1e-4 for run in runs]):.2f}"


def bump() -> str:
    """The mean error on g02 of CEC 2006, which is rugged and has no quadratic trend."""
    runs = records("cec2006", [ProblemId(2, 20, i) for i in range(1, 9)], 3000)
    return f"{np.mean([run['error'] for run in runs]):.2f}"


def median_value(
    f: Callable[[Vector], Any], n: int, budget: int, g: Any = None, box: Any = (-5, 5)
) -> str:
    """The median result of five runs from random starts in a box. An infeasible one is infinite."""
    constraints, edge = NonlinearConstraint(g, -np.inf, 0) if g else (), (box[1] - box[0]) / 10
    results = [
        minimize(
            f, np.random.default_rng(seed).uniform(box[0] + edge, box[1] - edge, n), bounds=box,
            constraints=constraints, max_evals=budget, seed=seed,
        )
        for seed in range(5)
    ]  # fmt: skip
    return f"{np.median([math.inf if each.maxcv else each.fun for each in results]):.3g}"


def _decays(times: Vector) -> float:
    """The misfit of three exponential decays, whose true time constants span seven decades."""
    t = np.logspace(-8, 3, 30)[:, None]
    return float(np.sum(((np.exp(-t / times) - np.exp(-t / [2e-6, 3e-3, 20])).sum(axis=1)) ** 2))


def _size(x: Vector) -> float:
    return float(np.abs(np.cumsum(x - 7)).sum())


def _mixed(x: Vector) -> float:
    z = np.append(np.rint(x[:8]), x[8:]) - np.tile([1, -2, 3, 0], 3)
    return float(np.sum((z + np.cumsum(z)) ** 2))


SETS: dict[str, Callable[[], str]] = {
    "bbob": partial(bbob, range(1, 55), 10, 2, 1000),
    "Rastrigin": partial(bbob, range(43, 55), 10, 3, 1000, box=20),
    "valleys": partial(bbob, range(19, 22), 20, 2, 3000),
    "valleys, 40-D": partial(bbob, range(19, 23), 40, 1, 5000),
    "CUTEst": partial(cutest, "exact", 10),
    "CUTEst, noise": partial(cutest, "noise", 25),
    "CEC 2006": cec2006,
    "rounded": partial(median_value, _mixed, 12, 2000),
    "plateaus": partial(median_value, lambda x: np.sum(np.rint(9 * np.cumsum(x)) ** 2), 12, 1500),
    "wide plateaus": partial(median_value, lambda x: np.sum(np.cumsum(x).round() ** 2), 20, 30_000),
    "product": partial(
        median_value, lambda x: x.sum() + 48, 12, 1500, lambda x: 1 - np.prod(x + 5)
    ),
    "bump": bump,
    "beam": partial(
        median_value,
        lambda x: 0.0624 * x.sum() - 1.339956,
        5,
        80,
        lambda x: x**-3 @ [61, 37, 19, 7, 1] - 1,
        (0.01, 100),
    ),
    "decays": partial(median_value, _decays, 3, 1500, None, (1e-9, 1e4)),
    "shells": partial(
        median_value,
        lambda x: _size(x) - math.acos(-0.99),
        6,
        6000,
        lambda x: math.cos(_size(x)) + 0.99,
        (-100, 100),
    ),
}


def without(move: str) -> dict[str, Any]:
    """The constants that leave a move out."""
    return {"SHARES": {name: share for name, share in global_tuning.SHARES.items() if name != move}}


PARTS: dict[str, tuple[dict[str, Any], list[str]]] = {
    "survey": ({"PLATEAU": 0, "PLATEAU_HINT": 0}, ["Rastrigin"]),
    "cheap models": ({"CHEAP_MODELS": 0}, ["CUTEst"]),
    "replayed BFGS": ({"REPLAYED": 0}, ["CUTEst", "bbob"]),
    "corrections": ({"MOST_CORRECTIONS": 0}, ["bbob"]),
    "retreat": ({"UNMENDED": 1e9}, ["product"]),
    "averaging": ({"ROUGH": 1e9}, ["CUTEst, noise"]),
    "tolerance's edge": ({"EDGE": 1.0}, ["CEC 2006"]),
    "surrogates": ({"LARGEST_SEARCH": 0}, ["beam"]),
    "resume": (without("resume"), ["valleys"]),
    "ravine": (without("ravine"), ["valleys, 40-D"]),
    "restart": (without("restart"), ["CEC 2006"]),
    "hop": (without("hop"), ["CEC 2006", "bump"]),
    "smooth": (without("smooth"), ["Rastrigin"]),
    "sweep": (without("sweep"), ["Rastrigin"]),
    "stairs": (without("stairs"), ["rounded"]),
    "regress": (without("regress"), ["plateaus"]),
    "logarithms": (without("logarithms"), ["decays"]),
    "tunnel": (without("tunnel"), ["shells"]),
    "evolve": (without("evolve"), ["wide plateaus"]),
}


def contribution(part: str) -> list[list[str]]:
    """A row for each set: the result with the part, and without it."""
    constants, rows = PARTS[part][0], []
    module = global_tuning if hasattr(global_tuning, next(iter(constants))) else tuning
    for name in PARTS[part][1]:
        whole = _whole(name)
        with patch.multiple(module, **constants):
            rows.append([part, name, whole, SETS[name]()])
    return rows


@cache
def _whole(name: str) -> str:
    return SETS[name]()


def growth(n: int) -> list[object]:
    """A convex f under 3n/4 nonlinear equalities, with a planted optimum of 0."""
    rng, count = np.random.default_rng(0), 3 * n // 4
    a, b = rng.normal(size=(2, count, n)) / math.sqrt(n)
    star, multipliers = rng.uniform(-1, 1, n), rng.normal(0, 0.3, count)
    found, began = [], time.process_time()

    def watch(intermediate_result: Any) -> None:
        if intermediate_result.maxcv <= 1e-8 and intermediate_result.fun <= 1e-6:
            calls = intermediate_result.nfev + intermediate_result.ngev
            found.append([calls, f"{time.process_time() - began:.1f}"])

    pull = multipliers @ a
    result = minimize(
        lambda x: np.sum(np.cosh(x - star) - 1) - pull @ (x - star),
        np.zeros(n),
        bounds=(-3, 3),
        constraints=NonlinearConstraint(
            lambda x: a @ (x - star) + np.sin(b @ (x - star)) ** 2 / 5, 0, 0
        ),
        seed=1,
        callback=watch,
    )
    end = [result.nfev + result.ngev, f"{time.process_time() - began:.1f}"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return [n, count, *(found[0] if found else ["-", "-"]), *end, peak]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--growth", type=int, nargs="+", metavar="N", help="rising dimensions")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    if args.growth:
        header = ["n", "equalities", "evaluations to 1e-6", "s", "to the end", "s", "peak MB"]
        print_table(header, map(growth, args.growth))
    else:
        rows = (row for part in args.parts for row in contribution(part))
        print_table(["part", "set", "with", "without"], rows)


if __name__ == "__main__":
    main()
