"""Revisions of the code that makes runs. A folder never mixes runs of two revisions.

Raise a number in the commit that changes runs, and only then. `.ci/revisions` checks it.
"""

from ...solvers import Solver

HARNESS = 1
"""Of all that solvers share: `Problem`, restarts, seeding, the built-in suites and their logs."""

SOLVERS = {
    "sqp-cma": 3,
    "al-cma": 1,
    "al-cma-old": 1,
    "al-cma-single": 1,
    "al-cma-single-old": 1,
    "mm-al": 2,  # differs from 1 only where a constraint is zero wherever it holds
    "penalty-linear": 1,
    "penalty-quadratic": 1,
    "active-1p1": 1,
    "lccmsa": 1,
    "lccmsa-relin": 1,
    "death-penalty": 1,
    "dynamic-penalty": 1,
    "dses": 2,  # differs from 1 only with `trials` above 1000
    "tses": 1,
    "bmo": 1,
    "dmo": 1,
    "correlated-es": 1,
    "meta-es": 1,
    "mm-es": 1,
    "cma-death": 1,
    "cma-check": 1,
    "cma-repair": 1,
    "cma-metamodel": 1,
    "consade": 1,
    "echt-de": 1,
    "eps-deag": 1,
    "eps-mag-es": 1,
    "bp-eps-mag-es": 1,
    "active-set-es": 1,
    "sacobra": 1,
    "slsqp": 2,
    "cobyla": 2,
    "cobyqa": 2,
    "nlopt-cobyla": 2,
    "nomad": 2,
    "pycma-al": 2,
    "random-search": 1,
}


def is_built_in(solver: type) -> bool:
    return solver.__module__.startswith("cocons.solvers.")


def revision_of(solver: type[Solver]) -> int:
    """A user's solver has the revision of the built-in one that it extends, or else 1."""
    names = (getattr(base, "name", "") for base in solver.__mro__ if is_built_in(base))
    return next((SOLVERS[name] for name in names if name in SOLVERS), 1)
