"""`minimize`: any of the solvers on a user's own problem, with SciPy's conventions."""

import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..model.formulation import Formulation
from ..solver import Solver
from .run import Controls, SearchRun
from .scipy_calls import read_scipy_options, without_gradient
from .workers import open_backend


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    constraints: Any = (),
    bounds: Any = None,
    method: str | Solver | type[Solver] = "sqp-cma",
    max_evals: float | None = None,
    seed: int | np.random.Generator | None = None,
    callback: Callable[..., Any] | None = None,
    args: Any = (),
    options: Mapping[str, Any] | None = None,
    equality_tolerance: float = 1e-8,
    returns: str | None = None,
    workers: Any = 1,
    journal: str | os.PathLike[str] | None = None,
    integrality: ArrayLike | None = None,
    tol: float | None = None,
    max_time: float | None = None,
    disp: bool = False,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    **scipy_options: Any,
) -> OptimizeResult:
    """Minimise `fun(x, *args)` under constraints and bounds, without derivatives.

    >>> line = {"type": "ineq", "fun": lambda x: x[0] + x[1] - 2}
    >>> result = minimize(lambda x: x @ x, [50, 50], constraints=line, seed=1)
    >>> result.success, result.x.round(5).tolist()
    (True, [1.0, 1.0])

    Args:
        fun: Returns one number, or what `returns` says. None, NaN, +∞ and a masked number mark
            a failure, which counts as worse than any value.
        x0: The start, which may be infeasible. It is clipped to the bounds.
        constraints: One or several of SciPy's `LinearConstraint`, `NonlinearConstraint` and
            dicts, in which "ineq" means fun(x) ≥ 0. `fun` is never called outside those that are
            marked `keep_feasible`.
        bounds: A `Bounds`, or a (low, high) pair for all variables or for each, with None for no
            bound.
        method: A name that `cocons solvers` lists, or a `Solver` class or object.
        max_evals: The most f-calls plus g-calls, where one g-call evaluates all constraints. With
            `returns`, the most simulations. The default is 10 000 for each variable, and at least
            50 000.
        seed: Makes the result repeatable.
        callback: Gets each new best x or, if its parameter is named `intermediate_result`, an
            `OptimizeResult`, or with two parameters both. It ends the search by raising
            `StopIteration` or returning True.
        args: Further arguments of `fun`.
        options: The solver's options.
        equality_tolerance: An equality holds when it is off by at most this.
        returns: "f,g", "f,g,h", "f,h" or "f": one simulation gives the objective, inequalities
            g ≤ 0 and equalities h = 0. No point is simulated twice, except to average noise.
        workers: A number of processes, −1 for all cores, or a pool's `map`. The result is the same.
        journal: A file that gets every evaluation. The same call goes on from what it holds.
        integrality: Which variables are whole numbers.
        tol: Gains in f below tol·max(|f|, 1) are not worth going on for.
        max_time: The seconds after which no further evaluation is begun.
        disp: Show a progress line on standard error.
        jac: Not used, except that with True `fun` returns its value and a gradient.
        hess: Not used. `scipy.optimize.minimize` passes it to its `method`.
        hessp: Not used, like `hess`.
        **scipy_options: The options of SciPy's own methods. `maxfev` and `maxfun` limit
            `max_evals`, `maxiter` allows 2(n + 1) evaluations for each iteration in n variables,
            and `ftol` and `fatol` set `tol`. Those for steps and output, such as `xtol`, `gtol`,
            `eps` and `iprint`, are ignored.

    Returns:
        The best evaluated feasible point or, with `success` False, the least infeasible one; under
        noise, the point that the solver recommends. It has `x`, `fun`, the largest violation
        `maxcv`, the counts `nfev`, `ngev` and `nit`, and why the search ended, as `message` and
        `status` (0 no more progress, 1 budget, 2 callback, 3 unbounded, 4 time, 5 interrupted).

    Raises:
        ValueError: For an argument or a returned value of the wrong form. Exceptions from the
            user's functions, and Ctrl-C, pass through with the best result so far as `.result`.
    """
    if not callable(fun):
        raise ValueError(f"fun is a {type(fun).__name__}: give a function of x")
    if any(given not in (None, False) for given in (jac, hess, hessp)):
        warnings.warn("minimize uses no derivatives", RuntimeWarning, stacklevel=2)
    terms = args, returns, constraints, bounds, integrality, equality_tolerance
    formulation = Formulation(without_gradient(fun, jac), x0, *terms)
    if scipy_options:
        names = list(inspect.signature(minimize).parameters)[:-1]
        n = len(formulation.x0)
        max_evals, tol = read_scipy_options(scipy_options, n, max_evals, tol, names)
    backend = open_backend(workers, formulation.simulator)
    controls = Controls(method, options, max_evals, max_time, tol, seed, callback, journal, disp)
    run = SearchRun(formulation, backend, controls)
    try:
        return run.execute(lambda message: warnings.warn(message, stacklevel=4))
    except BaseException as error:
        with suppress(Exception):  # nothing may replace the user's exception, or its own `result`
            if isinstance(getattr(error, "result", OptimizeResult()), OptimizeResult):
                error.result = result = run.so_far()  # type: ignore[attr-defined]
                if result.fun < np.inf:
                    note = "The best point so far is in this exception's .result: "
                    note += f"f = {result.fun!r}, violation {result.maxcv:.2g}"
                    error.add_note(f"{note}, x = {result.x.tolist()}")
        raise
    finally:
        if backend:
            backend.close()
