"""The best descent so far, and the rule by which others may take over from it."""

from itertools import islice

import numpy as np

from ...preprocess.arrays import Vector
from .descent import Descent, Rank
from .moves import tuning
from .noise.averaging import Averaging, begin
from .space import Sample, SearchSpace
from .survey import Lengths, survey
from .tuning import EDGE


class Incumbent:
    """Holds the leading descent, and runs challengers for as long as they could overtake it."""

    def __init__(self, descent: Descent) -> None:
        self.space: SearchSpace = descent.space
        self.descent = descent
        self.rivals = 0  # how many descents have ended elsewhere, which suggests several optima
        self.rival: Sample | None = None  # where the last of those ended
        self.confirmations = 0  # how many have come to the incumbent's place or to its value
        self.dissents = 0  # how many have run their whole course, and ended elsewhere
        self.rugged: Lengths | None = None  # those of f's ripples and trend, if a survey found any
        self._least_gain = tuning.LEAST_GAIN * min(abs(descent.at.f), 1.0)

    @property
    def x(self) -> Vector:
        return self.descent.at.x

    @property
    def lengths(self) -> Lengths:
        return self.rugged or Lengths(tuning.PLAIN_RIPPLE, tuning.PLAIN_TREND)

    def survey(self, lines: int, rungs: int) -> None:
        """Look for ruggedness around the leading point."""
        at, model = self.descent.at, self.descent.model
        which = model.live if model else ~self.space.stepped
        if which.any() and not at.failed:
            self.rugged = survey(self.space, at, which, lines, rungs)

    def gained(self, rank: Rank, x: Vector) -> bool:
        """Whether the incumbent is clearly better than it was when it had this rank and place."""
        moved = self.space.length(self.x - x) > 1e-11
        return moved and self._clearly_better(self.descent.rank, rank)

    def challenge(self, descent: Descent, window: int = 3, patient: bool = False) -> bool:
        """Run a descent's fine phase, and give it the incumbent if it ends up better.

        Its gain over the last `window` steps is the forecast. It is dropped once that would not
        close the gap to the incumbent, and paused once that is small beside its advantage. A
        patient one goes on until it is clear where it ends.
        """
        leader, target, ranks = self.descent, self.descent.rank, []
        noisy = isinstance(descent, Averaging)  # then most steps only gather points
        returning = self._apart(descent) and (leader.stationary or patient)
        for _ in islice(descent.fine(), tuning.CHALLENGE_STEPS + tuning.CHALLENGE_WINDOWS * window):
            ranks.append(rank := descent.rank)
            if noisy and descent is leader:
                descent.restore_feasibility()
            if returning and target < rank and not self._apart(descent):
                break  # it is only finding the incumbent again
            if patient and target < rank and not (noisy or rank.infeasible):
                if tuning.HOPELESS_IF_PATIENT * descent.promise < rank.value - target.value:
                    break
            elif _slow(ranks, 3 * window if noisy else window, target, descent.promise):
                break
        rank = descent.rank
        if not self._apart(descent) or self._alike(rank, target, descent.noise):
            self.confirmations += 1
        elif leader.converged or target < rank:
            self.rivals, self.rival = self.rivals + 1, descent.at
            self.dissents += patient or rank < target
        # Under noise, the best of many estimates is better only by luck.
        wins = self._clearly_better(rank, target, descent.noise) if noisy else rank < target
        if wins:
            self.rival = leader.at if self.rival is descent.at else self.rival
            self.descent = descent
        return wins

    def challenge_from(self, x: Vector, window: int = 3) -> bool:
        """The same for a new descent from x, whose first steps are as long as a ripple."""
        return self.challenge(begin(self.space, self.space.sample(x), self.lengths.ripple), window)

    def review(self) -> None:
        """Take over any probe that has beaten the incumbent, and put a feasible point on record."""
        space = self.space
        if space.precision.rough:
            if not isinstance(self.descent, Averaging):
                self.descent = begin(space, self.descent.at)
        elif best := space.best():
            candidate = begin(space, best, self.lengths.ripple)
            if self._clearly_better(candidate.rank, self.descent.rank):
                self.descent = candidate
        self.descent.restore_feasibility()
        space.widen(self.x)
        if space.problem.tracing:
            at, radius = self.descent.at, self.descent.radius
            space.problem.trace(f=at.f, radius=radius, other_optima=self.rivals, x=at.x)

    def _apart(self, descent: Descent) -> bool:
        return self.space.length(descent.at.x - self.x) > tuning.APART * self.lengths.ripple

    def _alike(self, rank: Rank, other: Rank, noise: float) -> bool:
        better, worse = sorted((rank, other))
        eased = Rank(better.infeasible, better.value + tuning.ALIKE * abs(better.value))
        return worse.value < np.inf and not self._clearly_better(eased, worse, noise)

    def _clearly_better(self, rank: Rank, other: Rank, noise: float = 0.0) -> bool:
        """Better by more than the functions' errors can explain, and than the user ignores."""
        if rank.infeasible:
            return Rank(True, rank.value * (1 + 1e-6)) < other
        space, leader = self.space, self.descent
        lean = float(np.abs(leader.multipliers) @ space.tolerance)
        error = tuning.CLEAR_OF_ROUNDING * leader.noise
        if space.precision.limited:
            error = tuning.CLEAR_OF_NOISE * (leader.noise + noise)
        ignored = max(self._least_gain, space.problem.negligible(rank.value))
        return Rank(False, rank.value + max(error + 100 * EDGE * lean, ignored)) < other


def _slow(ranks: list[Rank], window: int, target: Rank, promise: float) -> bool:
    """Whether a descent with this history should make way, be it ahead of the target or behind."""
    now = ranks[-1]
    if now.infeasible:
        recent = [rank.value for rank in ranks[-10:] if rank.infeasible]
        return len(recent) == 10 and min(recent[5:]) > tuning.STILL_INFEASIBLE * min(recent[:5])
    if target.infeasible:
        return True
    gap = now.value - target.value
    if tuning.HOPELESS * promise < gap:
        return True
    if len(ranks) <= window or ranks[-1 - window].infeasible:
        return False
    recent_gain = ranks[-1 - window].value - now.value
    return bool(recent_gain * tuning.FORECAST < gap or recent_gain < tuning.SETTLED_LEAD * -gap)
