"""What one call of `run` costs a tuner, with a folder and with `temporary=True`.

    python benchmarks/temporary_runs.py [CALLS]

Each call makes 12 short runs of al-cma, with another value of an option, on one worker. It prints
the CPU time of all processes for each call after the first, beside that of `run_one`.
"""

import contextlib
import io
import sys
import tempfile
import time
from functools import partial

import psutil

from cocons.experiments import run, run_one
from cocons.solvers.lagrangian import AlCma


def cpu_seconds() -> float:
    """Of this process and its workers, ended or alive."""
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(sum(member.cpu_times()[:4]) for member in family)


def call(kind: str, k1: float) -> None:
    solver = AlCma(k1=k1)
    small = partial(run, functions="1-12", dimensions=2, instances=1, budget=50, jobs=1)
    if kind == "temporary":
        small(solvers=solver, temporary=True)
    elif kind == "with a folder":
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            small(solvers=solver, output=folder)
    else:
        for function in range(1, 13):
            run_one(solver, function, 2, budget=50, trace=False)


if __name__ == "__main__":
    calls = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    for kind in ("with a folder", "temporary", "12 x run_one"):
        call(kind, 1.0)
        cpu, wall = cpu_seconds(), time.perf_counter()
        for k in range(calls):
            call(kind, 2.0 + k)
        cpu, wall = (cpu_seconds() - cpu) / calls, (time.perf_counter() - wall) / calls
        print(f"{kind}: {cpu:.2f} s of CPU and {wall:.2f} s on the clock for each call")
