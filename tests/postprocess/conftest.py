import json
import shutil
import subprocess
import sys
from pathlib import Path

import cocoex
import numpy as np
import pytest

CRASHING_SOLVER = """
from cocons.solvers import Solver

class Fragile(Solver):
    name = "fragile"

    def solve(self, problem, rng):
        if problem.n_constraints == 3:
            raise RuntimeError("<i>three</i> is too many")
        while True:
            x = rng.uniform(problem.lower, problem.upper)
            problem.g(x)
            problem.f(x)
"""


USERS_SUITE = """
import numpy as np
from cocons.experiments import Benchmark, Suite
from cocons.solvers import Solver

def problem(n, f, **more):
    above_one = {"type": "ineq", "fun": lambda x: x[0] - 1}
    return Benchmark(f, x0=[8.0] * n, constraints=above_one, bounds=[(0, 9)] * n, **more)

PROBLEMS = {
    "zero": problem(1, lambda x: x[0] - 1, f_opt=0),
    "<i>un_known</i>, 5%": problem(2, lambda x: 10 * x[0]),
    "tiny": problem(2, lambda x: 1e-9 * x[0]),
    "beaten": problem(3, lambda x: x[0], f_opt=3),
}
SUITE = Suite("my <b>beams</b>", PROBLEMS)
REORDERED = Suite("my <b>beams</b>", dict(reversed(PROBLEMS.items())))

class Steps(Solver):
    name = "steps"
    steps = (8, 4, 2, 0.5, 1.005, 1)

    def solve(self, problem, rng):
        for step in self.steps:
            x = np.full(problem.dimension, float(step))
            problem.g(x)
            problem.f(x)
            problem.g(x)

class Short(Steps):
    name = "short"
    steps = (8, 1.5)
"""


def _search(problem, rng, evaluations):
    """A (1+1)-ES. It solves some of these problems and not others."""
    x, sigma = problem.initial_solution, 1.0
    problem.constraint(x)
    best = problem(x)
    while problem.evaluations + problem.evaluations_constraints < evaluations - 2:
        y = x + sigma * rng.standard_normal(len(x))
        if (problem.constraint(y) > 0).any():
            sigma *= 0.97
        elif (value := problem(y)) <= best:
            x, best, sigma = y, value, sigma * 1.4
        else:
            sigma *= 0.92
    problem(x)


def _observe(
    folder,
    *,
    seed,
    functions="13,14",
    dimensions="2,5",
    instances="1-5",
    budget=400,
    algorithm="ALG",
    restarts=1,
    repeater=False,
):
    """Log a plain COCO loop. Restarts are made inside a run, or by COCO's ExperimentRepeater."""
    suite = cocoex.Suite(
        "bbob-constrained",
        f"instances: {instances}",
        f"dimensions: {dimensions} function_indices: {functions}",
    )
    place = f"outer_folder: {folder.parent} result_folder: {folder.name}"
    observer = cocoex.Observer("bbob", f"{place} algorithm_name: {algorithm}")
    sweeps = cocoex.ExperimentRepeater(
        1e9, min_successes=999, max_sweeps=restarts if repeater else 1
    )
    while not sweeps.done(message=False):
        for problem in suite:
            problem.observe_with(observer)
            for restart in [sweeps.sweep] if repeater else range(1, restarts + 1):
                rng = np.random.default_rng([seed, restart, problem.index])
                spent = problem.evaluations + problem.evaluations_constraints
                _search(problem, rng, spent + budget * problem.dimension)
            sweeps.track(problem)
            problem.free()
    return folder.parent / Path(observer.result_folder).name


def _cocons(*arguments, cwd):
    command = [sys.executable, "-c", "from cocons.experiments.cli import main; main()", *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


@pytest.fixture(scope="session")
def observe():
    return _observe


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """Two ordinary COCO folders: f13 and f14 in 2-D and 5-D, with five instances."""
    root = tmp_path_factory.mktemp("plain")
    return [_observe(root / name, seed=seed) for seed, name in enumerate(["one", "two"])]


@pytest.fixture
def folder(plain, tmp_path):
    """A COCO folder that a test may change."""
    return shutil.copytree(plain[0], tmp_path / "one")


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    """A real campaign on f1 and f2 in 2-D, where the solver `<b>a_&b</b>` crashes on f2."""
    root = tmp_path_factory.mktemp("campaign")
    (root / "fragile.py").write_text(CRASHING_SOLVER)
    flags = "--functions 1,2 --dimensions 2 --instances 1-3 --budget 600 --jobs 1 --no-report"
    solvers = "al-cma,<b>a_&b</b>=fragile.py:Fragile"
    done = _cocons("run", *flags.split(), "--solvers", solvers, "--output", "mon été", cwd=root)
    assert (root / "mon été/data/al-cma/runs.jsonl").exists(), done.stdout + done.stderr
    return root / "mon été"


@pytest.fixture(scope="session")
def classic(tmp_path_factory):
    """A real, traced campaign on two classic problems."""
    root = tmp_path_factory.mktemp("classic")
    flags = (
        "--suite classic --functions TR2,2.40 --instances 1-6 --budget 1500 --target 1e-3 --trace "
        "--solvers al-cma,random-search --jobs 1 --no-report --output runs"
    )
    done = _cocons("run", *flags.split(), cwd=root)
    assert done.returncode == 0, done.stdout + done.stderr
    return root / "runs"


@pytest.fixture(scope="session")
def cocons():
    return _cocons


@pytest.fixture(scope="session")
def own(tmp_path_factory):
    """Campaigns on a user's suite, whose file is then gone: `exact`, and `rounded` to a digit."""
    root = tmp_path_factory.mktemp("own")
    (root / "my.py").write_text(USERS_SUITE)
    common = "run --instances 1-2 --budget 100 --target 1e-6 --max-restarts 0 --jobs 1 --no-report"
    for flags in (
        "--suite my.py:SUITE --solvers my.py:Steps,my.py:Short --output exact",
        "--suite my.py:REORDERED --solvers my.py:Steps --digits 1 --output rounded",
    ):
        done = _cocons(*common.split(), *flags.split(), cwd=root)
        assert done.returncode == 0, done.stdout + done.stderr
    (root / "my.py").unlink()
    return root


@pytest.fixture
def edited(tmp_path):
    """Copy a campaign, and let a function change its manifest."""

    def copy(source, change=lambda manifest: None, name="copy"):
        target = shutil.copytree(source, tmp_path / name)
        manifest = json.loads((target / "manifest.json").read_text("utf-8"))
        change(manifest)
        (target / "manifest.json").write_text(json.dumps(manifest))
        return target

    return copy


@pytest.fixture
def written(tmp_path):
    """Write a COCO folder from {(function, dimension): [(instance, rows of f, g, merit), ...]}."""

    def write(name, problems):
        folder = tmp_path / name
        folder.mkdir()
        for (f, n), runs in problems.items():
            stem = f"bbobexp_f{f}_DIM{n}"
            blocks = ["%\n" + "".join(f"{a} {b} {m:e}\n" for a, b, m in rows) for _, rows in runs]
            (folder / f"{stem}.dat").write_text("".join(blocks))
            listed = ", ".join(f"{i}:{rows[-1][0]}|{rows[-1][2]:.1e}" for i, rows in runs)
            (folder / f"{stem}.info").write_text(
                f"suite = 'bbob-constrained', funcId = {f}, DIM = {n}, algId = 'ALG'\n"
                f"%\n{stem}.dat, {listed}"
            )
        return folder

    return write
