"""A global move for objectives whose local optima lie on a common trend."""

from collections import deque

import numpy as np

from ...problem import HUGE, Matrix, Vector
from ..correction import pull_inside
from ..incumbent import Incumbent
from ..model import Model, axes, difference
from ..noise.averaging import begin
from ..space import Sample, SearchSpace
from ..step import LineSearch, find_direction, reveal
from ..tuning import WIDEST
from . import tuning
from .local import Move, log_uniform


def smooth(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """SQP steps on a regression over a wide cloud of points, each followed by a descent.

    The cloud grows from step to step, and so averages out more of the ruggedness. It costs f-calls
    only, and its mirrored pairs keep cross terms out of the slopes. The first two steps are too
    noisy to be worth a descent, unless the constraints all but fix them. Steps that swing to and
    fro, where the trend bends more than on average, get damped.
    """
    space, fewest, most = incumbent.space, tuning.FIRST_CLOUD, tuning.LAST_CLOUD
    while True:
        centre, growth, damping, last = incumbent.descent.at, 1.0, 1.0, np.zeros(space.n)
        clouds: deque[tuple[Matrix, Vector]] = deque(maxlen=3)
        while fewest * growth < most * (space.n + 1) and not centre.failed:
            width = log_uniform(rng, *tuning.CLOUD_SPREAD) * growth**-tuning.CLOUD_NARROWING
            spread = width * incumbent.lengths.trend * space.unit
            spread = np.maximum(spread, space.plateau_width / 2)
            steps = spread * rng.standard_normal((int(fewest * growth * (space.n + 1)), space.n))
            points = space.reflect(centre.x + np.vstack([steps, -steps]))
            points = pull_inside(space, centre, points, width / 5 * incumbent.lengths.trend)
            clouds.append((points, space.problem.evaluate_f(points)))
            points, values = (np.concatenate(part) for part in zip(*clouds, strict=True))
            if not (defined := values < HUGE).any():
                break
            origin, cloud = centre.x, (points[defined], values[defined])
            centre, active = _step(space, centre, cloud, spread, damping)
            step = (centre.x - origin) / space.unit
            if step @ last < -tuning.REVERSAL * max(last @ last, step @ step):
                damping = min(2 * damping, tuning.MOST_DAMPING)
            last = step
            growth *= tuning.CLOUD_GROWTH
            if len(clouds) == clouds.maxlen or active >= tuning.NEARLY_FIXED * space.n:
                incumbent.challenge(begin(space, centre, incumbent.lengths.ripple))
                incumbent.survey(3, tuning.LATER_RUNGS)  # more telling at an optimum
                yield
            elif space.n <= tuning.FEW_VARIABLES:
                incumbent.challenge(begin(space, centre, incumbent.lengths.ripple))
                yield
            elif not incumbent.rugged:
                yield
        yield


def _step(
    space: SearchSpace, centre: Sample, cloud: tuple[Matrix, Vector], spread: Vector, damping: float
) -> tuple[Sample, int]:
    """The constrained minimum of a least-squares quadratic, and how many constraints hold it."""
    points, values = cloud
    middle = points.mean(axis=0) if space.fatal.any() else centre.x
    z = (points - middle) / spread
    terms = np.column_stack([np.ones(len(z)), z, z * z / 2])
    fit = np.linalg.lstsq(terms.T @ terms, terms.T @ (values - values.mean()))[0]
    slopes, curvatures = fit[1 : space.n + 1], fit[space.n + 1 :]
    # The mean curvature is far less noisy than each variable's own.
    curvature = max(curvatures.mean(), (np.sqrt(np.mean(slopes**2)) or 1.0) / WIDEST)
    slopes = slopes + curvature * (centre.x - middle) / spread
    factor = np.diag(spread / np.sqrt(damping * curvature))
    frame = axes(space, centre.x, spread)
    jacobian = difference(space, centre, frame, True, with_f=False).jacobian
    model = Model(space, centre, np.vstack([slopes / spread, jacobian]), frame)
    model = reveal(model, lambda model: find_direction(model, factor, WIDEST))
    direction = find_direction(model, factor, WIDEST)
    if direction is None:
        return centre, 0
    found = LineSearch(model, factor, direction, np.zeros(space.m)).trial(1.0)
    return found or centre, int(np.count_nonzero(direction.multipliers))
