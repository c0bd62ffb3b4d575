"""Constrained black-box solvers, campaigns and reports for COCO's bbob-constrained suite.

The names here are the most used ones of `cocons.solvers`, `cocons.experiments` and
`cocons.postprocess`. Each is imported at its first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .experiments import run
    from .postprocess import load
    from .solvers import Solver, minimize

    __version__: str

__all__ = ["Solver", "__version__", "load", "minimize", "run"]

_HOMES = {"Solver": "solvers", "minimize": "solvers", "run": "experiments", "load": "postprocess"}
_PACKAGES = ("experiments", "postprocess", "preprocess", "solvers")


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in _PACKAGES:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_PACKAGES})
