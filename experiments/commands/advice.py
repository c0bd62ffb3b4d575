"""What a solver's author is told to do next: where a run failed, and how to repeat it."""

import re
import shlex
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from ...solvers.registry import BUILT_IN
from ..planning.campaign import Campaign, Job, Request, settings_of
from ..planning.campaign_file import shipped_names
from ..planning.recipes import OBJECT
from ..planning.selection import numbers
from ..planning.source_files import is_installed
from ..planning.suite_choice import IN_PYTHON
from ..storage.folder import Folder
from ..storage.store import Failed
from ..storage.tally import Tally
from ..suites import BBOB

_FRAME = re.compile(r'^[ |]+File "([^<].*)", line (\d+),? in (.+)$', re.MULTILINE)
_PACKAGES = ("experiments", "solvers", "preprocess")
_REFERENCES = ("al-cma", "mm-al", "lccmsa", "sqp-cma")
_SHIPPED_DIMENSIONS = {2, 3, 5, 10}


def place(failed: Failed) -> str | None:
    """The innermost line of the user's code in a traceback, or in the report of a crash."""
    text = failed.traceback
    if failed.error.startswith("ProblemError"):  # its cause has the problem's own function
        text = text.rpartition("The above exception was the direct cause")[0] or text
    frames = _FRAME.findall(text)
    if "most recent call first" not in text:
        frames.reverse()
    # A solver may be installed, and then is known by its method.
    solvers = {file for file, _, function in frames if function == "solve"}
    own = [frame for frame in frames if _is_users(Path(frame[0]))]
    for file, line, function in own or [frame for frame in frames if frame[0] in solvers]:
        path = Path(file)
        shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
        return f"{shown}:{line}, in {function}"
    return None


def repetition(job: Job, folder: Folder) -> str:
    """The command that repeats one run of a folder. For an object, it is a call in Python."""
    manifest = folder.manifest()
    suite, (number, dimension, instance) = manifest.testbed(), job.problem
    function = number if suite.name == BBOB else suite.names[number]
    spec = manifest.own_suite.spec if manifest.own_suite else suite.name
    if spec != IN_PYTHON and OBJECT not in manifest.solvers[job.label].source:
        problem = f"--dimensions {dimension} --instances {instance} --debug".split()
        words = [_argument(folder), "--solvers", job.label, "--functions", str(function), *problem]
        return f"cocons run {shlex.join(words)}"
    usual = settings_of(Request(), suite).as_keys() | {"budget": None}
    given = {"function": function, "dimension": dimension, "instance": instance}
    given |= {k: value for k, value in manifest.settings.as_keys().items() if value != usual[k]}
    words = [f"{key}={value!r}" for key, value in given.items()]
    if suite.name != BBOB:
        words.insert(0, "suite=suite" if spec == IN_PYTHON else f"suite={spec!r}")
    return f"run_one(solver, {', '.join(words)})"


def reference_command(campaign: Campaign, folder: Folder) -> str | None:
    """The report that sets a user's own solver beside the shipped runs, if these are comparable."""
    settings, solvers = campaign.settings, folder.manifest().solvers
    plain = not (settings.restricted or settings.conditions())
    own = any(solvers[label].spec not in BUILT_IN for label in campaign.selections)
    names = [name for name in _REFERENCES if name not in solvers]
    dimensions = {n for s in campaign.distinct_selections() for n in numbers(s.dimensions)}
    if settings.suite == BBOB and plain and own and names and dimensions & _SHIPPED_DIMENSIONS:
        return f"cocons report {shlex.quote(_argument(folder))} --reference {','.join(names)}"
    return None


def hint(tally: Tally, label: str, goals: Sequence[float]) -> str | None:
    """The usual mistakes of a solver's author."""
    count = tally.counts[label]
    if count.constrained and count.without_g == count.constrained:
        return "has never called problem.g, so it knows nothing of the constraints."
    if 2 * count.lost > count.constrained and not tally.solved(label, goals[-1])[0]:
        return (
            f"began at a feasible point, yet found no feasible one or ended among infeasible ones "
            f"in {count.lost} of {count.constrained} runs. Check the sign: feasible means "
            "problem.g(x) <= 0, while SciPy's 'ineq' constraints are >= 0."
        )
    return None


def _is_users(file: Path) -> bool:
    ours = (Path(__file__).parents[2] / package for package in _PACKAGES)
    libraries = (*ours, Path(sysconfig.get_path("stdlib")))
    is_library = is_installed(file) or any(map(file.is_relative_to, libraries))
    return file.is_absolute() and not is_library  # Cython's frames have relative paths


def _argument(folder: Folder) -> str:
    """Its path, in a form that cannot be taken for a flag or for a shipped campaign."""
    path = str(folder)
    unclear = path.startswith("-") or path.removesuffix(".toml") in shipped_names()
    return f"./{path}" if unclear else path
