"""Algorithms 3 and 9 of Spettel, Beyer and Hellwig (2019)."""

import math
from collections import deque
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from ... import preprocess
from ...preprocess import LinearConstraints, Projection, StandardForm, linearize
from ..problem import Matrix, Problem, Vector
from ..solver import Solver, SolverError
from .scale import Scale
from .strategy import GAP, Cmsa, Termination

_FLAT = 1e-13  # the relative change of f that rounding can explain
NOT_LINEAR = (
    "lccmsa needs linear constraints, and some here are not: "
    "it follows a linear fit and may evaluate infeasible points, so prefer lccmsa-relin"
)


class Lccmsa(Solver):
    """The lcCMSA-ES: mutates in the null space of linear constraints and repairs by projection."""

    name = "lccmsa"
    family = "Spettel, Beyer and Hellwig 2019"
    needs = "constraint values, linear constraints"
    cannot_work_under = dict.fromkeys(
        ("restricted", "yes_or_no"), "it fits planes to g, which is flat wherever it holds"
    )

    projection: Literal["iterative", "l1", "l2"] = "iterative"
    """The projection that repairs offspring: "iterative", "l1" or "l2"."""
    form: Literal["compact", "split"] = "compact"
    """The standard form: "compact", or "split" as in Algorithm 5."""
    unit_rows: bool = False
    """Whether each constraint is scaled to a gradient of length 1."""
    start: Literal["given", "random"] = "given"
    """"given" projects the problem's start, and "random" follows lines 5 to 10 of Algorithm 3."""
    population: Annotated[int, Field(ge=4)] | Literal["4n"] | None = None
    """The population size λ, of which a quarter are parents. None means the paper's 4·D, and "4n"
    is the size in the authors' code for COCO."""
    sigma: PositiveFloat | None = None
    """The first step size σ. None means 1/√D."""
    max_condition: Annotated[float, Field(ge=100)] = 1e12
    """The limit t on the condition number of the covariance matrix."""
    sigma_stop: NonNegativeFloat = 1e-6
    """A run ends when σ falls below this."""
    tolerance: NonNegativeFloat = 1e-9
    """A run ends when the centroid moves by less than this, either absolutely (ε_abs) or relative
    to its length with the slacks (ε_rel)."""
    max_generations: PositiveInt = 10_000
    """A run ends after this many generations (g_stop)."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        guess, before = Scale(problem), problem.f_evals
        model = _linear_model(problem, guess.spread, rng)
        scale = Scale(problem, model)
        if scale.outgrows(guess):
            model = _linear_model(problem, scale.spread, rng)
        constraints = scale.convert(model)
        try:
            form = StandardForm(constraints, self.form, unit_rows=self.unit_rows or scale.extreme)
            if form.only_point is not None:
                problem.evaluate(form.only_point[None] * scale.unit)
                return "only one point is feasible"
            return self._evolve(problem, constraints, form, scale, rng)
        except (preprocess.EmptyFeasibleSet, preprocess.IllConditioned) as error:
            if problem.f_evals > before:
                return "a projection failed"
            if problem.restarts and problem.linear is not None:
                problem.g(problem.x0)  # a run must evaluate something
                return "the constraints are too badly conditioned in this run's units"
            if problem.linear is not None or not problem.n_constraints:
                raise SolverError(f"{self.name} cannot start, as {error}") from None
            problem.warn(f"{self.name} fitted linear constraints and found no point in them")
            return "no point was found in the fitted constraints"

    def _evolve(
        self,
        problem: Problem,
        constraints: LinearConstraints,
        form: StandardForm,
        scale: Scale,
        rng: np.random.Generator,
    ) -> str:
        """Algorithm 3."""
        x, project = self._initialize(form, problem.x0 / scale.unit, rng)
        B = project.basis  # line 3
        D, N = B.shape
        population = 4 * problem.dimension if self.population == "4n" else self.population
        es = Cmsa(N, population or 4 * D, self.sigma or 1 / math.sqrt(D), self.max_condition)
        stop = Termination(50 * N, self.sigma_stop, self.tolerance, self.max_generations)
        best, recent = math.inf, deque[float](maxlen=GAP + 1)

        def lengths_count() -> bool:
            """Where Table I does not suit the problem, short steps count only if f stays too."""
            flat = len(recent) > GAP and abs(recent[-1] - recent[0]) <= _FLAT * abs(best)
            return bool(flat) or scale.suits_table_1(constraints, form.to_original(x))

        def evaluate(X: Matrix) -> Vector:
            nonlocal best
            Y = form.to_feasible(X) * scale.unit
            f = problem.evaluate_f(Y)
            if f.min() < best:  # lines 27 and 32
                best = f.min()
                problem.g(Y[f.argmin()])  # a point is reported as the result only once g is known
            return f

        evaluate(x[None])  # line 11
        while True:
            before = best
            sigmas, s = es.sample(rng)
            offspring = project(x + (sigmas[:, None] * s) @ B.T)  # lines 18 to 21
            selected = np.argsort(evaluate(offspring), kind="stable")[: es.parents]  # line 29
            sigmas, z = sigmas[selected], offspring[selected] - x  # line 22
            es.update(float(sigmas.mean()), z @ B / sigmas[:, None])  # lines 23, 33 and 34
            x = offspring[selected].mean(axis=0)  # line 30
            f = evaluate(x[None])  # line 31
            recent.append(f[0])
            if problem.tracing:
                problem.trace(f=f[0], sigma=es.sigma, axes=es.axes)
            if reason := stop(x, es.sigma, best < before, lengths_count):
                return reason

    def _initialize(
        self, form: StandardForm, y0: Vector, rng: np.random.Generator
    ) -> tuple[Vector, Projection]:
        """Lines 5 to 10: the first centroid, and the projection."""
        project: Projection
        if self.projection == "iterative":
            project = preprocess.IterativeProjection(form.A, form.b, rng)
        else:
            kind = preprocess.L1Projection if self.projection == "l1" else preprocess.L2Projection
            project = kind(form.A, form.b)
        if self.start == "given":
            return project(form.to_standard(y0, alpha=1.0)), project
        x, B = project.solution, project.basis
        return project(x + np.linalg.norm(x) * B @ rng.standard_normal(B.shape[1])), project


def _linear_model(problem: Problem, scales: Vector, rng: np.random.Generator) -> LinearConstraints:
    """Algorithm 9, line 3, unless the constraints are known."""
    lower, upper = problem.lower, problem.upper
    if not problem.n_constraints:
        return LinearConstraints(lower=lower, upper=upper)
    if problem.linear is not None:
        A, b = problem.linear
    else:
        g, x0 = problem.evaluate_g, problem.x0
        fit = linearize(g, x0, scales, lower=lower, upper=upper, rng=rng, vectorized=True)
        if not fit.is_linear:
            problem.warn(NOT_LINEAR)
        A, b = fit.constraints.A_ub, fit.constraints.b_ub
    k = problem.n_constraints - 2 * problem.n_equalities
    above, below = np.split(b[k:], 2)
    A_eq = A[k : k + problem.n_equalities]
    return LinearConstraints(A[:k], b[:k], A_eq, (above - below) / 2, lower=lower, upper=upper)
