"""What `scipy.optimize.minimize` and its wrappers pass to a `method`, in our own terms."""

from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..model.simulator import is_failure
from ..solver import abridged, suggest

_EVALUATIONS = ("maxfev", "maxfun", "maxeval", "max_nfev")
_TOLERANCES = ("ftol", "fatol", "f_tol")
# These tune the steps, tests and output of SciPy's own methods, and say nothing of the problem.
_STEPS = ("eps", "finite_diff_rel_step", "rhobeg", "adaptive", "maxcor", "maxls")
_TESTS = ("xtol", "xatol", "xrtol", "gtol", "catol", "barrier_tol")
_IGNORED = (*_STEPS, *_TESTS, "iprint", "verbose", "return_all")


def read_scipy_options(
    options: Mapping[str, Any], dimension: int, max_evals: Any, tol: Any, arguments: list[str]
) -> tuple[Any, Any]:
    """`max_evals` and `tol`, given SciPy's names for them. The tightest of the budgets holds.

    An iteration is taken to cost what a gradient of f and g by differences costs.
    """
    budgets = []
    for name, value in options.items():
        if name not in (*_EVALUATIONS, "maxiter", *_TOLERANCES, *_IGNORED):
            raise TypeError(f"minimize has no argument {name!r}: {suggest(name, arguments)}")
        if name in _IGNORED or (limit := read_limit(name, value)) is None:
            continue
        if name in _TOLERANCES:
            tol = value
        elif limit < np.inf:
            budgets.append(max(limit * (2 * dimension + 2 if name == "maxiter" else 1), 2))
    if budgets and (max_evals is None or isinstance(max_evals, Real)):
        max_evals = min(budgets if max_evals is None else [float(max_evals), *budgets])
    return max_evals, tol


def read_limit(name: str, value: object) -> float | None:
    if value is not None and not (isinstance(value, Real) and float(value) >= 0):
        raise ValueError(f"{name} is {abridged(value)}: give a number from 0 up, or None")
    return None if value is None else float(value)


def without_gradient(fun: Callable[..., Any], jac: Any) -> Callable[..., Any]:
    """`fun` as a function that returns its value alone, whatever `jac` says of it."""
    if type(fun).__name__ == "MemoizeJac":  # SciPy's wrapper for jac=True, which None breaks
        fun, jac = fun.fun, True  # type: ignore[attr-defined]
    return partial(_value_only, fun) if jac is True else fun


def _value_only(fun: Callable[..., Any], *arguments: Any) -> Any:
    if is_failure(pair := fun(*arguments)):
        return pair
    if not (isinstance(pair, tuple | list) or np.ndim(pair)):
        fix = "with jac=True, return the value and the gradient"
        raise ValueError(f"fun returned {abridged(pair)}: {fix}")
    return pair[0]
