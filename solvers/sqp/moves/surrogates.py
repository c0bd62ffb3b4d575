"""For small budgets: when sqp-cma searches surrogates, and how it takes over from them."""

from typing import TYPE_CHECKING

import numpy as np

from ....preprocess.arrays import Matrix
from ..incumbent import Incumbent
from ..noise.averaging import begin
from ..tuning import WIDEST
from . import tuning
from .local import Move

if TYPE_CHECKING:
    from ...parts.surrogate_search import SurrogateSearch


def surrogate_search(incumbent: Incumbent) -> "SurrogateSearch | None":
    """A search, if the budget is small, the bounds tell the scales, and there is no equality."""
    space, problem, few = incumbent.space, incumbent.space.problem, tuning.FEW_SIMULATIONS
    if space.m and not problem.joint:
        few = min(2 * few, tuning.FEW_CALLS * (space.n + 1))
    telling = (space.upper - space.lower < 2 * WIDEST * space.unit) | (space.lower > 0)
    if problem.n_equalities or space.n > tuning.LARGEST_SEARCH or not (telling & space.boxed).all():
        return None
    if problem.affords(few - problem.evaluations + 1):
        return None
    from ...parts.surrogate_search import SurrogateSearch  # since SciPy's parts are slow to import

    def misleading(values: Matrix) -> bool:
        hidden = space.boundaries.hidden & (values[:, 1:] > 0).any(axis=0)
        return bool(space.precision.rough or np.any(space.fatal | (hidden & ~space.whole.any())))

    return SurrogateSearch(space, incumbent.x, incumbent.descent.at.values, misleading)


def explore(incumbent: Incumbent, search: "SurrogateSearch | None") -> Move:
    """Look for other optima on the surrogates, and polish any that is better."""
    space = incumbent.space
    while search and search.usable and (best := space.best()):
        search.tell(best.x, best.values)
        if search.explore(tuning.LEAST_COST * space.n):
            incumbent.challenge(begin(space, space.best() or best))
        yield
