"""Parts from which to build a solver. The names in `__all__` are public, and the rest is not."""

from .augmented import AdaptivePenalty, AugmentedLagrangian
from .bounds import BoundsAsConstraints
from .cma_engine import Cma  # which imports pycma only when it is used

__all__ = ["AdaptivePenalty", "AugmentedLagrangian", "BoundsAsConstraints", "Cma"]
