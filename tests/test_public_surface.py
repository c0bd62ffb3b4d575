"""What is public, line by line. A release may add to the list, but never take from it."""

import importlib
import inspect
from pathlib import Path

import typer

from cocons.experiments import cli
from cocons.experiments.planning.campaign import Request
from cocons.solvers.registry import BUILT_IN, load_solver

LISTED = Path(__file__).with_name("public_surface.txt")
PACKAGES = ["preprocess", "postprocess", "solvers", "experiments"]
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
    yield name + parameters(thing)
    for key, member in vars(thing).items():
        if not key.startswith("_") and inspect.isfunction(member):
            yield f"{name}.{key}{parameters(member)}"
        elif not key.startswith("_") and isinstance(member, property):
            yield f"{name}.{key}"


def surface():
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
