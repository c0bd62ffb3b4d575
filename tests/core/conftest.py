import numpy as np
import pytest


class Disc:
    """The point of the unit ball nearest to (1, 1, 1), as a simulator that lists its calls."""

    def __init__(self):
        self.optimum = (3**0.5 - 1) ** 2
        self.setting = {"x0": [0.1, -0.4, 0.2], "bounds": (-2, 2), "seed": 1}
        self.calls = []

    @staticmethod
    def f(x):
        return float((x - 1) @ (x - 1))

    @staticmethod
    def g(x):
        return np.array([x @ x - 1, x[0] - 1.5])

    def __call__(self, x):
        self.calls.append(tuple(x))
        return self.f(x), self.g(x)

    def joint(self, **more):
        return {"fun": self, "returns": "f,g"} | self.setting | more

    def apart(self, **more):
        def f(x):
            self.calls.append(("f", *x))
            return self.f(x)

        def slack(x):
            self.calls.append(("g", *x))
            return -self.g(x)

        return {"fun": f, "constraints": {"type": "ineq", "fun": slack}} | self.setting | more


@pytest.fixture
def disc():
    return Disc()


@pytest.fixture
def fields():
    """A result in a form that == compares."""
    return lambda result: {key: np.asarray(value).tolist() for key, value in result.items()}
