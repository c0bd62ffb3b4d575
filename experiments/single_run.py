"""One run from Python, to look into."""

import json
import math
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..solvers import Solver
from .commands.display import describe_result
from .errors import CampaignError
from .planning.campaign import Campaign, Job, Request, check, settings_of
from .planning.campaign_file import validate
from .planning.recipes import Recipe
from .planning.selection import select
from .planning.suite_choice import IN_PYTHON, SuiteChoice, choose_suite
from .planning.variants import make_solver
from .running.execution import run_here
from .running.recording import Recording
from .storage.store import unpack
from .suites import Suite, testbed_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..postprocess.writing.run_picture import Landscape

_SAMPLING_SECONDS = 10.0  # that the contours may take, unless the caller names a grid
_FINEST, _COARSEST = 120, 5  # points along each axis of the contours' grid
_NO_SETTINGS = {
    **{key: f"write {key[:-1]}" for key in ("solvers", "functions", "dimensions", "instances")},
    **dict.fromkeys(("output", "timeout", "jobs"), "it runs in this process, and stores nothing"),
}


class SingleRun:
    """What `run_one` returns.

    Attributes:
        solver: The object that made the run, in the state in which it ended.
        f_evals: The calls of f.
        g_evals: The calls of g.
        error: The least error that the run reached, as a campaign logs it. It is infinite if the
            optimum is unknown, and outside bbob-constrained if no point was feasible.
        success: Whether the error met the target.
        endings: Why each call of `solve` ended, in order.
        restarts: The evaluations that were spent at each restart.
        history: Arrays with a row for each evaluated point: `x`, the true `f`, `violation` and
            `error` there, the `best_error` so far, and the counts `f_evals`, `g_evals` and
            `evaluations`. A value is NaN if only a further call of your function could tell it.
        trace: A dict for each call of `problem.trace`, with `evaluations` and `restarts` added.
        record: The line that a campaign would write to runs.jsonl, with the run's `warnings`.
    """

    def __init__(self, _campaign: Campaign, _job: Job, _make: Callable[[], Solver]) -> None:
        """Make the run. The arguments are internal: call `run_one`."""

        def make_and_keep() -> Solver:
            self.solver = _make()
            return self.solver

        course = Recording()
        record, _, _, trace = run_here(_campaign, make_and_keep, _job, course)
        self._campaign, self._job, self.record = _campaign, _job, record
        self.f_evals: int = record["f_evals"]
        self.g_evals: int = record["g_evals"]
        self.error: float = math.inf if record["error"] is None else record["error"]
        self.success = bool(record["success"])
        self.endings, self.restarts, self.history = course.endings, course.restarts, course.history
        self.trace = [json.loads(line) for line in unpack(trace).splitlines()] if trace else []

    def __repr__(self) -> str:
        return f"<{self._title()}: {self._result()}>"

    def plot(
        self, file: str | os.PathLike[str] | None = None, *, grid: int | None = None
    ) -> "Figure":
        """Draw the error, the violation and the traced values against evaluations.

        In 2-D it also draws the evaluated points over the contours of f and the feasible region.
        For these it calls the problem's functions on a grid, which is not charged to the run.

        Args:
            file: A .png, .pdf or .svg file to save the picture in.
            grid: The points along each axis of that grid. 0 calls no function. By default there
                are 120, or fewer if the functions would need more than about ten seconds.

        Returns:
            The Matplotlib figure, which a notebook shows inline.
        """
        from ..postprocess.writing.run_picture import RunCourse, draw_run

        if grid is not None and (type(grid) is not int or grid < 0 or grid == 1):
            raise CampaignError(f"grid cannot be {grid!r}: give 0, or a whole number from 2")
        settings, side = self._campaign.settings, self._affordable_grid() if grid is None else grid
        title = f"{self._title()}\n{self._result()}"
        unit = "simulations" if settings.budget_unit == "simulations" else "f+g evaluations"
        landscape = self._landscape(side) if side and self.history["x"].shape[1] == 2 else None
        course = RunCourse(self.history, self.trace, self.restarts, unit, settings.target)
        return draw_run(course, title, landscape, None if file is None else Path(file).expanduser())

    def _landscape(self, side: int) -> "Landscape":
        """True values on a grid over the bounds or, without them, over most of the points.

        It has a trial of its own, so no run is charged. A value is NaN where a function fails.
        """
        from ..postprocess.writing.run_picture import Landscape

        campaign, problem, points = self._campaign, self._job.problem, self.history["x"]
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
        starts = trial.n_constraints - np.array([2, 1]) * trial.n_equalities
        inequalities, above, below = np.split(g, starts, axis=2)
        return Landscape(x, y, f, inequalities, (above - below) / 2)

    def _affordable_grid(self) -> int:
        if not self._campaign.suite.testbed.definitions:
            return _FINEST  # a built-in problem
        seconds = max(self.record["seconds"] - self.record["solver_seconds"], 1e-6)
        side = math.isqrt(int(_SAMPLING_SECONDS * len(self.history["x"]) / seconds))
        return min(side, _FINEST) if side >= _COARSEST else 0

    def _title(self) -> str:
        (label, problem), settings = self._job, self._campaign.settings
        conditions = ["restricted"] * settings.restricted + settings.conditions()
        words = ", ".join([f"{problem.dimension}-D", f"instance {problem.instance}", *conditions])
        return f"{label} on {self.record['function_name']} of {settings.suite}, {words}"

    def _result(self) -> str:
        return f"{describe_result(self.record)}; {self.record['reason']}"


def run_one(
    solver: str | Solver | type[Solver] | Mapping[str, Any],
    function: int | str | None = None,
    dimension: int | None = None,
    instance: int = 1,
    *,
    suite: str | Suite | None = None,
    **settings: Any,
) -> SingleRun:
    """Make one run in this process, equal to the one that a campaign makes, and store nothing.

    Breakpoints work, and an exception of the solver or the problem reaches the caller.

    Args:
        solver: A name, a `Solver` class or object, or a table as in a campaign file. An object
            is copied first, as in a campaign.
        function: Its number or name. It may be left out if the suite has only one.
        dimension: It may be left out if the function has only one.
        instance: Outside bbob-constrained, the number of an independent run.
        suite: A name, "file.py:NAME" or a `Suite`. The default is bbob-constrained.
        **settings: As in `run`: `budget` (per dimension), `budget_unit`, `seed`, `target`,
            `patience`, `max_restarts`, `restricted`, `feasible_only`, `yes_or_no`, `noise`,
            `digits`, `box`, `start` and `trace`, which is on by default here.

    Raises:
        ValueError: For what a campaign refuses, and if the arguments select several runs.
    """
    for key in settings.keys() & _NO_SETTINGS.keys():
        raise CampaignError(f"run_one takes no {key}: {_NO_SETTINGS[key]}")

    def argument(key: str) -> str:
        return "solver" if "solver" in key else key[:-1] if key in _NO_SETTINGS else key

    problem = {"functions": function, "dimensions": dimension, "instances": instance}
    given = {"solvers": [solver], "suite": suite, "trace": True} | problem | settings
    request = validate({k: v for k, v in given.items() if v is not None}, argument)
    (label, maker, options), *others = request.solvers[0].makers()
    if others:
        raise CampaignError("run_one makes one run: give one value for each option, not a grid")
    campaign = _plan(request, label)
    (job,) = campaign.jobs()
    for obstacle in campaign.settings.obstacles(label, maker.cannot_work_under):
        warnings.warn(obstacle, stacklevel=2)
    return SingleRun(campaign, job, partial(make_solver, maker, options))


def _plan(request: Request, label: str) -> Campaign:
    """Unlike `plan`, it pickles nothing, so the run sees the caller's own objects."""
    if isinstance(request.suite, Suite):
        suite = SuiteChoice(testbed_of(request.suite), Recipe(IN_PYTHON))
    else:
        suite = choose_suite(request.suite)
    selection = select(suite.testbed, (request.functions, request.dimensions, request.instances))
    for key, chosen in selection:
        if key != "shard" and not chosen.isdigit():
            raise CampaignError(f"run_one makes one run: choose one {key[:-1]} of {chosen}")
    settings = settings_of(request, suite.testbed)
    return check(Campaign(settings, suite, {label: [selection]}, [], request.trace))
