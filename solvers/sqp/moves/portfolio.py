"""The rule that shares the evaluations among the moves, and the rule that ends the search."""

import numpy as np

from ..incumbent import Incumbent
from . import tuning
from .evolution import evolve
from .local import Move, hop, ravine, regress, restart, resume
from .reformulations import logarithms, tunnel
from .smoothing import smooth
from .stairs import stairs
from .sweep import sweep

_MOVES = (resume, ravine, regress, hop, restart, smooth, sweep, stairs, logarithms, tunnel, evolve)


class Portfolio:
    """Always tries the move that has used the least of its share.

    An attempt's evaluations count less if it improves the incumbent, and more if it does not even
    find another optimum. So the budget flows to the moves that work, and none starves.
    """

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator, explore: Move) -> None:
        self._incumbent = incumbent
        moves = {move.__name__: move(incumbent, rng) for move in _MOVES} | {"explore": explore}
        self._moves = {name: moves[name] for name in tuning.SHARES}
        self._least_cost = tuning.LEAST_COST * incumbent.space.n
        first_costs = {"evolve": tuning.SLICE * incumbent.space.n / 2}
        self._used = {k: first_costs.get(k, self._least_cost) / self._share(k) for k in self._moves}

    def run(self) -> str:
        """Make attempts until the restarts agree on the incumbent. Returns why it ended."""
        incumbent, problem = self._incumbent, self._incumbent.space.problem
        agreed = differed = 0
        while not self._enough(agreed, differed):
            name = min(self._used, key=self._used.__getitem__)
            rank, x, before = incumbent.descent.rank, incumbent.x, problem.evaluations
            rivals, confirmations = incumbent.rivals, incumbent.confirmations
            if next(self._moves[name], "retired"):
                self._used[name] = np.inf
                if problem.evaluations == before:
                    continue
            incumbent.review()
            if incumbent.gained(rank, x):
                rate = tuning.RATE_FOR_GAIN
                if incumbent.confirmations == confirmations or not incumbent.descent.converged:
                    agreed = differed = 0
            elif name == "restart":
                rate, agrees = 1.0, incumbent.confirmations > confirmations
                agreed, differed = agreed + agrees, differed + 1 - agrees
            else:
                rate = 1.0 if incumbent.rivals > rivals else tuning.RATE_FOR_NOTHING_NEW
            cost = max(problem.evaluations - before, self._least_cost)
            self._used[name] += rate * cost / self._share(name)
        return "the restarts agree" if agreed > 1 else "no move improves the best point any more"

    def _share(self, name: str) -> float:
        shares, descent = tuning.SHARES[name], self._incumbent.descent
        share = shares.rugged if self._incumbent.rugged else shares.smooth
        if name == "stairs" and self._incumbent.space.whole.any():
            return tuning.WHOLE_SHARE
        stuck = descent.converged and not descent.stationary
        return share * tuning.STUCK_SHARE if stuck and name == "evolve" else share

    def _enough(self, agreed: int, differed: int) -> bool:
        """Whether these restarts, all made since the last gain, settle the matter."""
        incumbent, problem = self._incumbent, self._incumbent.space.problem
        few, usual = tuning.FEW_AGREEMENTS, tuning.AGREEMENTS
        if differed >= tuning.MOST_RESTARTS:
            return not incumbent.descent.rank.infeasible or agreed >= few
        if not incumbent.descent.converged:
            return False
        if problem.tol or (not incumbent.dissents and problem.evaluations > tuning.CHEAP_RUN):
            usual = few
        return agreed >= min(usual + 2 * incumbent.dissents, tuning.MOST_AGREEMENTS)
