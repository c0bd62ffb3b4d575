"""The constraint-handling methods of Kramer's review of evolution strategies (2010)."""

from .cma_solvers import CmaCheck, CmaDeath, CmaMetamodel, CmaRepair
from .es_solvers import (
    Bmo,
    CorrelatedEs,
    DeathPenalty,
    Dmo,
    Dses,
    DynamicPenalty,
    MetaEs,
    MmEs,
    Tses,
)

__all__ = ["Bmo", "CmaCheck", "CmaDeath", "CmaMetamodel", "CmaRepair", "CorrelatedEs"]
__all__ += ["DeathPenalty", "Dmo", "Dses", "DynamicPenalty", "MetaEs", "MmEs", "Tses"]
