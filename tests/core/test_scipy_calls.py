"""`minimize` as the `method` of `scipy.optimize.minimize`."""

import numpy as np
import pytest
import scipy.optimize

from cocons.solvers import minimize

pytestmark = pytest.mark.filterwarnings("ignore:minimize uses no derivatives")


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2


def through_scipy(fun=bowl, jac=None, **options):
    options = {"seed": 1, "method": "al-cma"} | options
    return scipy.optimize.minimize(fun, [0, 0], method=minimize, jac=jac, options=options)


@pytest.mark.parametrize(
    ("options", "evaluations"),
    [
        ({"maxfev": 21}, 21),
        ({"maxfun": 21, "maxiter": None, "xtol": 1e-3, "eps": 1e-8, "iprint": -1}, 21),
        ({"maxiter": 4}, 24),
        ({"maxiter": 4, "maxfev": 99, "max_evals": 13}, 13),
        ({"maxiter": np.inf, "max_evals": 13}, 13),
    ],
)
def test_scipys_limits_are_budgets(options, evaluations):
    result = through_scipy(**options)
    assert (result.nfev, result.status) == (evaluations, 1)


def test_ftol_is_tol(fields):
    assert fields(through_scipy(ftol=0.1)) == fields(through_scipy(tol=0.1))


def test_a_misspelt_or_wrong_option_is_still_refused():
    with pytest.raises(TypeError, match=r"no argument 'max_eval'.*max_evals"):
        through_scipy(max_eval=9)
    with pytest.raises(ValueError, match="maxiter is 'many'"):
        through_scipy(maxiter="many")


@pytest.mark.parametrize("failure", [None, np.nan, np.ma.masked, (None, None)])
def test_a_function_with_a_gradient_may_fail(failure, fields):
    def fun(x):
        return failure if x[0] > 0.1 else (bowl(x), 2 * (x - [1, 2]))

    settings = {"method": "al-cma", "seed": 1, "max_evals": 40}
    plain = minimize(lambda x: None if x[0] > 0.1 else bowl(x), [0, 0], **settings)
    assert fields(minimize(fun, [0, 0], jac=True, **settings)) == fields(plain)
    assert fields(through_scipy(fun, jac=True, max_evals=40)) == fields(plain)


def test_a_missing_gradient_is_named():
    with pytest.raises(ValueError, match="with jac=True, return the value and the gradient"):
        minimize(bowl, [0, 0], jac=True)
