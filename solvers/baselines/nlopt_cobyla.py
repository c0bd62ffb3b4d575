"""NLopt's COBYLA, as a baseline: the one module that drives nlopt."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..solver import SolverError
from .local import POLISH_RADIUS, Constraints, Ending, Evaluations, LocalMethod

try:
    import nlopt
except ImportError:
    raise SolverError('nlopt-cobyla needs nlopt: pip install "cocons[rivals]"') from None

_LAST_RADIUS = 1e-12  # as a share of the first


class NloptCobyla(LocalMethod):
    """NLopt's COBYLA: linear models in a trust region, in C."""

    name = "nlopt-cobyla"

    def descend(self, start: Vector, values: Evaluations, constraints: Constraints) -> Ending:
        problem = values.problem
        optimizer = nlopt.opt(nlopt.LN_COBYLA, problem.dimension)
        raised: list[BaseException] = []

        def objective(x: Vector, _: Vector) -> float:
            """What is raised must not pass through NLopt's C."""
            try:
                return values.f(x)
            except BaseException as error:
                raised.append(error)
                optimizer.force_stop()
                return 0.0

        def inequalities(result: Vector, x: Vector, _: Matrix) -> None:
            """NLopt asks for these after f. COBYLA takes an equality as h ≤ 0 and −h ≤ 0."""
            if not raised:
                c = constraints(values.g(x))
                result[:] = np.concatenate([c, -c[constraints.inequalities :]])

        optimizer.set_min_objective(objective)
        if problem.n_constraints:
            optimizer.add_inequality_mconstraint(inequalities, np.zeros(problem.n_constraints))
        optimizer.set_lower_bounds(problem.lower.copy())
        optimizer.set_upper_bounds(problem.upper.copy())
        if constraints.polishing:
            optimizer.set_initial_step(POLISH_RADIUS * optimizer.get_initial_step(start))
        optimizer.set_xtol_rel(_LAST_RADIUS / (POLISH_RADIUS if constraints.polishing else 1))
        optimizer.set_exceptions_enabled(False)
        end = optimizer.optimize(start)
        if raised:
            raise raised[0]
        return end, f"NLopt ended with code {optimizer.last_optimize_result()}"
