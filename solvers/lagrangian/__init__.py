"""Augmented Lagrangians and penalties for CMA-ES, after Dufossé and Hansen (2021)."""

from .active import Active1p1
from .cma_solvers import (
    AlCma,
    AlCmaOld,
    AlCmaSingle,
    AlCmaSingleOld,
    MmAl,
    PenaltyLinear,
    PenaltyQuadratic,
)

__all__ = ["Active1p1", "AlCma", "AlCmaOld", "AlCmaSingle", "AlCmaSingleOld", "MmAl"]
__all__ += ["PenaltyLinear", "PenaltyQuadratic"]
