"""Moves that descend on another form of the problem, and bring the result back."""

import sys

import numpy as np

from ...problem import Problem, Vector
from ..incumbent import Incumbent
from ..noise.averaging import begin
from ..space import SearchSpace
from ..tuning import FIRST_RADIUS
from . import tuning
from .local import Move, log_uniform, restart, take


def logarithms(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Descend and restart on the logarithms of the variables whose bounds span many decades."""
    space, problem = incumbent.space, incumbent.space.problem
    logged = (space.lower > 0) & (space.upper / tuning.DECADES >= space.lower) & ~space.whole
    if not (logged := logged & np.isfinite(space.upper)).any() or space.precision.rough:
        return

    def place(x: Vector) -> Vector:
        return np.log(x, where=logged, out=x.copy())

    def point(z: Vector) -> Vector:
        return space.clip(np.exp(z, where=logged, out=z.copy()))

    form = Problem(
        lambda z: problem.f(point(z)),
        lambda z: problem.g(point(z)),
        place(incumbent.x),
        n_constraints=problem.n_constraints,
        budget=sys.maxsize,
        lower=place(space.lower),
        upper=place(space.upper),
        n_equalities=problem.n_equalities,
        equality_tolerance=problem.equality_tolerance,
        integrality=space.whole,
        tol=problem.tol,
    )
    inner = SearchSpace(form, rng)
    leader = Incumbent(begin(inner, inner.sample(inner.start), FIRST_RADIUS))
    restarts = restart(leader, rng)
    while True:
        if leader.descent.converged:
            next(restarts)
        leader.challenge(leader.descent, window=space.n + 5)
        leader.review()
        yield


def tunnel(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Where the feasible set is in pieces, go downhill through the infeasible, and descend there.

    Two optima with an infeasible point halfway between them are the sign of pieces. The way leads
    on from the worse through the better one, or else down f without regard to the constraints.
    """
    space, problem, split, judged = incumbent.space, incumbent.space.problem, False, None
    while space.m and not space.precision.rough:
        rival, at = incumbent.rival, incumbent.descent.at
        if rival and not (split or rival is judged or incumbent.rugged) and incumbent.dissents:
            middle, judged = space.c(space.clip((rival.x + at.x) / 2)), rival
            ends = space.violation(np.array([rival.c, at.c])).max(axis=0)
            split = bool((space.violation(middle) > 1e3 * ends + 1e-9).any())
        if rival and split:
            x = space.reflect(at.x + log_uniform(rng, *tuning.ONWARD) * (at.x - rival.x))
            if rng.random() < tuning.DOWNHILL:
                form = Problem(
                    problem.f, None, at.x, n_constraints=0, budget=sys.maxsize, lower=space.lower,
                    upper=space.upper, integrality=space.whole, keep_feasible=problem.keep_feasible,
                )  # fmt: skip
                inner = SearchSpace(form, rng)
                descent = begin(inner, inner.sample(at.x), FIRST_RADIUS)
                take(descent.fine(), int(log_uniform(rng, *tuning.TUNNEL_STEPS)))
                x = descent.at.x
            incumbent.challenge_from(x)
        yield
