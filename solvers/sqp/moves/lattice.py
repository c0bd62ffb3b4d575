"""The move for whole numbers: a best-first search over their values, with the reals following."""

from collections.abc import Iterator
from itertools import chain, zip_longest

import numpy as np

from ....preprocess.arrays import Matrix, Vector
from ...parts.additive import best_combination, pairs
from ...problem import HUGE
from .. import metric
from ..descent import Descent
from ..incumbent import Incumbent
from ..model import Model
from ..noise.averaging import begin
from ..space import Sample, SearchSpace
from ..tuning import FIRST_RADIUS
from . import tuning
from .local import Move
from .stairs import forecast

Choice = tuple[float, ...]
"""The values of the whole variables."""


def lattice(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Try the next neighbour of a good choice of whole numbers, and descend in the reals.

    No choice is tried twice. The best one has the most turns, but the others have some, so the
    search gets past a choice that none of its neighbours improves.
    """
    space = incumbent.space
    tried: dict[Choice, Descent] = {}
    searches: dict[Descent, Iterator[Vector]] = {}
    spent: dict[Descent, float] = {}
    while space.whole.any() and not space.precision.rough:
        if not incumbent.descent.model:
            incumbent.challenge(incumbent.descent)
        tried[tuple(incumbent.x[space.whole])] = incumbent.descent
        ranked = sorted(tried.values(), key=lambda descent: descent.rank)
        ranked = [each for each in ranked if each.model and spent.get(each, 0) < np.inf]
        if ranked:
            least = tuning.LEAST_COST * space.n
            costs = [(k + 1) ** 2 * (least + spent.get(each, 0)) for k, each in enumerate(ranked)]
            node, before = ranked[int(np.argmin(costs))], space.problem.evaluations
            for x in searches.setdefault(node, _neighbours(node, tried)):
                if (choice := tuple(x[space.whole])) not in tried:
                    tried[choice] = begin(space, space.sample(x), FIRST_RADIUS)
                    if incumbent.challenge(tried[choice]):
                        break
                if space.problem.evaluations - before >= least:
                    break
            else:
                spent[node] = np.inf
            spent[node] = spent.get(node, 0) + space.problem.evaluations - before
        yield


def _neighbours(descent: Descent, tried: dict[Choice, Descent]) -> Iterator[Vector]:
    """Points with other whole numbers, the most promising first.

    First come the optima of an additive model, which may change any number of variables. That
    model has no curvature, so single steps and pairs follow, in the order of their forecasts.
    """
    space, at, model = descent.space, descent.at, descent.model
    assert model
    steps, effects = _table(space, at)
    if not len(steps):
        return
    real, (low, high) = model.live & ~space.whole, space.band(np.zeros(space.m))
    slopes, band, rows = model.slopes[:, real], (low - at.c, high - at.c), effects
    if kept := space.problem.keep_feasible:
        slopes, rows = np.vstack([slopes, kept[0][:, real]]), np.hstack([rows, steps @ kept[0].T])
        band = np.append(band[0], -np.inf + kept[1]), np.append(band[1], kept[1] - kept[0] @ at.x)
    reach = tuning.FOLLOWING * space.unit
    box = np.maximum(space.lower - at.x, -reach)[real], np.minimum(space.upper - at.x, reach)[real]
    for _ in range(int(tuning.PROGRAMS.least if real.any() else tuning.PROGRAMS.most)):
        excluded = np.array(list(tried)) - at.x[space.whole]
        found = best_combination(steps[:, space.whole], rows, slopes, band, box, excluded)
        if found is None:
            break
        yield at.x + found @ space.identity[space.whole]
    if real.any():
        first, second = pairs(steps)
        singles = _ordered(descent, model, steps, effects)
        doubles = _ordered(
            descent, model, steps[first] + steps[second], effects[first] + effects[second]
        )
        yield from (x for x in chain(*zip_longest(singles, doubles)) if x is not None)


def _table(space: SearchSpace, at: Sample) -> tuple[Matrix, Matrix]:
    """Steps of single whole variables, and their effects on f and c.

    Where constraints that are to be kept forbid a step, other variables make up for it, and a
    regression tells the effects apart.
    """
    rows = []
    for j in np.flatnonzero(space.whole):
        low, high = space.lower[j] - at.x[j], space.upper[j] - at.x[j]
        far = np.rint(space.rng.uniform(1.0, 3 * space.unit[j]) * space.rng.choice([-1, 1]))
        few = high - low < tuning.CATALOGUE
        offsets = np.arange(np.ceil(low), high + 0.5) if few else np.unique([-2, -1, 1, 2, far])
        rows += [k * space.identity[j] for k in offsets if k and low <= k <= high]
    steps = np.reshape(rows, (-1, space.n))
    if not space.problem.keep_feasible:
        effects = space.values(at.x + steps) - at.values
        defined = np.abs(effects).max(axis=1, initial=0.0) < HUGE / 2
        return steps[defined], effects[defined]
    aims = np.vstack([steps, steps])
    aims += space.rng.uniform(-0.4, 0.4, aims.shape) * space.whole + 0.5 * np.sign(aims)
    points = space.clip(at.x + aims)
    changes = space.values(points) - at.values
    defined = np.abs(changes).max(axis=1, initial=0.0) < HUGE / 2
    moves, changes = (points - at.x)[defined], changes[defined]
    steps = np.unique((moves[:, None] * space.identity[space.whole]).reshape(-1, space.n), axis=0)
    steps = steps[steps.any(axis=1)]
    taken = ((moves[:, None] == steps) & (steps != 0)).any(axis=2)
    return steps, np.linalg.lstsq(taken.astype(float), changes)[0]


def _ordered(descent: Descent, model: Model, steps: Matrix, effects: Matrix) -> Matrix:
    """The points that these steps lead to, by their forecasts, unless no real could mend them."""
    space, at = descent.space, descent.at
    fixed = ~model.jacobian.any(axis=1)
    broken = space.violation(at.c + effects[:, 1:]) > space.violation(at.c) + 1e-9
    hopeful = space.rng.permutation(np.flatnonzero(~(broken & fixed).any(axis=1)))
    hopeful = hopeful[np.argsort(np.abs(steps[hopeful]).sum(axis=1), kind="stable")]
    hessian = metric.flat(model, FIRST_RADIUS) if descent.hessian is None else descent.hessian
    order = sorted(
        hopeful[: tuning.STAIR_PAIRS],
        key=lambda k: forecast(model, hessian, at.x, at.values + effects[k]),
    )
    return np.asarray(at.x + steps[order])
