"""A move for variables that act in steps: whole numbers, and those that a simulator rounds."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, zip_longest

import numpy as np

from ...parts.additive import best_combination, pairs
from ...problem import HUGE, Mask, Matrix, Vector
from .. import metric
from ..descent import Descent, Rank
from ..incumbent import Incumbent
from ..model import Model
from ..noise.averaging import begin
from ..space import Sample, SearchSpace
from ..step import find_direction
from ..subproblem import inverse_factor
from ..tuning import FIRST_RADIUS, WIDEST
from . import tuning
from .local import Move

Choice = tuple[float, ...]  # a point with 0 for each variable that has a slope


def stairs(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Try the next neighbour of a good choice of steps, and descend in the other variables.

    No choice is tried twice. The best one has the most turns, but the others have some, so the
    search gets past a choice that none of its neighbours improves.
    """
    space, least = incumbent.space, tuning.LEAST_COST * incumbent.space.n
    widths = space.unit * tuning.FINEST_TREAD
    tried: dict[Choice, Descent] = {}
    searches: dict[Descent, Iterator[Sample]] = {}
    spent: dict[Descent, float] = {}
    while True:
        leader = incumbent.descent
        unfinished = space.stepped.any() and not (leader.converged or leader in searches)
        if (leader.model is None or unfinished) and not space.precision.rough:
            incumbent.challenge(leader)  # choices are compared by their best reals
        if (model := incumbent.descent.model) is None or model.live.all():
            yield
            continue
        tried[tuple(incumbent.x * ~model.live)] = incumbent.descent
        nodes = [each for each in tried.values() if each.model and spent.get(each, 0) < np.inf]
        if nodes := sorted(nodes, key=lambda descent: descent.rank):
            costs = [(k + 1) ** 2 * (least + spent.get(each, 0)) for k, each in enumerate(nodes)]
            node, before = nodes[int(np.argmin(costs))], space.problem.evaluations
            for start in searches.setdefault(node, _neighbours(incumbent, node, tried, widths)):
                descent = tried[tuple(start.x * ~model.live)] = begin(space, start, FIRST_RADIUS)
                if incumbent.challenge(descent) or space.problem.evaluations - before >= least:
                    break
            else:
                spent[node] = np.inf
            spent[node] = spent.get(node, 0) + space.problem.evaluations - before
        yield


def _neighbours(
    incumbent: Incumbent, node: Descent, tried: dict[Choice, Descent], widths: Vector
) -> Iterator[Sample]:
    """Points on untried steps, the most promising first.

    The single steps are evaluated, and their effects are taken to add up. First come the optima
    of that model, which may move any number of variables. It has no curvature, so single steps
    and pairs follow, in the order of what an SQP step in the other variables forecasts for them.
    """
    space, at, model = node.space, node.at, node.model
    assert model
    steps, changes = _plateaus(space, at, ~(model.live | space.whole), widths)
    if _learn_treads(space, at, steps, changes):
        descent = begin(space, at)
        descent.coarse(1.0)
        if incumbent.challenge(descent):
            return
    steps, changes = map(np.vstack, zip((steps, changes), _whole_steps(space, at), strict=True))
    if not len(steps):
        return

    def combinations() -> Iterator[Vector]:
        real, (low, high) = model.live, space.band(np.zeros(space.m))
        normals, limits = space.problem.keep_feasible or (space.identity[:0], np.zeros(0))
        slopes = np.vstack([model.slopes, normals])[:, real]
        effects = np.hstack([changes, steps @ normals.T])
        band = np.hstack([[low - at.c, high - at.c], [limits - np.inf, limits - normals @ at.x]])
        reach = tuning.FOLLOWING * space.unit
        box = np.clip([space.lower - at.x, space.upper - at.x], -reach, reach)[:, real]
        for _ in range(tuning.MIXED_PROGRAMS if real.any() else tuning.PURE_PROGRAMS):
            excluded = (np.array(list(tried)) - at.x) * ~real
            if (step := best_combination(steps, effects, slopes, band, box, excluded)) is None:
                break
            yield step
        if real.any():
            first, second = pairs(steps)
            both = _ordered(node, steps[first] + steps[second], changes[first] + changes[second])
            turns = chain(*zip_longest(_ordered(node, steps, changes), both))
            yield from (step for step in turns if step is not None)

    for step in combinations():
        if tuple((at.x + step) * ~model.live) not in tried:
            yield space.sample(at.x + step)


def _whole_steps(space: SearchSpace, at: Sample) -> tuple[Matrix, Matrix]:
    """Steps of single whole variables, and how they change f and c.

    Where constraints that are to be kept forbid a step, a second variable makes up for it, and a
    regression tells their effects apart.
    """
    rows = []
    for j in np.flatnonzero(space.whole):
        low, high = space.lower[j] - at.x[j], space.upper[j] - at.x[j]
        far = np.rint(space.rng.uniform(1.0, 3 * space.unit[j]) * space.rng.choice([-1, 1]))
        few = high - low < tuning.CATALOGUE
        offsets = np.arange(np.ceil(low), high + 0.5) if few else np.unique([-2, -1, 1, 2, far])
        rows += [k * space.identity[j] for k in offsets if k and low <= k <= high]
    steps, taken = np.reshape(rows, (-1, space.n)), np.eye(len(rows))
    if rows and (kept := space.problem.keep_feasible):
        first, second = pairs(steps)
        pool = np.vstack([taken, space.rng.permutation(taken[first] + taken[second])])
        allowed = pool[((at.x + pool @ steps) @ kept[0].T <= kept[1] + 1e-9).all(axis=1)]
        if len(allowed):  # or else the reals must make up for them, which `clip` sees to
            taken = allowed[(allowed * (allowed.cumsum(axis=0) <= 2)).any(axis=1)]
    changes = space.values(space.clip(at.x + taken @ steps)) - at.values
    defined = np.abs(changes).max(axis=1, initial=0.0) < HUGE / 2
    seen = taken[defined].any(axis=0)
    return steps[seen], np.linalg.pinv(taken[defined][:, seen]) @ changes[defined]


def _ordered(node: Descent, steps: Matrix, changes: Matrix) -> Matrix:
    """The shortest of these steps by their forecasts, without those that no real could mend."""
    space, at, model = node.space, node.at, node.model
    assert model
    broken = space.violation(at.c + changes[:, 1:]) > space.violation(at.c) + 1e-9
    order = np.flatnonzero(~(broken & ~model.jacobian.any(axis=1)).any(axis=1))
    order = order[np.lexsort((space.rng.random(len(order)), np.abs(steps[order]).sum(axis=1)))]
    hessian = metric.flat(model, FIRST_RADIUS) if node.hessian is None else node.hessian
    forecast = partial(_forecast, model, hessian, at.x)
    ranked = sorted(order[: tuning.STAIR_PAIRS], key=lambda k: forecast(at.values + changes[k]))
    return np.asarray(steps[ranked])


def _plateaus(space: SearchSpace, at: Sample, idle: Mask, widths: Vector) -> tuple[Matrix, Matrix]:
    """Steps to the plateau on either side in these variables, and how they change f and c.

    A step doubles until it has an effect, so it passes over no plateau as wide as the present one.
    `widths` keeps where to begin next time.
    """
    which = np.tile(np.flatnonzero(idle), 2)
    lengths = widths[which] * np.repeat([1, -1], len(which) // 2)
    steps, changes = np.zeros((0, space.n)), np.zeros((0, 1 + space.m))
    while len(which):
        points = space.clip(at.x + space.identity[which] * lengths[:, None])
        moved = (points != at.x).any(axis=1)
        which, lengths, points = which[moved], lengths[moved], points[moved]
        change = space.values(points) - at.values
        felt = change.any(axis=1)
        found = felt & (np.abs(change).max(axis=1) < HUGE / 2)
        steps = np.vstack([steps, points[found] - at.x])
        changes = np.vstack([changes, change[found]])
        np.maximum.at(widths, which[felt], np.abs(lengths[felt]) / 2)
        going = ~felt & (np.abs(lengths) < WIDEST * space.unit[which])
        which, lengths = which[going], 2 * lengths[going]
    return steps, changes


def _learn_treads(space: SearchSpace, at: Sample, steps: Matrix, changes: Matrix) -> bool:
    """Mark the variables whose steps end on plateaus too. Returns whether any is new."""
    new = ~steps[:, space.stepped].any(axis=1)
    steps, values = steps[new], (changes + at.values)[new]
    beside = space.values(space.clip(at.x + steps * (1 - 1e-6)))
    level = (np.abs(beside - values) <= 1e-14 * (np.abs(values) + np.abs(at.values))).all(axis=1)
    found = steps[level].any(axis=0) & ~steps[~level].any(axis=0)
    space.plateau_width[found] = np.abs(steps).max(axis=0, initial=0.0)[found]
    return bool(found.any())


def _forecast(model: Model, hessian: Matrix, x: Vector, values: Vector) -> Rank:
    """The rank after an SQP step in the other variables, from a point with these values."""
    space, direction = model.space, None
    if model.live.any():
        shifted = Model(space, Sample(x, values[0], values[1:]), model.slopes)
        with suppress(np.linalg.LinAlgError):
            direction = find_direction(shifted, inverse_factor(hessian, model.live), WIDEST)
    d = direction.d if direction else np.zeros(space.n)
    values = values + model.slopes @ d
    if (not direction or direction.relaxed) and (violation := space.violation(values[1:])).any():
        return Rank(True, float(violation.max()))
    return Rank(False, float(values[0] + d @ hessian @ d / 2))
