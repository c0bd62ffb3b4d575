"""What is public, line by line. A release may add to the list, but never take from it."""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from numpy.random import default_rng

import cocons
from cocons.experiments import cli, run_one
from cocons.experiments.planning.campaign import Request
from cocons.solvers import Problem, Solver, parts
from cocons.solvers.registry import BUILT_IN, load_solver

LISTED = Path(__file__).with_name("public_surface.txt")
PACKAGES = ["preprocess", "postprocess", "solvers", "solvers.parts", "experiments"]
FAMILIES = ["kramer", "lagrangian", "lccmsa", "sqp", "de", "mages", "active_set", "sacobra"]


def parameters(function):
    """Names in order, with * before those that must be named and ? after optional ones."""
    words = [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "?" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]
    return f"({', '.join(words)})"


def describe(name, thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        yield name
        return
    yield name + parameters(Solver.__init__ if thing is Solver else thing)
    for key, member in vars(thing).items():
        if not key.startswith("_") and inspect.isfunction(member):
            yield f"{name}.{key}{parameters(member)}"
        elif not key.startswith("_") and isinstance(member, property):
            yield f"{name}.{key}"


def documented_attributes():
    """Those that a class does not declare as a method or property, on real objects."""
    problem = Problem(sum, lambda x: [x[0]], [1.0, 2.0], n_constraints=1, budget=9)
    problem.evaluate([problem.x0])
    objects = {
        "Problem": (
            problem,
            "x0 dimension lower upper n_constraints n_equalities equality_tolerance linear "
            "integrality keep_feasible joint",
        ),
        "Problem.best": (problem.best, "x f g violation"),
        "Solver": (load_solver("al-cma")(), "name family needs cannot_work_under"),
        "parts.AdaptivePenalty": (parts.AdaptivePenalty(1, 2, 2.0), "coefficients"),
        "parts.AugmentedLagrangian": (parts.AugmentedLagrangian(2, 1), "gamma omega chi"),
        "parts.BoundsAsConstraints": (
            parts.BoundsAsConstraints(problem),
            "start scales dimension n_constraints f",
        ),
        "parts.Cma": (parts.Cma(problem.x0, problem.x0, default_rng(1)), "mean popsize"),
    }
    for owner, (thing, names) in objects.items():
        yield from (f"solvers.{owner}.{name}" for name in names.split() if hasattr(thing, name))
    one = run_one("random-search", function=1, dimension=2, budget=5)
    yield from (
        f"experiments.SingleRun.{name}" for name in dir(one) if name in vars(one) and name[0] != "_"
    )


def surface():
    yield f"cocons: {' '.join(cocons.__all__)}"
    yield from documented_attributes()
    for package in PACKAGES:
        module = importlib.import_module(f"cocons.{package}")
        for name in module.__all__:
            yield from describe(f"{package}.{name}", getattr(module, name))
    for family in FAMILIES:
        names = importlib.import_module(f"cocons.solvers.{family}").__all__
        yield f"solvers.{family}: {' '.join(names)}"
    for name in BUILT_IN:
        yield " ".join([f"solver {name}:", *load_solver(name)().options])
    for name, command in typer.main.get_command(cli._app).commands.items():
        flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        yield " ".join([f"cocons {name}:", *(flag for flag in flags if flag.startswith("--"))])
    yield f"campaign file: {' '.join(Request.model_fields)}"


def test_the_public_surface_is_the_listed_one():
    assert list(surface()) == LISTED.read_text("utf-8").splitlines()


@pytest.mark.parametrize("package", ["cocons", *(f"cocons.{name}" for name in PACKAGES)])
def test_dir_lists_the_public_names(package):
    module = importlib.import_module(package)
    assert set(module.__all__) <= set(dir(module))


def test_importing_cocons_loads_nothing_until_it_is_used():
    code = "import sys, cocons; print('numpy' in sys.modules, cocons.minimize.__name__)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False", "minimize"]
    assert re.match(r"\d+\.\d+", cocons.__version__)
    assert cocons.Solver is Solver and cocons.run is cocons.experiments.run
    assert cocons.load is cocons.postprocess.load


def test_the_command_and_its_workers_start_without_scipy_or_pycma():
    modules = "cocons.experiments.cli, cocons.experiments.running.worker"
    code = f"import sys, {modules}; print(*{{'numpy', 'scipy', 'cma'}} & sys.modules.keys())"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["numpy"]


if __name__ == "__main__":  # writes the list anew: see that the difference only adds to it
    LISTED.write_text("\n".join(surface()) + "\n", "utf-8")
