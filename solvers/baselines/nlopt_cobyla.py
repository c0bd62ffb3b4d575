"""NLopt's COBYLA, as a baseline: the one module that drives nlopt."""

from functools import lru_cache

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import Problem
from ..solver import Solver, SolverError

try:
    import nlopt
except ImportError:
    raise SolverError('nlopt-cobyla needs nlopt: pip install "cocons[rivals]"') from None

_LAST_RADIUS = 1e-12  # as a share of the first


class NloptCobyla(Solver):
    """NLopt's COBYLA: linear models in a trust region, in C."""

    name = "nlopt-cobyla"
    family = "Baselines"

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        optimizer = nlopt.opt(nlopt.LN_COBYLA, problem.dimension)
        raised: list[BaseException] = []
        rows = problem.n_constraints
        shift = np.zeros(rows)  # COBYLA ends on the boundary, so it is given h = 0 itself
        shift[rows - 2 * problem.n_equalities :] = problem.equality_tolerance

        @lru_cache(maxsize=1)
        def values(point: bytes) -> tuple[float, Vector]:
            """NLopt asks for f and then for g. What is raised must not pass through its C."""
            try:
                x = np.frombuffer(point)
                g = problem.g(x)
                return problem.f(x), g + shift
            except BaseException as error:
                raised.append(error)
                optimizer.force_stop()
                return 0.0, shift

        def constraints(result: Vector, x: Vector, _: Matrix) -> None:
            result[:] = values(x.tobytes())[1]

        optimizer.set_min_objective(lambda x, _: values(x.tobytes())[0])
        if rows:
            optimizer.add_inequality_mconstraint(constraints, np.zeros(rows))
        optimizer.set_lower_bounds(problem.lower.copy())
        optimizer.set_upper_bounds(problem.upper.copy())
        optimizer.set_xtol_rel(_LAST_RADIUS)
        optimizer.set_exceptions_enabled(False)
        optimizer.optimize(np.clip(problem.x0, problem.lower, problem.upper))
        if raised:
            raise raised[0]
        return f"NLopt ended with code {optimizer.last_optimize_result()}"
