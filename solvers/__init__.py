"""Solvers for constrained black-box problems, the adapter for one, `minimize` and `Search`."""

from importlib import import_module
from typing import TYPE_CHECKING

from .problem import Problem
from .solver import Solver

if TYPE_CHECKING:
    from .frontend.minimization import minimize
    from .frontend.search import Search

__all__ = ["Problem", "Search", "Solver", "minimize"]


def __getattr__(name: str) -> object:
    # These two need SciPy, whose import would slow down every command and every worker.
    if module := {"minimize": "minimization", "Search": "search"}.get(name):
        return getattr(import_module(f".frontend.{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
