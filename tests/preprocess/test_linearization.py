import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cocons.preprocess import linearize


@given(seed=st.integers(0, 2**32), n=st.integers(1, 8))
def test_linear_constraints_are_recovered_at_any_scale(seed, n):
    rng = np.random.default_rng(seed)
    scales = 10.0 ** rng.integers(-8, 9, 4)
    A, b = rng.standard_normal((4, n)) * scales[:, None], rng.standard_normal(4) * scales
    fit = linearize(
        lambda y: A[:3] @ y - b[:3], rng.normal(0, 9, n), h=lambda y: A[3] @ y - b[3], rng=rng
    )
    c = fit.constraints
    assert fit.is_linear
    assert_allclose((np.vstack([c.A_ub, c.A_eq]) - A) / scales[:, None], 0, atol=1e-11)
    assert_allclose((np.append(c.b_ub, c.b_eq) - b) / scales, 0, atol=1e-10)


def test_the_misfit_of_each_constraint():
    def g(y):
        return [y[0], 7.0, y[0] + 0.1 * y[1] ** 2, y[0] ** 2]

    fit = linearize(g, [0, 0], samples=5000, rng=1)
    assert not fit.is_linear
    # 0.1·y² has variance 0.02, which no line explains.
    assert_allclose(fit.misfit, [0, 0, (0.02 / 1.02) ** 0.5, 1], rtol=0.05)


def test_samples_are_counted_and_stay_within_the_bounds():
    seen = []

    def g(y):
        seen.append(y)
        return y.sum() - 1

    lower, upper = [0, 0.3, -np.inf], [1e-3, 0.3, 0]
    c = linearize(g, [0, 0, 0], lower=lower, upper=upper, rng=1).constraints
    assert len(seen) == 10 * (3 + 1)
    assert (np.clip(seen, lower, upper) == seen).all()
    assert_allclose(c.A_ub, [[1, 0, 1]], atol=1e-9)
    assert_allclose(c.b_ub, [0.7])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"samples": 3}, "at least 4"),
        ({"scale": 0}, "positive"),
        ({"centre": [0, np.inf]}, "finite"),
        ({"g": lambda y: np.nan}, "g is NaN"),
    ],
)
def test_bad_input_is_explained(arguments, words):
    with pytest.raises(ValueError, match=words):
        linearize(**{"g": np.sum, "centre": [0, 0], **arguments})


def test_a_vectorized_function_is_called_once_and_gives_the_same_fit():
    calls = []

    def g(Y):
        calls.append(Y.shape)
        return Y[..., 0] + 2 * Y[..., 1] - 3

    together = linearize(g, [0, 0], rng=1, vectorized=True).constraints
    assert calls == [(30, 2)]
    assert together.A_ub.tolist() == linearize(g, [0, 0], rng=1).constraints.A_ub.tolist()
    with pytest.raises(ValueError, match="a row for each sample"):
        linearize(lambda y: y[0], [0, 0], vectorized=True)
