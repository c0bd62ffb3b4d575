"""Linear algebra on constraints: linearisation, standard form and projections."""

# The modules import SciPy where they use it: every command and worker loads this package.

from .boundary import Plane, estimate_plane, move_support
from .constraints import EmptyFeasibleSet, IllConditioned, LinearConstraints
from .linearization import Linearization, linearize
from .projections import IterativeProjection, L1Projection, L2Projection, Projection
from .standard_form import StandardForm

__all__ = ["EmptyFeasibleSet", "IllConditioned", "IterativeProjection", "L1Projection"]
__all__ += ["L2Projection", "LinearConstraints", "Linearization", "Plane", "Projection"]
__all__ += ["StandardForm", "estimate_plane", "linearize", "move_support"]
