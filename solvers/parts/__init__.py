"""Parts from which to build a solver. The names in `__all__` are public, and the rest is not."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .augmented import AugmentedLagrangian
    from .bounds_as_constraints import BoundsAsConstraints
    from .cma_engine import Cma
    from .penalty import AdaptivePenalty

__all__ = ["AdaptivePenalty", "AugmentedLagrangian", "BoundsAsConstraints", "Cma"]
_MODULES = dict(
    zip(__all__, ["penalty", "augmented", "bounds_as_constraints", "cma_engine"], strict=True)
)


def __getattr__(name: str) -> object:
    # Every command and worker imports this package, and most of them need none of these.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
