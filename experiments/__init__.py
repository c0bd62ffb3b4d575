"""Campaigns of solvers on suites: `run`, a user's own `Suite`, and the `cocons` command."""

from typing import TYPE_CHECKING

from .suites import Benchmark, Suite

if TYPE_CHECKING:
    from .api import run

__all__ = ["Benchmark", "Suite", "run"]


def __getattr__(name: str) -> object:
    # A worker imports this package too, and needs nothing of what coordinates it.
    if name == "run":
        from .api import run

        return run
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
