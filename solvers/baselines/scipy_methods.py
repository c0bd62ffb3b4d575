"""SciPy's constrained methods, as baselines."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from pydantic import PositiveFloat
from scipy.optimize import Bounds, minimize

from ...preprocess.arrays import Vector
from .local import POLISH_RADIUS, Constraints, Evaluations, LocalMethod


class ScipyMethod(LocalMethod):
    """`scipy.optimize.minimize`, with tolerances that let it reach the last target."""

    method: ClassVar[str]
    settings: ClassVar[dict[str, Any]]

    @abstractmethod
    def run_settings(self, polishing: bool) -> dict[str, Any]:
        """SciPy's options that depend on the run, or on this solver's options."""

    def descend(
        self, start: Vector, values: Evaluations, constraints: Constraints, rng: np.random.Generator
    ) -> tuple[Vector, str]:
        # COBYQA asks for the constraints at old points, which it computes again from differences.
        g = values.recall if self.method == "cobyqa" else values.g
        split, given = constraints.inequalities, []
        if split:
            given.append({"type": "ineq", "fun": lambda x: -constraints(g(x))[:split]})
        if constraints.equalities:
            given.append({"type": "eq", "fun": lambda x: constraints(g(x))[split:]})
        result = minimize(
            values.f,
            start,
            method=self.method,
            bounds=Bounds(values.problem.lower, values.problem.upper),
            constraints=given,
            options=self.settings | self.run_settings(constraints.polishing),
        )
        return result.x, str(result.message)


class Slsqp(ScipyMethod):
    """SciPy's SLSQP, on forward differences."""

    name = method = "slsqp"
    settings: ClassVar = {"ftol": 1e-12, "maxiter": 1000}

    difference_step: PositiveFloat = 2.0**-26
    """The absolute step of the differences. Under rounding or noise, try the root of its size."""

    def run_settings(self, polishing: bool) -> dict[str, Any]:
        return {"eps": self.difference_step}


class Cobyla(ScipyMethod):
    """SciPy's COBYLA: linear models in a trust region."""

    name = method = "cobyla"
    settings: ClassVar = {"tol": 1e-10, "catol": 0.0, "maxiter": 10**9}

    def run_settings(self, polishing: bool) -> dict[str, Any]:
        return {"rhobeg": POLISH_RADIUS} if polishing else {}


class Cobyqa(ScipyMethod):
    """SciPy's COBYQA: quadratic models in a trust region."""

    name = method = "cobyqa"
    settings: ClassVar = {"final_tr_radius": 1e-10, "maxfev": 10**9, "maxiter": 10**9}

    def run_settings(self, polishing: bool) -> dict[str, Any]:
        return {"initial_tr_radius": POLISH_RADIUS} if polishing else {}
