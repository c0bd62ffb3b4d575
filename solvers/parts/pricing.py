"""For the methods that fit a schedule to their budget."""

from ..problem import Problem


def price(problem: Problem) -> int:
    """The evaluations that f and g of one point cost."""
    return 2 if problem.n_constraints and not problem.joint else 1
