"""The state of a run of `minimize` or `Search`, behind the `Problem` that its solver gets."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.formulation import Formulation
from ..model.scipy_format import Layout
from ..model.simulator import Call, EvaluationJob, Values
from ..problem import Matrix, Vector, problem_on
from ..runtime.joint import JointState, key_of
from ..runtime.state import RunState, Wanted
from ..runtime.values import HUGE, Status, StopRun
from .store import EvaluationStore as Store


class NotInJournal(Exception):
    """The search that is being replayed has not made this evaluation."""


class UserState(RunState):
    """Draws f and g from a store, each at the price of one evaluation."""

    def __init__(self, form: Formulation, layout: Layout, store: Store, start: Vector) -> None:
        self.formulation, self.layout = form, layout
        self._store, self._whole = store, form.whole
        self._free = free = form.free
        domain = form.lower[free], form.upper[free], form.integrality[free]
        super().__init__(self._objective, self._constraints, layout.count, store.budget, domain)
        kept, linear = layout.kept(), layout.linear(start, free)
        tolerance = form.equality_tolerance
        self.problem = problem_on(self, start[free], linear, layout.equalities, tolerance)
        self.problem.keep_feasible = layout.linear_rows(kept, start, free) if kept.any() else None
        self.unclipped: dict[bytes, float] = {}  # the finite values of f that lie beyond ±HUGE
        self.errand: Callable[[], None] | None = None
        """Is run before each g-call or batch, when no worker is ahead, until it withdraws."""
        self._simulator = form.simulator
        self._check_sizes = store.evaluator.check_sizes
        fun, args, whole = self._simulator.fun, self._simulator.args, self._whole
        self._fun: Callable[[Vector], Any]
        self._fun = fun if free.all() and not args else lambda x: fun(whole(x), *args)
        self._straight_f = self._straight_g = False
        self._given: Values | None = None
        self._in_batch = False
        self._ending: str | None = None
        self._inside: Callable[[bytes], Vector] | None = None
        self._linear_rows: tuple[Matrix, Vector] | None = None
        if (form.inside or form.cheap) and layout.is_linear.any():
            self._linear_rows = layout.linear_rows(layout.is_linear, start, free)
        if inside := form.inside:
            # g and f are often asked for one after the other.
            self._inside = lru_cache(1)(lambda x: inside(form.whole(np.frombuffer(x)))[free])
            self._moves_points = True

    def g(self, x: ArrayLike) -> Vector:
        with self.lock:
            if self.errand:
                self.errand()
            values = self._call_g(self._checked(x, self._moves_points)).copy()
        return self._at_given(x, values) if self._linear_rows else values

    def batch(self, population: Matrix, wanted: Wanted, again: bool) -> tuple[Vector, Matrix]:
        with self.lock:
            if self.errand:
                self.errand()
            self._in_batch, self._ending = True, None
            try:
                f, g = super().batch(population, wanted, again)
            finally:
                self._in_batch = False
            if self._ending:
                self.end_solve(self._ending)
        return f, self._at_given(population, g) if self._linear_rows and len(g) else g

    def evaluate_for_result(self, points: Matrix, wanted: Wanted) -> Matrix:
        """g at admissible points, with all variables, that the solver has not asked for.

        Raises:
            NotInJournal: Before any call, if an earlier release wrote the journal without them.
        """
        if wanted == "g" and not self._simulator.names:  # linear constraints are free
            rows = [self.layout.assemble(x, []) for x in points if self.n_constraints]
            return np.array(rows).reshape(len(points), self.n_constraints)
        known = points[0, self._free].tobytes() in self.g_at
        call: Call = "fg" if self.joint else "g" if wanted == "g" else "f"
        at_hand = (known and self.joint) or self._store.peek(call, points[0])
        if self._store.replaying and not at_hand:
            raise NotInJournal
        wanted = "f" if known and wanted == "both" else wanted
        return UserState.batch(self, points[:, self._free], wanted, False)[1]

    def enter(self, x: Vector, values: Values) -> None:
        """Count an evaluation of the constraints that was made before this problem existed."""
        self._given = values
        try:
            self._call_g(x[self._free])
        finally:
            self._given = None

    def complete(self) -> None:
        """Spend the last evaluation on f at the best point, if that is still unknown."""
        if self.best and self.best.f == np.inf and self.evaluations < self.budget:
            self.status = self.watch = None
            self._store.close(self._whole(self.best.x))
            self._call_f(self.best.x)

    def end_solve(self, reason: str) -> None:
        """It waits for the end of a batch, which workers may have paid for already."""
        if not self._in_batch:
            super().end_solve(reason)
        self._ending = reason

    def assemble(self, x: Vector, values: Values) -> Vector:
        """g from an evaluation at x, which has all variables."""
        self._check_sizes(values)  # they may have been unknown when it was made
        return self.layout.assemble(x, values.parts)

    def clip(self, x: Vector, f: float) -> float:
        if HUGE <= abs(f) < np.inf:
            self.unclipped[x.tobytes()] = f
        return super().clip(x, f)

    def _snap(self, x: Vector) -> Vector:
        if not (inside := self._inside) or x.shape[-1:] != self.lower.shape:
            return super()._snap(x)
        rows = [inside(row.tobytes()) for row in np.atleast_2d(x)]
        return np.array(rows).reshape(x.shape)

    def _at_given(self, x: ArrayLike, g: Matrix) -> Matrix:
        """The linear constraints where the solver asked, so that it sees how far out it was."""
        assert self._linear_rows
        A, b = self._linear_rows
        given = super()._snap(np.asarray(x, dtype=float))
        g[..., self.layout.is_linear] = np.clip(given @ A.T - b, -HUGE, HUGE)
        return g

    def _dispatch(self, rows: Matrix, wanted: Wanted, again: bool) -> Iterator[Vector]:
        self._store.expect(map(self._whole, rows))
        while len(rows) and self._store.ahead and not self.status:
            try:
                count = self._order(rows, wanted, again) or 1
            except StopRun as stop:
                self.stop(stop.status)
            yield from rows[:count]
            rows = rows[count:]
        yield from rows

    def _order(self, rows: Matrix, wanted: Wanted, again: bool) -> int:
        """Order the first rows, as many as the budget is sure to cover, and return how many."""
        with_g = wanted != "f" and self.n_constraints > 0
        price = max((wanted != "g") + with_g, 1)
        count = max(self.budget - self.evaluations - 1, 0) // price  # the last may be reserved
        points = [self._whole(x) for x in rows[:count]]
        calls: list[Call] = ["g"] if with_g and self._simulator.names else []
        if wanted in ("f", "both"):
            calls.append("f")
        self._store.order([EvaluationJob(call, x) for x in points for call in calls])
        if wanted == "f if feasible":
            self._store.order([EvaluationJob("f", x) for x in points if self._is_feasible(x)])
        return len(points)

    def _is_feasible(self, x: Vector) -> bool:
        if not self.n_constraints:
            return True
        values = self._store.peek("g", x) if self._simulator.names else Values(np.nan, [])
        return values is not None and bool((self.assemble(x, values) <= 0).all())

    def _objective(self, x: Vector) -> float:
        best = self.best
        if best and best.f == np.inf and self.evaluations == self.budget and (x != best.x).any():
            self.f_evals -= 1  # the result needs the last evaluation
            self.stop(Status.BUDGET)
        if self._straight_f:  # a plain search pays nothing for the store
            value = self._fun(x)
            return value if isinstance(value, float) else self._simulator.read(value, []).f
        value = self._take("f", self._whole(x)).f
        self._straight_f = self._store.adds_nothing("f")
        return value

    def _constraints(self, x: Vector) -> Vector:
        x = self._whole(x)
        if self._straight_g:
            self._check_sizes(values := self._simulator("g", x))
            return self.layout.assemble(x, values.parts)
        if self._simulator.names:
            values = self._given or self._take("g", x)
            self._straight_g = not self._given and self._store.adds_nothing("g")
            return self.assemble(x, values)
        if self._store.deadline:
            self._take(None, x)
        return self.layout.assemble(x, [])

    def _take(self, call: Call | None, x: Vector) -> Values:
        """An evaluation from the store, or for None only a look at the clock."""
        store = self._store
        try:
            if call is None:
                store.check_time()
                return Values(np.nan, [])
            values = store.take(call, x)
        except StopRun as stop:
            self.f_evals -= call == "f"  # these calls were counted, but not made
            self.g_evals -= call in ("g", None)
            self.stop(stop.status)
        if store.journal:
            self.budget = store.budget
        return values


class JointUserState(JointState, UserState):
    """Draws f and g from a store together, at the price of one simulation."""

    def _order(self, rows: Matrix, wanted: Wanted, again: bool) -> int:
        jobs: list[EvaluationJob] = []
        new, count = set(), 0
        for x in rows:
            if again or not ((key := key_of(x)) in self._known or key in new):
                if self.f_evals + len(jobs) >= self.budget:
                    break
                jobs.append(EvaluationJob("fg", self._whole(x)))
                new.add(key_of(x))
            count += 1
        self._store.order(jobs)
        return count

    def _simulation(self, point: Vector) -> tuple[float, Vector]:
        x = self._whole(point)
        values = self._given or self._take("fg", x)
        return values.f, self.assemble(x, values) if self.n_constraints else np.empty(0)
