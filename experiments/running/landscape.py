"""A 2-D problem's true values on a grid, for the picture of a run."""

import math
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from ...postprocess.writing.run_picture import Landscape
from ...preprocess.arrays import Matrix
from ..planning.campaign import Campaign
from ..suites.base import ProblemId


def sample_landscape(
    campaign: Campaign, problem: ProblemId, points: Matrix, side: int
) -> Landscape:
    """It covers the bounds, and where one is infinite, all but the farthest of the `points`.

    It has a trial of its own, so no run is charged. A value is NaN where a function fails.
    """
    seed = [campaign.settings.seed, *problem, 1]
    with (
        tempfile.TemporaryDirectory(prefix="cocons-") as scratch,
        closing(campaign.suite.testbed.open(problem, 0.0, seed, Path(scratch))) as trial,
        np.errstate(all="ignore"),
    ):
        trial.begin(points[:20], noisy=False)
        low, high = np.quantile(points, [0.01, 0.99], axis=0)
        low, high = np.minimum(low, points[0]), np.maximum(high, points[0])
        margin = np.where(high > low, (high - low) / 4, 1.0)
        lower = np.where(np.isfinite(trial.lower), trial.lower, low - margin)
        upper = np.where(np.isfinite(trial.upper), trial.upper, high + margin)
        x, y = np.linspace(lower, upper, side).T
        f = np.full((side, side), math.nan)
        g = np.full((side, side, trial.n_constraints), math.nan)
        for row, column in np.ndindex(side, side):
            point = np.array([x[column], y[row]])
            point = np.where(trial.integrality, np.rint(point), point)
            with suppress(Exception):  # the run may have kept away from where a function raises
                g[row, column] = trial.g(point)
                f[row, column] = trial.f(point)
    count = trial.n_equalities
    inequalities, above, below = np.split(g, trial.n_constraints - np.array([2, 1]) * count, axis=2)
    return Landscape(x, y, f, inequalities, (above - below) / 2)
