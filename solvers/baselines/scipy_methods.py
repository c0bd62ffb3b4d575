"""SciPy's constrained methods, as baselines."""

from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar

from pydantic import PositiveFloat
from scipy.optimize import Bounds, minimize

from ...preprocess.arrays import Vector
from .local import POLISH_RADIUS, Constraints, Ending, Evaluations, LocalMethod


class ScipyMethod(LocalMethod):
    """`scipy.optimize.minimize`, with tolerances that let it reach the last target."""

    method: ClassVar[str]

    @abstractmethod
    def settings(self, polishing: bool) -> dict[str, Any]:
        """SciPy's options for a first run, or for a polishing one."""

    def descend(self, start: Vector, values: Evaluations, constraints: Constraints) -> Ending:
        # COBYQA asks for the constraints at old points, which it computes again from differences.
        g = values.recall if self.method == "cobyqa" else values.g
        split, given = constraints.inequalities, []
        if split:
            given.append({"type": "ineq", "fun": lambda x: -constraints(g(x))[:split]})
        if constraints.equalities:
            given.append({"type": "eq", "fun": lambda x: constraints(g(x))[split:]})
        bounds = Bounds(values.problem.lower, values.problem.upper)
        solve = partial(minimize, method=self.method, options=self.settings(constraints.polishing))
        result = solve(values.f, start, bounds=bounds, constraints=given)
        return result.x, str(result.message)


class Slsqp(ScipyMethod):
    """SciPy's SLSQP, on forward differences."""

    name = method = "slsqp"

    difference_step: PositiveFloat = 2.0**-26
    """The absolute step of the differences. Under rounding or noise, try the root of its size."""

    def settings(self, polishing: bool) -> dict[str, Any]:
        return {"ftol": 1e-12, "maxiter": 1000, "eps": self.difference_step}


class Cobyla(ScipyMethod):
    """SciPy's COBYLA: linear models in a trust region."""

    name = method = "cobyla"

    def settings(self, polishing: bool) -> dict[str, Any]:
        radius = {"rhobeg": POLISH_RADIUS} if polishing else {}
        return {"tol": 1e-10, "catol": 0.0, "maxiter": 10**9} | radius


class Cobyqa(ScipyMethod):
    """SciPy's COBYQA: quadratic models in a trust region."""

    name = method = "cobyqa"

    def settings(self, polishing: bool) -> dict[str, Any]:
        radius = {"initial_tr_radius": POLISH_RADIUS} if polishing else {}
        return {"final_tr_radius": 1e-10, "maxfev": 10**9, "maxiter": 10**9} | radius
