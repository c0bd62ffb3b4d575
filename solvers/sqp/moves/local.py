"""Ways to improve on the incumbent by starting another descent. Each yields after one attempt."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..incumbent import Incumbent
from ..noise.averaging import Averaging, begin
from ..tuning import FIRST_RADIUS
from . import tuning

Move = Iterator[None]
_DRAWS = 100  # of a restart's point, until the functions are defined there


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def take(steps: Iterator[None], count: int) -> None:
    """Make up to so many steps of a descent."""
    list(islice(steps, count))


def resume(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Go on with the leading descent."""
    while True:
        incumbent.challenge(incumbent.descent, window=incumbent.space.n + 5)
        yield


def ravine(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Jump on along the incumbent's last advance, and descend with a fresh metric.

    SQP crawls through a narrow valley that bends. Gelfand and Tsetlin's ravine steps leave the
    floor on purpose and find it again further on.
    """
    space, anchor, stretch = incumbent.space, incumbent.x, 0.0
    while True:
        if stretch < tuning.SCATTER:
            length = log_uniform(rng, *tuning.KICK) * incumbent.lengths.ripple
            step = length * space.unit * rng.standard_normal(space.n)
        else:
            step = stretch * (incumbent.x - anchor)
            spread = tuning.SCATTER * np.sqrt(np.mean((step / space.unit) ** 2))
            step = step + spread * space.unit * rng.standard_normal(space.n)
        origin = incumbent.x
        descent = begin(space, space.sample(origin + step), FIRST_RADIUS)
        if incumbent.challenge(descent, window=max(space.n, 3)):
            anchor, stretch = origin, tuning.STRETCH
        else:
            stretch *= tuning.RETRACTION
        yield


def regress(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Where variables or values come in steps, take those for noise, and descend on regressions."""
    space = incumbent.space
    while space.n <= tuning.LARGEST_REGRESS:
        in_steps = space.precision.limited or (space.stepped & ~space.whole).any()
        if in_steps and not space.precision.rough:
            radius = log_uniform(rng, *tuning.REGRESS_RADIUS)
            descent = Averaging(space, incumbent.descent.at, radius)
            take(descent.fine(), tuning.REGRESSIONS)
            incumbent.challenge_from(descent.at.x)
        yield


def hop(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Try a neighbouring basin, by moving all variables a little or a few of them further."""
    space = incumbent.space
    while True:
        ripple = incumbent.lengths.ripple
        length = log_uniform(rng, ripple, tuning.LONGEST_HOP * ripple)
        step = length * space.unit * rng.standard_normal(space.n)
        if rng.random() < tuning.SPARSE_HOPS:
            step *= 2 * (rng.permutation(space.n) < rng.integers(1, 3))
        incumbent.challenge_from(incumbent.x + step)
        yield


def restart(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Descend from anywhere in the bounds or, without them, from around the start."""
    while True:
        space = incumbent.space.rescaled(incumbent.x) if rng.random() < 0.5 else incumbent.space
        for _ in range(_DRAWS):
            reach = log_uniform(rng, *tuning.RESTART_REACH) * space.unit
            x = space.reflect(space.start + reach * rng.standard_normal(space.n))
            x[space.boxed] = rng.uniform(space.lower[space.boxed], space.upper[space.boxed])
            if not (start := space.sample(x)).failed or space.barred(start.c).any():
                break
        descent = begin(space, start)
        if space.stepped.any() or rng.random() < tuning.COARSE_RESTARTS:
            descent.leap(1.0)
            descent.coarse(1.0)
        # Once it is known that there are other optima, few restarts need to run their course.
        patient = incumbent.descent.converged and rng.random() * (1 + incumbent.dissents) < 2
        incumbent.challenge(descent, patient=patient)
        yield
