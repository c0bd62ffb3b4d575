"""sqp-cma: an opening descent, then moves that share the budget by their progress."""

import numpy as np

from ..parts.feasibility import find_feasible
from ..problem import Problem
from ..solver import Solver
from .correction import enter
from .incumbent import Incumbent
from .moves import tuning
from .moves.local import take
from .moves.portfolio import Portfolio
from .moves.surrogates import explore, surrogate_search
from .noise.averaging import begin
from .space import SearchSpace
from .tuning import FIRST_WIDTH


class SqpCma(Solver):
    """SQP on difference or regression models, with AL-CMA-ES and basin hopping as global phases.

    It has no options. A restart goes on from all that the earlier runs have learnt.
    """

    name = "sqp-cma"
    family = "SQP with global phases (the default)"

    _portfolio: Portfolio | None = None

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        if not problem.restarts or self._portfolio is None:
            self._portfolio = None
            incumbent = _start(SearchSpace(problem, rng))
            search = surrogate_search(incumbent)
            try:
                if search:
                    search.open()
                    space = incumbent.space
                    incumbent.descent = begin(space, space.best() or incumbent.descent.at)
                _open(incumbent, surveys=not search)
            finally:  # so that a restart need not repeat an opening that was cut short
                self._portfolio = Portfolio(incumbent, rng, explore(incumbent, search))
        reason = self._portfolio.run()
        problem.converged = True
        return reason


def _start(space: SearchSpace) -> Incumbent:
    problem = space.problem
    if problem.best and problem.best.f == np.inf:  # the caller has paid for g at the start
        problem.f(problem.best.x)
    start = space.best() or space.sample(space.start)
    if start.failed:  # f may be defined at feasible points only
        space.record(start.x[None], start.values[None])
        start = enter(space, start)
    if start.failed:
        start = space.sample(find_feasible(problem, space.rng))
    space.record(start.x[None], start.values[None])
    return Incumbent(begin(space, start))


def _open(incumbent: Incumbent, surveys: bool) -> None:
    """The first descent, which is all that most problems need."""
    space, descent = incumbent.space, incumbent.descent
    ample = space.problem.affords(tuning.AMPLE * (space.n + 1))
    broad = ample and space.n <= tuning.FEW_VARIABLES
    descent.leap(tuning.BROAD_WIDTH if broad else FIRST_WIDTH)
    if broad or (surveys and space.whole.any()):
        descent.coarse(1.0)
    if space.whole.any() and descent.rank.infeasible:  # the reals alone may not mend that
        incumbent.descent = begin(space, space.best() or descent.at)
        return
    steps = descent.fine()
    take(steps, tuning.SURVEY_AFTER)
    if ample and not space.precision.rough:
        incumbent.survey(1 if broad else 2, tuning.FIRST_RUNGS)
    if not incumbent.rugged:  # or else the nearest local optimum is not worth finishing
        take(steps, tuning.OPENING_STEPS + tuning.OPENING_STEPS_PER_VARIABLE * space.n)
    incumbent.review()
    if space.precision.rough:
        for _ in incumbent.descent.fine():
            incumbent.descent.restore_feasibility()
    if surveys and not ample:
        incumbent.survey(2, tuning.FIRST_RUNGS)
