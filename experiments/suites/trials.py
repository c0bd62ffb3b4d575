"""One run on a problem written in Python, logged in COCO's layout."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...solvers.problem import Point, Vector
from .base import ALGORITHM_ID, ProblemId, Testbed, Trial, Verdict, data_stem, finite
from .cases import Case

_LEVELS_PER_DECADE = 100  # as in COCO's observer
_ROUNDING = 1e-11  # of an optimum that is stated to twelve digits
_UNSAFE = re.compile(r"[^A-Za-z0-9_.+ -]")  # in an .info file, which has no way to quote
_COLUMNS = (
    "{error} error of the best feasible point, Fopt ({f_opt:.12e}) | measured fitness | "
    "best feasible fitness"
)


class _CaseTrial(Trial):
    _columns: str

    def __init__(
        self, suite: Testbed, problem: ProblemId, case: Case, target: float, x0: Vector
    ) -> None:
        self._suite, self._id, self._case, self._target = suite, problem, case, target
        self.x0, self.lower, self.upper, self.f_opt = x0, case.lower, case.upper, case.f_opt
        self.equality_tolerance, self.costly = suite.equality_tolerance, bool(suite.definitions)
        self._scale = (abs(case.f_opt or 0.0) if suite.error == "relative" else 0.0) or 1.0
        self.integrality = case.integrality
        self._value = math.inf
        self._restarted = False
        f_opt = math.nan if case.f_opt is None else case.f_opt
        header = f"% f evaluations | g evaluations | {self._columns}\n"
        header = header.format(error=suite.error, f_opt=f_opt)
        self._dat, self._rdat = [header], [header]

    def begin(self, points: Iterable[Vector], *, noisy: bool) -> None:
        case = self._case
        probed = case.measure(points)
        self.opening = probed if self.costly else ()
        self.n_constraints, self.n_equalities = case.n_constraints, case.n_equalities
        self.linear = case.linear
        self._slack = np.zeros(self.n_constraints)
        self._slack[: self.n_constraints - 2 * self.n_equalities] = self._suite.inequality_tolerance

    def restart(self) -> None:
        self._restarted = len(self._dat) > 1

    def finish(self) -> dict[str, str]:
        self._case.check_answers()
        if self._dat[-1] != self._line():
            self._dat.append(self._line())
        function, dimension, instance = self._id
        suite, name = (_UNSAFE.sub("_", text) for text in (self._suite.name, self._case.name))
        info = (
            f"suite = '{suite}', funcId = {function}, DIM = {dimension}, "
            f"Precision = {self._target:.3e}, {ALGORITHM_ID}, logger = 'cocons', "
            f"data_format = 'bbob-new2'\n% {name}\n"
            f"{data_stem(function, dimension)}.dat, {instance}:{self.f_evals}|{self.error:.1e}"
        )
        return {"info": info, "dat": "".join(self._dat), "rdat": "".join(self._rdat)}

    def judge(self, x: Vector, seen: Point | None = None) -> Verdict:
        value, excess = self._truth(x)
        violation = max(excess, self._outside(x))
        value = value if math.isfinite(value) else math.inf
        return Verdict(value, violation, math.inf if violation else self._error(value))

    def report(self, start: Vector) -> dict[str, Any]:
        verdict = self.judge(start)
        keys: dict[str, Any] = {"n_equalities": self.n_equalities}
        keys |= {"start_feasible": not verdict.violation, "start_f": finite(verdict.f)}
        keys["warnings"] = list(self._case.warnings)
        if self.f_opt is not None and self.f_opt - self.best_f > _ROUNDING * abs(self.f_opt):
            note = f"a run on {self._case.name} beat its stated optimum of {self.f_opt:.12g}"
            keys["beats_optimum"] = True
            keys["warnings"].append(note)
        return keys

    def locate(self, x: Vector) -> dict[str, Any]:
        return {"x": self._case.whole(x).tolist()}

    def is_feasible(self, x: Vector, g: Vector | None = None) -> bool:
        """By the suite's rules, from the true `g` at x if it is given. Nothing is counted."""
        return not (self._outside(x) or self._excess(self._case.g(x) if g is None else g))

    def _truth(self, x: Vector) -> tuple[float, float]:
        """f and the excess of g."""
        return self._case.f(x), self._excess(self._case.g(x))

    def _excess(self, g: Vector) -> float:
        top = float((g - self._slack).max(initial=0.0))
        return math.inf if math.isnan(top) else top

    def _outside(self, x: Vector) -> float:
        beyond = float(np.maximum(self.lower - x, x - self.upper).max())
        return max(beyond - self._suite.inequality_tolerance, 0.0)

    def _error(self, value: float) -> float:
        return math.inf if self.f_opt is None else max(value - self.f_opt, 0.0) / self._scale

    def _log(self, notable: bool) -> None:
        if notable or len(self._dat) == 1:
            self._dat.append(self._line())
        if self._restarted:
            self._restarted = False
            self._rdat.append(self._line())

    def _line(self) -> str:
        counts = f"{self.f_evals} {self.g_evals}"
        return f"{counts} {self.error:+.9e} {self._value:+.9e} {self._rest()}\n"

    def _rest(self) -> str:
        return f"{self.best_f:+.9e}"


class ObservedTrial(_CaseTrial):
    """Like COCO's observer, it logs at f-calls only, and checks feasibility free of charge."""

    _columns = _COLUMNS
    _level = math.inf

    def f(self, x: Vector) -> float:
        value = self._value = self._case.f(x)
        self.f_evals += 1
        self._log(value < self.best_f and self.is_feasible(x) and self._improve(value))
        return value

    def g(self, x: Vector) -> Vector:
        self.g_evals += 1
        return self._case.g(x)

    def _error(self, value: float) -> float:
        return math.inf if self.f_opt is None else abs(value - self.f_opt) / self._scale

    def _improve(self, value: float) -> bool:
        """Take a better feasible value, and return whether it passes a level or the target."""
        self.best_f = value
        error = self._error(value)
        if error >= self.error:
            return False
        level = math.ceil(_LEVELS_PER_DECADE * math.log10(error)) if error else -math.inf
        passed = level < self._level or error <= self._target < self.error
        self.error, self._level = error, level
        return passed


class PairedTrial(_CaseTrial):
    """A point counts once the solver has asked for both f and g there, in either order.

    Each improvement is logged in full, so a report can judge the run against any optimum.
    """

    _columns = _COLUMNS + " | simulations"
    logs_g = True

    def begin(self, points: Iterable[Vector], *, noisy: bool) -> None:
        super().begin(points, noisy=noisy)
        self.simulations: int = 0
        # Points are kept as 64-bit hashes: a million of them clash with a chance of 3e-8.
        self._f_at: dict[int, float] = {}
        self._excess_at: dict[int, float] = {}
        self._f_ahead: dict[int, int] | None = {} if noisy else None

    def f(self, x: Vector) -> float:
        value = self._case.f(x)
        self.f_evals += 1
        key = self._count(x, +1)
        self._f_at[key] = value
        self._offer(x, key)
        return value

    def g(self, x: Vector) -> Vector:
        values = self._case.g(x)
        self.g_evals += 1
        key = self._count(x, -1)
        self._excess_at[key] = self._excess(values) or 0.0  # one object for all feasible points
        self._offer(x, key)
        return values

    def complete(self, x: Vector, evaluations: int) -> None:
        key = hash(x.tobytes())
        calls = [self.g] * (key not in self._excess_at and self.n_constraints > 0)
        for call in [*calls, *[self.f] * (key not in self._f_at)][:evaluations]:
            call(x)

    def report(self, start: Vector) -> dict[str, Any]:
        return super().report(start) | {"simulations": self.simulations}

    def _count(self, x: Vector, step: int) -> int:
        """Under noise, a point's simulations are its f-calls or its g-calls, whichever are more."""
        key = hash(x.tobytes())
        if self._f_ahead is None:
            self.simulations += key not in self._f_at and key not in self._excess_at
        else:
            ahead = self._f_ahead.pop(key, 0)
            self.simulations += ahead * step >= 0
            if ahead + step:
                self._f_ahead[key] = ahead + step
        return key

    def _known(self, key: int) -> tuple[float, float]:
        excess = self._excess_at.get(key, math.inf) if self.n_constraints else 0.0
        return self._f_at.get(key, math.inf), excess

    def _offer(self, x: Vector, key: int) -> None:
        self._value, excess = self._known(key)
        better = -math.inf < self._value < self.best_f and not excess and not self._outside(x)
        if better:
            self.best_f, self.error = self._value, self._error(self._value)
        self._log(better)

    def _truth(self, x: Vector) -> tuple[float, float]:
        return self._known(hash(x.tobytes())) if self.costly else super()._truth(x)

    def _rest(self) -> str:
        return f"{self.best_f:+.16e} {self.simulations}"
