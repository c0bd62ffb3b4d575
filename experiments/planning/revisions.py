"""Revisions of the code that makes runs. A folder never mixes runs of two revisions.

Raise a number in the commit that changes runs, and only then. `.ci/revisions` checks it.
"""

from ...solvers import Solver
from ...solvers.registry import BUILT_IN

HARNESS = 1  # of what solvers share: `Problem`, restarts, seeding, built-in suites and their logs

SOLVERS = {
    "sqp-cma": 3,
    "mm-al": 2,  # differs from 1 only where a constraint is zero wherever it holds
    "dses": 2,  # differs from 1 only with `trials` above 1000
    "slsqp": 2,
    "cobyla": 2,
    "cobyqa": 2,
    "nlopt-cobyla": 2,
    "nomad": 2,
    "pycma-al": 2,
}
"""A built-in solver that is not listed has revision 1."""


def is_built_in(solver: type) -> bool:
    return solver.__module__.startswith("cocons.solvers.")


def revision_of(solver: type[Solver]) -> int:
    """A user's solver has the revision of the built-in one that it extends, or else 1."""
    names = (getattr(base, "name", "") for base in solver.__mro__ if is_built_in(base))
    return next((SOLVERS.get(name, 1) for name in names if name in BUILT_IN), 1)
