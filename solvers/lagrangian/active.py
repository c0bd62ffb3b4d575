"""The (1+1)-CMA-ES with active constraint handling of Arnold and Hansen (GECCO 2012)."""

import math
from collections import deque
from typing import Annotated

import numpy as np
from pydantic import Field

from ..parts.bounds import BoundsAsConstraints
from ..parts.feasibility import find_feasible
from ..problem import Mask, Problem, Vector
from ..solver import Solver
from .cma_solvers import FAMILY

_TARGET_RATE, _RATE_MEMORY = 2 / 11, 1 / 12  # P_target and c_P


class ActiveDistribution:
    """Steps σ·A·z, where A learns from successes, bad failures and violated constraints."""

    def __init__(self, dimension: int, n_constraints: int, beta: float | None = None) -> None:
        self.n = dimension
        self.beta = 0.1 / (dimension + 2) if beta is None else beta
        self.sigma = 1.0
        self.a = np.eye(dimension)
        self._success_rate = _TARGET_RATE
        self._path = np.zeros(dimension)
        self._normals = np.zeros((n_constraints, dimension))

    def avoid(self, z: Vector, violated: Mask) -> None:
        """Shrink along each violated constraint's normal v, a fading mean of violating steps."""
        v = self._normals[violated]
        v += (self.a @ z - v) / (self.n + 2)
        self._normals[violated] = v
        w = np.linalg.solve(self.a, v.T)
        self.a -= self.beta / len(v) * v.T @ (w / (w * w).sum(axis=0)).T

    def adapt_sigma(self, success: bool) -> None:
        """The success rule, which sees feasible offspring only."""
        self._success_rate += _RATE_MEMORY * (success - self._success_rate)
        excess = (self._success_rate - _TARGET_RATE) / (1 - _TARGET_RATE)
        self.sigma *= math.exp(excess / (1 + self.n / 2))

    def reward(self, z: Vector) -> None:
        """Widen along the path of successful steps."""
        c = 2 / (self.n + 2)
        self._path = (1 - c) * self._path + math.sqrt(c * (2 - c)) * (self.a @ z)
        self._rank_one(np.asarray(np.linalg.solve(self.a, self._path)), 2 / (self.n**2 + 6))

    def punish(self, z: Vector) -> None:
        """Shrink along a particularly bad step, but never so far that A becomes singular."""
        rate = 0.4 / (self.n**1.6 + 1)
        self._rank_one(z, -rate / max(1.0, rate * (2 * float(z @ z) - 1)))

    def _rank_one(self, w: Vector, rate: float) -> None:
        """A·Aᵀ becomes (1 − rate)·A·Aᵀ + rate·(A·w)(A·w)ᵀ."""
        square = float(w @ w)
        stretch = (math.sqrt(1 + rate * square / (1 - rate)) - 1) / square
        self.a = math.sqrt(1 - rate) * (self.a + stretch * (self.a @ w)[:, None] * w)


class Active1p1(Solver):
    """An elitist CMA-ES that learns to sample along the constraints (Arnold and Hansen 2012)."""

    name = "active-1p1"
    family = FAMILY
    needs = "constraint signs, a feasible start (finds one)"

    beta: Annotated[float, Field(gt=0, lt=1)] | None = None
    """How much a violation shrinks the distribution. None means 0.1/(n + 2)."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        space = BoundsAsConstraints(problem)
        x = find_feasible(problem, rng)
        ancestors = deque([space.f(x)], maxlen=5)
        steps = ActiveDistribution(space.dimension, space.n_constraints, self.beta)
        ties = 0
        while True:
            for _ in range(10 * space.dimension):
                z = rng.standard_normal(space.dimension)
                y = x + steps.sigma * space.scales * (steps.a @ z)
                violated = space.g(y) > 0
                if violated.any():
                    steps.avoid(z, violated)
                    continue
                f = space.f(y)
                steps.adapt_sigma(f <= ancestors[-1])
                if f <= ancestors[-1]:
                    ties = ties + 1 if ancestors[-1] - f <= 1e-15 * abs(f) else 0
                    x = y
                    ancestors.append(f)
                    steps.reward(z)
                elif len(ancestors) == 5 and f > ancestors[0]:
                    steps.punish(z)
            lengths = np.linalg.svd(steps.a, compute_uv=False)
            condition = (lengths[0] / max(lengths[-1], 1e-20 * lengths[0])) ** 2
            if problem.tracing:
                problem.trace(sigma=steps.sigma, condition=condition, f=ancestors[-1])
            if ties > 10 + 2 * space.dimension:
                return "the objective is flat"
            if steps.sigma * lengths[0] < 1e-13:
                return "the step size has converged"
            if steps.sigma * lengths[0] > 1e30:
                return "the step size has diverged"
            if condition > 1e26:
                return "the covariance matrix has degenerated"
