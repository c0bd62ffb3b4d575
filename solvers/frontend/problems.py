"""The `Problem` that a solver gets from `minimize` and `Search`."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...preprocess.arrays import Matrix, Vector
from ..model.formulation import Formulation
from ..model.scipy_format import Layout
from ..model.simulator import Call, Job, Values
from ..problem import HUGE, Diverged, Problem, Status, StopRun, Wanted, tame
from .store import EvaluationStore

_IDLE_CALLS = 1000  # in a row at known points, beyond a few for each, show a run that is stuck
_IDLE_RUNS = 10  # that many times as many show that the solver has nothing new to try


class UserProblem(Problem):
    """Draws f and g from a ledger, each at the price of one evaluation."""

    def __init__(
        self,
        formulation: Formulation,
        layout: Layout,
        ledger: EvaluationStore,
        start: Vector,
        tol: float | None,
    ) -> None:
        self._layout, self._ledger, self._whole = layout, ledger, formulation.whole
        self._free = free = formulation.free
        kept = layout.kept()
        super().__init__(
            self._objective,
            self._constraints,
            start[free],
            n_constraints=layout.count,
            budget=ledger.budget,
            lower=formulation.lower[free],
            upper=formulation.upper[free],
            linear=layout.linear(start, free),
            n_equalities=layout.equalities,
            equality_tolerance=formulation.equality_tolerance,
            integrality=formulation.integrality[free],
            keep_feasible=layout.linear_rows(kept, start, free) if kept.any() else None,
            tol=tol,
        )
        self.unclipped: dict[bytes, float] = {}
        """The finite values of f that lie beyond ±HUGE."""
        self.heeds_tol = False
        self._simulator = formulation.simulator
        self._straight_f = self._straight_g = False
        self._given: Values | None = None
        self._in_batch = self._run_is_over = False
        self._inside: Callable[[bytes], Vector] | None = None
        self._linear_rows: tuple[Matrix, Vector] | None = None
        if inside := formulation.inside:
            # g and f are often asked for one after the other.
            self._inside = lru_cache(1)(lambda x: inside(formulation.whole(np.frombuffer(x)))[free])
            self._rounds = True
            if layout.is_linear.any():
                self._linear_rows = layout.linear_rows(layout.is_linear, start, free)

    def negligible(self, f: float) -> float:
        self.heeds_tol = True
        return super().negligible(f)

    def g(self, x: ArrayLike) -> Vector:
        values = self._call_g(self._point(x)).copy()
        return self._at_given(x, values) if self._linear_rows else values

    def enter(self, x: Vector, values: Values) -> None:
        """Count an evaluation of the constraints that was made before this problem existed."""
        self._given = values
        try:
            self._call_g(x[self._free])
        finally:
            self._given = None

    def complete(self) -> None:
        """Spend the last evaluation on f at the best point, if that is still unknown."""
        if self.best and self.best.f == math.inf and self.evaluations < self._budget:
            self._status = self._watch = None
            self._ledger.close(self._whole(self.best.x))
            self._call_f(self.best.x)

    def end_run(self) -> None:
        """End this `solve`, but not within a batch, which workers may have paid for already."""
        if not self._in_batch:
            raise Diverged
        self._run_is_over = True

    def assemble(self, x: Vector, values: Values) -> Vector:
        """g from an evaluation at x, which has all variables."""
        self._ledger.check_sizes(values)  # they may have been unknown when it was made
        return self._layout.assemble(x, values.parts)

    def _clip(self, x: Vector, f: float) -> float:
        if HUGE <= abs(f) < math.inf:
            self.unclipped[x.tobytes()] = f
        return super()._clip(x, f)

    def _snap(self, x: Vector) -> Vector:
        if not (inside := self._inside) or x.shape[-1:] != self.x0.shape:
            return super()._snap(x)
        rows = [inside(row.tobytes()) for row in np.atleast_2d(x)]
        return np.array(rows).reshape(x.shape)

    def _at_given(self, x: ArrayLike, g: Matrix) -> Matrix:
        """The linear constraints where the solver asked, so that it sees how far out it was."""
        assert self._linear_rows
        A, b = self._linear_rows
        given = Problem._snap(self, np.asarray(x, dtype=float))
        g[..., self._layout.is_linear] = np.clip(given @ A.T - b, -HUGE, HUGE)
        return g

    def _batch(self, population: Matrix, wanted: Wanted, again: bool) -> tuple[Vector, Matrix]:
        self._in_batch, self._run_is_over = True, False
        try:
            f, g = super()._batch(population, wanted, again)
        finally:
            self._in_batch = False
        if self._run_is_over:
            raise Diverged
        return f, self._at_given(population, g) if self._linear_rows and len(g) else g

    def _dispatch(self, rows: Matrix, wanted: Wanted, again: bool) -> Iterator[Vector]:
        self._ledger.expect(map(self._whole, rows))
        while len(rows) and self._ledger.ahead and not self._status:
            try:
                count = self._order(rows, wanted, again) or 1
            except StopRun as stop:
                self._status = stop.status
                raise
            yield from rows[:count]
            rows = rows[count:]
        yield from rows

    def _order(self, rows: Matrix, wanted: Wanted, again: bool) -> int:
        """Order the first rows, as many as the budget is sure to cover, and return how many."""
        with_g = wanted != "f" and self.n_constraints > 0
        price = max((wanted != "g") + with_g, 1)
        count = max(self._budget - self.evaluations - 1, 0) // price  # the last may be reserved
        points = [self._whole(x) for x in rows[:count]]
        calls: list[Call] = ["g"] if with_g and self._simulator.names else []
        if wanted in ("f", "both"):
            calls.append("f")
        self._ledger.order([Job(call, x) for x in points for call in calls])
        if wanted == "f if feasible":
            self._ledger.order([Job("f", x) for x in points if self._is_feasible(x)])
        return len(points)

    def _is_feasible(self, x: Vector) -> bool:
        if not self.n_constraints:
            return True
        values = self._ledger.peek("g", x) if self._simulator.names else Values(math.nan, [])
        return values is not None and bool((self.assemble(x, values) <= 0).all())

    def _objective(self, x: Vector) -> float:
        best = self.best
        if best and best.f == math.inf and self.evaluations == self._budget and (x != best.x).any():
            self.f_evals -= 1  # the result needs the last evaluation
            self._refuse()
        if self._straight_f:  # a plain search pays nothing for the ledger
            value = self._simulator.fun(self._whole(x), *self._simulator.args)
            return value if isinstance(value, float) else self._simulator.read(value, []).f
        value = self._take("f", self._whole(x)).f
        self._straight_f = self._ledger.adds_nothing("f")
        return value

    def _constraints(self, x: Vector) -> Vector:
        x = self._whole(x)
        if self._straight_g:
            return self.assemble(x, self._simulator("g", x))
        if self._simulator.names:
            values = self._given or self._take("g", x)
            self._straight_g = not self._given and self._ledger.adds_nothing("g")
            return self.assemble(x, values)
        if self._ledger.deadline:
            self._take(None, x)
        return self._layout.assemble(x, [])

    def _take(self, call: Call | None, x: Vector) -> Values:
        """An evaluation from the ledger, or for None only a look at the clock."""
        ledger = self._ledger
        try:
            if call is None:
                ledger.check_time()
                return Values(math.nan, [])
            values = ledger.take(call, x)
        except StopRun as stop:
            self._status = stop.status
            self.f_evals -= call == "f"  # these calls were counted, but not made
            self.g_evals -= call in ("g", None)
            raise
        if ledger.journal:
            self._budget = ledger.budget
        return values


class JointProblem(UserProblem):
    """One simulation gives f and g, and is made once. The budget counts simulations."""

    joint = True

    def __init__(
        self,
        formulation: Formulation,
        layout: Layout,
        ledger: EvaluationStore,
        start: Vector,
        tol: float | None,
    ) -> None:
        super().__init__(formulation, layout, ledger, start, tol)
        self._f = lambda x: self._latest
        self._latest = math.nan
        self._known: dict[bytes, tuple[float, Vector]] = {}
        self._free_calls = self._idle = 0

    @property
    def evaluations(self) -> int:
        return self.f_evals

    def _calls(self) -> int:
        return self.f_evals + self._free_calls

    def _admit(self, needs: int) -> None:
        if self._status or self.f_evals >= self._budget:
            self._refuse()

    def _call_f(self, point: Vector) -> float:
        return self._look_up(point)[0]

    def _call_g(self, point: Vector) -> Vector:
        return self._look_up(point)[1]

    def _seen(self, x: Vector) -> tuple[float, Vector]:
        return self._known.get(_key(x)) or super()._seen(x)

    def _dispatch(self, rows: Matrix, wanted: Wanted, again: bool) -> Iterator[Vector]:
        for x in super()._dispatch(rows + 0.0, wanted, again):
            if again:
                self._simulate(x)
            yield x

    def _order(self, rows: Matrix, wanted: Wanted, again: bool) -> int:
        jobs: list[Job] = []
        new, count = set(), 0
        for x in rows:
            if again or not ((key := _key(x)) in self._known or key in new):
                if self.f_evals + len(jobs) >= self._budget:
                    break
                jobs.append(Job("fg", self._whole(x)))
                new.add(_key(x))
            count += 1
        self._ledger.order(jobs)
        return count

    def _look_up(self, point: Vector) -> tuple[float, Vector]:
        if not (known := self._known.get(_key(point))):
            return self._simulate(point + 0.0)
        self._free_calls += 1
        self._idle += 1
        runs, calls = divmod(self._idle, _IDLE_CALLS + 4 * len(self._known))
        if runs >= _IDLE_RUNS or (runs and self.f_evals >= self._budget):
            self._status = self._status or (Status.STALLED if self.affords(1) else Status.BUDGET)
        if self._status:
            self._refuse()
        if not calls:
            self.end_run()
        return known

    def _simulate(self, point: Vector) -> tuple[float, Vector]:
        self._admit(1)
        x = self._whole(point)
        values = self._given or self._take("fg", x)
        self._idle, g = 0, np.empty(0)
        if self.n_constraints:
            self.g_evals += 1
            g, excess = tame(self.assemble(x, values))
            self._g_at = {point.tobytes(): (g, excess)}
        self._latest = values.f
        known = self._known[_key(point)] = self._clip(point, values.f), g
        Problem._call_f(self, point)
        return known


def _key(point: Vector) -> bytes:
    return (point + 0.0).tobytes()  # −0 is the same point as 0
