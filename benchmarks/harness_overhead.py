"""What the harness costs for each run and each evaluation, beside a plain COCO loop.

    python benchmarks/harness_overhead.py [INSTANCES ...]

15 instances make the whole suite of 4860 runs, and 150 ten times as many. Every run is one g-call
and one f-call, so all that is measured is set-up, logging, transport and storage.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cocoex
import numpy as np
from common import COCONS

from cocons.experiments.planning.campaign import Request, plan
from cocons.experiments.running.execution import execute
from cocons.experiments.suites.base import ProblemId
from cocons.solvers import Problem, Solver

ONCE = """
from cocons.solvers import Solver

class Once(Solver):
    def solve(self, problem, rng):
        problem.g(problem.x0)
        problem.f(problem.x0)
"""


def campaign(instances: int) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds of all processes, and the peak MB of the largest."""
    flags = f"--instances 1-{instances} --max-restarts 0 --jobs 1 --no-report --output out"
    command = [*COCONS, "run", "bbob", *flags.split()]
    start = time.perf_counter()
    process = subprocess.Popen([*command, "--solvers", "once.py:Once"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the campaign failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def plain_loop() -> float:
    """Seconds for each run."""
    start = time.perf_counter()
    observer = cocoex.Observer("bbob-constrained", "result_folder: plain")
    for problem in cocoex.Suite("bbob-constrained", "instances: 1-15", ""):
        problem.observe_with(observer)
        problem.constraint(problem.initial_solution)
        problem(problem.initial_solution)
    return (time.perf_counter() - start) / 4860


def per_evaluation(calls: int = 200_000) -> tuple[float, float]:
    """CPU seconds for an evaluation of f3 in 10-D: by COCO alone, and through the harness.

    The point is infeasible and below f_opt, which is the dearest case for the check of the target.
    """
    suite = cocoex.Suite("bbob-constrained", "instances: 1", "function_indices: 3 dimensions: 10")
    twin = suite.get_problem(0)
    twin._best_parameter("print")
    best = [float(word) for word in Path("._bbob_problem_best_parameter.txt").read_text().split()]
    x = best + 0.01 * (best - twin.initial_solution)

    class Repeat(Solver):
        def solve(self, problem: Problem, rng: np.random.Generator) -> None:
            while True:
                problem.g(x)
                problem.f(x)

    observer = cocoex.Observer("bbob-constrained", "result_folder: one")
    coco = suite.get_problem(0, observer)
    start = time.process_time()
    for _ in range(calls // 2):
        coco.constraint(x)
        coco(x)
    middle = time.process_time()
    coco.free()
    request = Request.model_validate({"solvers": ["random-search"], "budget": calls / 10})
    settings = plan(request).settings
    restart = time.process_time()
    execute(Repeat, ProblemId(3, 10, 1), settings, Path.cwd())
    return (middle - start) / calls, (time.process_time() - restart) / calls


def main() -> None:
    cocoex.log_level("warning")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        bare, ours = per_evaluation()
        plain = plain_loop()
    print(f"one evaluation: {1e6 * ours:.1f} µs, {ours / bare:.1f} x COCO's {1e6 * bare:.1f} µs")
    print(f"plain COCO loop: {1e3 * plain:.2f} ms a run")
    for instances in map(int, sys.argv[1:] or ["15", "150"]):
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            Path("once.py").write_text(ONCE)
            runs = 54 * 6 * instances
            wall, cpu, memory = campaign(instances)
            resume_wall, resume_cpu, resume_memory = campaign(instances)
        print(
            f"{runs} runs: {1e3 * wall / runs:.2f} ms a run ({1e3 * cpu / runs:.2f} ms of CPU), "
            f"{wall / runs / plain:.1f} x the plain loop; resume {resume_wall:.1f} s "
            f"({resume_cpu:.1f} s of CPU); peak {max(memory, resume_memory):.0f} MB"
        )


if __name__ == "__main__":
    main()
