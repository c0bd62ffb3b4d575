"""Self-adjusting constrained optimisation by radial basis function approximation."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import Bounds

from ..parts.bounds import Confinement
from ..parts.rbf import minimize_surrogate
from ..problem import Matrix, Problem, price
from ..solver import Solver
from .surrogate import Margins, Surrogate, plog, plog_advantage, refine, tamed

_DISTANCES = (0.3, 0.05, 0.001, 0.0005, 0.0)  # as shares of the box's side
_STEEP_DISTANCES = (0.001, 0.0)
_STEEP = 1e3  # the range of f from which the short cycle is taken
_PLOG_RANGE = 1e5
_PLOG_ADVANTAGE = 10
_PLOG_PERIOD = 10
_PATIENCE = 10  # iterations without a new best point, before a random start
_MANY_RUNS = 2


class Sacobra(Solver):
    """SACOBRA: searches radial-basis models of f and g, for budgets of hundreds of points."""

    name = "sacobra"
    family = "Bagheri, Konen, Emmerich and Bäck 2017"
    needs = "constraint values, a small budget"

    tail: Literal["squares", "quadratic"] = "squares"
    """The models' polynomial has the terms 1, x and x², or with "quadratic" all products too."""
    transform: Literal["online", "range"] = "online"
    """When sign(f)·ln(1 + abs(f)) is modelled in place of f: "online" while it predicts ten times
    better, or "range", the R package's default, once f spans more than 1e5."""
    initial_points: Annotated[int, Field(ge=2)] | None = None
    """The size of the first design, which is the start and uniform points. None stands for the
    number of the polynomial's terms."""
    max_points: Annotated[int, Field(ge=3)] = 500
    """A run ends at this many points, since a fit costs their cube. A restart forgets them."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        n, box = problem.dimension, Confinement(problem)
        self._warn_if_long(problem)
        centre, half = box.low + box.width / 2, box.width / 2  # the box becomes [−1, 1]ⁿ
        with np.errstate(over="ignore"):
            lower, upper = (problem.lower - centre) / half, (problem.upper - centre) / half

        def evaluate(X: Matrix) -> Matrix:
            return np.column_stack(problem.evaluate(box.clip(centre + half * X)))

        products = self.tail == "quadratic"
        first = self.initial_points or ((n + 1) * (n + 2) // 2 if products else 2 * n + 1)
        X = np.vstack([(box.clip(problem.x0) - centre) / half, rng.uniform(-1, 1, (first - 1, n))])
        measured = evaluate(X)
        values = tamed(measured)
        margins = Margins(problem, values[:, 1:])
        cycle = _STEEP_DISTANCES if np.ptp(values[:, 0]) > _STEEP else _DISTANCES
        idle = 0
        advantages: list[float] = []
        for k in range(first, self.max_points):
            values = tamed(measured)
            f, g = values[:, 0], values[:, 1:]
            best = int(np.lexsort((f, margins.violations(g)))[0])
            if self.transform == "range":
                logged = bool(np.ptp(f) > _PLOG_RANGE)
            else:
                if k == first + 1 or (k > first and k % _PLOG_PERIOD == 1):
                    advantages.append(plog_advantage(X, f, products))
                logged = not advantages or bool(np.median(advantages) > _PLOG_ADVANTAGE)
            model = Surrogate(X, np.column_stack([plog(f) if logged else f, g]), products)
            distance = 2 * cycle[k % len(cycle)]
            reach = np.maximum(2 * np.abs(X[best]), 1.0)  # it stands in for a missing bound
            region = Bounds(np.maximum(lower, -reach), np.minimum(upper, reach))
            idle = 0 if best == k - 1 else idle + 1
            if idle > _PATIENCE or rng.random() < 0.175 - 0.125 * math.tanh(k - first - 15):
                start, idle = rng.uniform(-1, 1, n), 0
            else:  # at the best point itself, the distance to it has no gradient
                aside = distance * rng.standard_normal(n) / math.sqrt(n)
                start = np.clip(X[best] + aside, region.lb, region.ub)
            x = minimize_surrogate(model, start, margins(), distance, region)
            if problem.n_equalities and g[best].max() > 0:
                x = refine(model, x, problem.n_equalities, region)
            X, measured = np.vstack([X, x]), np.vstack([measured, evaluate(x[None])])
            margins.update(measured[-1, 1:])
            if problem.tracing:
                problem.trace(f=f[best], margin=margins.e, distance=distance)
        return "the models have all the points that they may have"

    def _warn_if_long(self, problem: Problem) -> None:
        many = _MANY_RUNS * self.max_points * price(problem)
        if not problem.restarts and problem.affords(many + 1):
            why = f"{self.name} is for budgets of hundreds of points, and this one is far larger"
            fix = f"it is slow, and starts afresh every {self.max_points} points, so prefer sqp-cma"
            problem.warn(f"{why}: {fix}")
