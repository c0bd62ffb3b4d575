"""NOMAD 4, as a baseline.

It runs in a process of its own for each run, because it keeps global state, takes over
Ctrl-C, and swallows what the function under optimisation raises.
"""

import contextlib
import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..problem import HUGE, Vector
from ..solver import SolverError
from .local import Constraints, Ending, Evaluations, LocalMethod

if find_spec("PyNomad") is None:
    raise SolverError('nomad needs PyNomadBBO: pip install "cocons[rivals]"')

_SEEDS = 10_000  # NOMAD draws as many numbers as its seed says


class Nomad(LocalMethod):
    """NOMAD 4: mesh adaptive direct search, with a progressive barrier for the constraints."""

    name = "nomad"

    def descend(self, start: Vector, values: Evaluations, constraints: Constraints) -> Ending:
        def listed(bounds: list[float]) -> str:
            return " ".join(repr(bound) if abs(bound) < HUGE else "-" for bound in bounds)

        problem, equalities = values.problem, constraints.equalities
        parameters = [
            f"DIMENSION {problem.dimension}",
            f"LOWER_BOUND ( {listed(problem.lower.tolist())} )",
            f"UPPER_BOUND ( {listed(problem.upper.tolist())} )",
            "BB_OUTPUT_TYPE OBJ" + " PB" * constraints.inequalities + " EQPB" * equalities,
            f"MADSPIP_OPTIMIZATION {equalities > 0}",  # NOMAD's advice for equalities
            f"SEED {values.rng.integers(1, _SEEDS)}",
            "NB_THREADS_PARALLEL_EVAL 1",
            "DISPLAY_DEGREE 0",
        ]
        script = Path(__file__).with_name("nomad_process.py")
        child = subprocess.Popen(
            [sys.executable, "-P", script, json.dumps([start.tolist(), parameters])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
        )
        assert child.stdin and child.stdout
        end = start
        with contextlib.suppress(BrokenPipeError), child:
            try:
                for line in child.stdout:
                    if isinstance(request := json.loads(line), str):
                        return end, request
                    end = np.array(request)  # NOMAD ends with polls on its finest mesh
                    answer = [values.f(end), *constraints(values.g(end))]
                    child.stdin.write(json.dumps(answer).encode() + b"\n")
                    child.stdin.flush()
            finally:
                child.kill()
        problem.warn("nomad's process ended unexpectedly, and was started again")
        return end, "NOMAD's process ended"
