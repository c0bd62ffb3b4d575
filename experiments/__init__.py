"""Campaigns of solvers on suites: `run`, `run_one`, a user's own `Suite`, and the command."""

from importlib import import_module
from typing import TYPE_CHECKING

from .suites import Benchmark, Suite

if TYPE_CHECKING:
    from .api import run
    from .single_run import SingleRun, run_one

__all__ = ["Benchmark", "SingleRun", "Suite", "run", "run_one"]

# A worker imports this package too, and needs nothing of what coordinates it.
_LAZY = {"run": ".api", "run_one": ".single_run", "SingleRun": ".single_run"}


def __getattr__(name: str) -> object:
    if name in _LAZY:
        return getattr(import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
