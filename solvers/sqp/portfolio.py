"""The rule that shares the evaluations among the moves, and the rule that ends the search."""

import numpy as np

from . import tuning
from .evolution import evolve
from .lead import Lead
from .moves import hop, ravine, regress, restart, resume
from .smoothing import smooth
from .stairs import stairs
from .sweep import sweep

_MOVES = {
    move.__name__: move
    for move in (resume, ravine, regress, hop, restart, smooth, sweep, stairs, evolve)
}


class Portfolio:
    """Always tries the move that has used the least of its share.

    An attempt's evaluations count less if it improves the lead, and more if it does not even find
    another optimum. So the budget flows to the moves that work, and none starves.
    """

    def __init__(self, lead: Lead, rng: np.random.Generator) -> None:
        self._lead = lead
        self._moves = {name: _MOVES[name](lead, rng) for name in tuning.SHARES}
        self._least_cost = tuning.LEAST_COST * lead.space.n
        first_costs = {"evolve": tuning.SLICE * lead.space.n / 2}
        self._used = {
            name: first_costs.get(name, self._least_cost) / self._share(name)
            for name in self._moves
        }

    def run(self) -> str:
        """Make attempts until the restarts agree on the lead. Returns why it ended."""
        lead, problem = self._lead, self._lead.space.problem
        agreed = differed = 0
        while not self._enough(agreed, differed):
            name = min(self._used, key=self._used.__getitem__)
            rank, x, before = lead.descent.rank, lead.x, problem.evaluations
            rivals, confirmations = lead.rivals, lead.confirmations
            if next(self._moves[name], "retired"):
                self._used[name] = np.inf
            lead.review()
            if lead.gained(rank, x):
                rate = tuning.RATE_FOR_GAIN
                if lead.confirmations == confirmations or not lead.descent.converged:
                    agreed = differed = 0
            elif name == "restart":
                rate, agrees = 1.0, lead.confirmations > confirmations
                agreed, differed = agreed + agrees, differed + 1 - agrees
            else:
                rate = 1.0 if lead.rivals > rivals else tuning.RATE_FOR_NOTHING_NEW
            cost = max(problem.evaluations - before, self._least_cost)
            self._used[name] += rate * cost / self._share(name)
        return "the restarts agree" if agreed > 1 else "no move improves the best point any more"

    def _share(self, name: str) -> float:
        share, descent = tuning.SHARES[name][self._lead.rugged is not None], self._lead.descent
        stuck = descent.converged and not descent.stationary
        return share * tuning.STUCK_SHARE if stuck and name == "evolve" else share

    def _enough(self, agreed: int, differed: int) -> bool:
        """Whether these restarts, all made since the last gain, settle the matter."""
        lead, problem = self._lead, self._lead.space.problem
        few, usual, most = tuning.AGREEMENTS
        if differed >= tuning.MOST_RESTARTS:
            return not lead.descent.rank.infeasible or agreed >= few
        if not lead.descent.converged:
            return False
        if problem.tol or (not lead.dissents and problem.evaluations > tuning.CHEAP_RUN):
            usual = few
        return agreed >= min(usual + 2 * lead.dissents, most)
