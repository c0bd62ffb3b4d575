"""How much faster `minimize` is on several workers, with a simulator that sleeps."""

import argparse
import time

import numpy as np
from common import print_table

from cocons.preprocess.arrays import Vector
from cocons.solvers import minimize

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--solvers", default="sqp-cma,al-cma")
parser.add_argument("--dimension", type=int, default=20)
parser.add_argument("--workers", type=int, default=8)
parser.add_argument("--simulations", type=int, default=1000)
parser.add_argument("--sleep", type=float, default=0.02, help="seconds for each simulation")
args = parser.parse_args()


def simulate(x: Vector) -> tuple[float, list[float]]:
    time.sleep(args.sleep)
    valley = 10 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2
    return valley.sum(), [float(x @ x) - len(x) / 2, x[0] + x[1] - 1]


def timed(solver: str, workers: int) -> tuple[float, tuple[float, int]]:
    start = time.perf_counter()
    result = minimize(
        simulate,
        np.zeros(args.dimension),
        bounds=(-3, 3),
        returns="f,g",
        method=solver,
        workers=workers,
        max_evals=args.simulations,
        seed=1,
    )
    return time.perf_counter() - start, (result.fun, result.nfev)


def row(solver: str) -> list[object]:
    minimize(np.sum, [0.0], method=solver, max_evals=4)  # keeps the import out of the timings
    (alone, expected), (together, found) = timed(solver, 1), timed(solver, args.workers)
    times = [f"{alone:.1f} s", f"{together:.1f} s", f"{alone / together:.1f}"]
    return [solver, found[1], *times, "yes" if found == expected else "NO"]


if __name__ == "__main__":
    header = ["solver", "simulations", "1 worker", f"{args.workers} workers", "speed-up", "alike"]
    print_table(header, map(row, args.solvers.split(",")))
