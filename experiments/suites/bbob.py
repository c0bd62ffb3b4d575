"""COCO's bbob-constrained suite and its observer. No other module drives cocoex."""

import io
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cocoex
import numpy as np

from ...solvers.problem import Point, Vector
from .base import ProblemId, Testbed, Trial, Verdict, data_stem

_F_OPT = re.compile(rb"Fopt \((\S+)\)")


class BbobConstrained(Testbed):
    name = "bbob-constrained"
    default_functions = range(1, 55)
    instances = 15
    budget = 1e4
    target = least_target = 1e-8

    def __init__(self) -> None:
        self.names = {function: f"f{function}" for function in self.default_functions}

    def dimensions(self, function: int) -> Sequence[int]:
        return (2, 3, 5, 10, 20, 40)

    def open(self, problem: ProblemId, target: float, seed: Sequence[int], scratch: Path) -> Trial:
        return _CocoTrial(problem, target, scratch)


class _CocoTrial(Trial):
    """A problem with an observer and a folder of its own.

    The merit is read back from the .dat file, which the observer flushes at each target. So a run
    stops exactly where its log says, without a look at the optimum or another g-call.
    """

    f_opt: float = np.nan  # until the first f-call
    bounds_bind = False

    def __init__(self, problem: ProblemId, target: float, scratch: Path) -> None:
        cocoex.log_level("warning")
        function, dimension, instance = problem
        self._target = target
        self._scratch = Path(tempfile.mkdtemp(dir=scratch))
        self._info = self._scratch / "run" / f"bbobexp_f{function}.info"
        self._stem = self._scratch / "run" / data_stem(function, dimension)
        selection = f"function_indices: {function} dimensions: {dimension}"
        self._suite = cocoex.Suite(BbobConstrained.name, f"instances: {instance}", selection)
        # Quotes carry spaces, and bytes carry accents. COCO takes the first mention of a key, so
        # the path comes last.
        options = b'result_folder: run outer_folder: "%b"' % os.fsencode(self._scratch)
        self._observer = cocoex.Observer(BbobConstrained.name, options)
        self._problem = self._suite.get_problem(0, self._observer)
        self._unobserved: Any = None
        self._dat: io.FileIO | None = None
        self._near = np.inf  # no f above this can reach the target
        self.x0 = self._problem.initial_solution
        self.lower, self.upper = self._problem.lower_bounds, self._problem.upper_bounds
        self.n_constraints = self._problem.number_of_constraints

    def f(self, x: Vector) -> float:
        value: float = self._problem(x)
        if value <= self._near:
            self._dat = self._dat or io.FileIO(f"{self._stem}.dat")
            if news := self._dat.read(16384):
                self._read(news + self._dat.readall())
        return value

    def g(self, x: Vector) -> Vector:
        values: Vector = self._problem.constraint(x)
        return values

    def is_feasible(self, x: Vector, g: Vector | None = None) -> bool:
        return bool(((self._twin().constraint(x) if g is None else g) <= 0).all())

    def counts(self) -> tuple[int, int]:
        return self._problem.evaluations, self._problem.evaluations_constraints

    def restart(self) -> None:
        self._observer.signal_restart(self._problem)

    def finish(self) -> dict[str, str]:
        self.f_evals, self.g_evals = self.counts()
        self._problem.free()
        logs = {"info": self._info.read_text()}
        for suffix in ("dat", "tdat", "rdat", "mdat"):
            logs[suffix] = Path(f"{self._stem}.{suffix}").read_text()
        # COCO ignores failed writes.
        closed = all(text.endswith("\n") for suffix, text in logs.items() if suffix != "info")
        last = (logs[suffix].rsplit("\n", 2)[-2] for suffix in ("dat", "tdat"))
        whole = closed and all(row.startswith(f"{self.f_evals} {self.g_evals} ") for row in last)
        if not (whole and re.search(r"\|\S+e[+-]\d+$", logs["info"])):
            raise self._truncated()
        self._read(logs["dat"].encode())
        return logs

    def judge(self, x: Vector, seen: Point | None = None) -> Verdict:
        if seen and seen.f < np.inf:
            f, g = seen.f, seen.g
        else:
            f, g = float(self._twin()(x)), self._twin().constraint(x)
        excess = np.maximum(g, 0.0).tolist()
        return Verdict(f, max(excess), max(f - self.f_opt, 0.0) + sum(excess))

    def report(self, start: Vector) -> dict[str, Any]:
        return {"start_feasible": start is self.x0 or not self.judge(start).violation}

    def close(self) -> None:
        self._problem.free()
        if self._unobserved is not None:
            self._unobserved.free()
        self._suite.free()
        if self._dat:
            self._dat.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _twin(self) -> Any:
        """The same problem without an observer, whose calls are neither counted nor logged."""
        if self._unobserved is None:
            self._unobserved = self._suite.get_problem(0)
        return self._unobserved

    def _read(self, lines: bytes) -> None:
        if not lines.endswith(b"\n"):
            raise self._truncated()
        if header := _F_OPT.search(lines):
            self.f_opt = float(header[1])
            rounding = 1e-11 * abs(self.f_opt)  # the header has 13 digits
            self._near = self.f_opt + 2 * self._target + rounding if self._target else -np.inf
        self.error = float(lines.rsplit(b"\n", 2)[-2].split(maxsplit=3)[2])

    def _truncated(self) -> OSError:
        return OSError(f"COCO's log is cut short: free some space in {tempfile.gettempdir()}")
