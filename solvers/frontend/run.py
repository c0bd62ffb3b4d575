"""One search on a user's problem, from the first evaluation to the result."""

import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import count, islice
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from ..model.formulation import Formulation
from ..model.projector import extents
from ..model.scipy_format import Layout
from ..model.simulator import Call, EvaluationJob, Values
from ..problem import HUGE, Problem, Status, StopRun, Vector
from ..registry import BUILT_IN, load_solver
from ..runtime.restarts import run_solver
from ..solver import Solver, SolverError
from .cheap_first import CheapFirstState, JointCheapFirstState, KeptRegion
from .journal import Journal
from .monitor import ProgressLine, read_callback
from .outcome import Answer, conclude
from .problems import JointUserState, UserState
from .scipy_calls import read_limit
from .store import EvaluationStore
from .workers import EvaluationBackend

_PATIENCE = 100  # failures from the first call on, before a function is taken to be at fault
_WIDEST = 1000.0  # times its start is how far a variable without bounds is tried in the end
_PROBE_REACHES = (0.1, 0.3, 1.0, 1.0)  # of the range, in turn: near the start, and anywhere


class Controls(NamedTuple):
    """The arguments that `minimize` and `Search` share beside the problem, not yet checked."""

    method: object
    options: Mapping[str, Any] | None
    max_evals: object
    max_time: object
    tol: object
    seed: Any
    callback: Any
    journal: Any
    disp: bool


class SearchRun:
    """Checks its arguments when it is made, and evaluates nothing before `execute`."""

    def __init__(
        self, form: Formulation, backend: EvaluationBackend | None, given: Controls
    ) -> None:
        self._formulation, self._solver = form, _solver(given.method, given.options or {})
        budget = _budget(given.max_evals, len(form.x0), least=1 if form.joint else 2)
        self._max_time = read_limit("max_time", given.max_time)
        self._tol, self._callback = read_limit("tol", given.tol), read_callback(given.callback)
        self._rng = np.random.default_rng(given.seed)
        kept = None if given.journal is None else Journal(given.journal, form)
        self.store = EvaluationStore(form.simulator, backend, kept, budget)
        if kept:
            self._keep_seed(given.seed, kept)
        self._answer: Answer | None = None
        self._region: KeptRegion | None = None
        self._probes: list[tuple[EvaluationJob, Values]] = []
        self._progress = ProgressLine(budget, form.joint) if given.disp else None

    def execute(self, warn: Callable[[str], None]) -> OptimizeResult:
        """Search to the end. Exceptions from the user's functions pass through."""
        store, state = self.store, self._rng.bit_generator.state
        if self._max_time is not None:
            store.deadline = time.monotonic() + self._max_time
        if self._formulation.cheap:
            self._region = KeptRegion(self._formulation)
        status = self._search()
        if store.replaying and status in (Status.STRAYED, Status.BUDGET):
            fix = "its evaluations are kept, and the search starts afresh from their best point"
            warn(f"the journal was written with another solver, seed, setting or release: {fix}")
            store.start_afresh()
            self._rng.bit_generator.state = state
            status = self._search()
        # What workers have made ahead counts only if the moment of the end is chance anyway.
        with_ready = store.replaying or status in (Status.TIME, Status.INTERRUPTED)
        if self._answer:
            self._answer.state.complete()
            for message in self._answer.state.warnings:
                warn(message)
        if status in (Status.BUDGET, Status.STALLED):
            self.store.evaluator.refuse_silence(1)
        result = self._result(status, [*store.inherited, *(store.ready if with_ready else ())])
        if self._progress:
            self._progress.show(result, last=True)
        return result

    def so_far(self) -> OptimizeResult:
        """The best of all finished evaluations, for a search that has not ended by itself."""
        return self._result(Status.INTERRUPTED, [*self.store.inherited, *self.store.ready])

    def _search(self) -> Status:
        self._answer, self._probes = None, []
        try:
            start = self._working_start()
            answer = self._answer = self._set_up(start)
            problem, probes, self._probes = answer.state.problem, self._probes, []
            for job, values in probes:
                answer.state.enter(job.x, values)
            g = answer.state.seen(problem.x0)[1] if probes else problem.g(problem.x0)
            # Some solvers promise no infeasible f-call.
            if (g <= 0).all() and problem.f(problem.x0) == HUGE:
                self._leave_failure(problem, start)
            if not problem.dimension:
                return Status.STALLED
            restart = answer.before_restart
            return run_solver(self._solver, problem, self._rng, on_restart=restart)[0]
        except StopRun as stop:
            return stop.status

    def _working_start(self) -> Vector:
        """The start or, if the simulation fails there, the first point tried where it does not.

        Before that, not even the number of constraints is known.
        """
        formulation, store = self._formulation, self.store
        start = self._region.start if self._region else formulation.start
        if None not in store.evaluator.sizes and (inherited := list(store.inherited)):
            best = self._set_up(start).best(inherited)
            start = formulation.whole(best.x).copy() if best else start
            start = self._region.place(start)[0] if self._region else start
        if not (formulation.joint or formulation.simulator.names):
            return start
        call: Call = "fg" if formulation.joint else "g"
        for x in self._around(start):
            if len(self._probes) + (not formulation.joint) >= store.budget:
                break
            self._probes.append((EvaluationJob(call, x), values := store.take(call, x)))
            # It has worked if each constraint has given a number or, if there are none, f has.
            parts = [part for part in values.parts if len(part)]
            failed = any(np.isnan(part).all() for part in parts or [np.array([values.f])])
            if not failed or (call == "g" and not parts):
                return x
            self.store.evaluator.refuse_silence(_PATIENCE, call)
            self._show_progress()
            if len(self._probes) == _PATIENCE and not formulation.joint:
                break
        return start

    def _leave_failure(self, problem: Problem, start: Vector) -> None:
        """Move a start at which only f fails to a feasible point where it does not, if any."""
        for x in islice(self._around(start), 1, _PATIENCE):
            point = x[self._formulation.free]
            if (problem.g(point) <= 0).all() and problem.f(point) < HUGE:
                problem.x0 = point
                return

    def _around(self, start: Vector) -> Iterator[Vector]:
        """The start, and then other points, until it becomes hard to find new ones."""
        formulation, tried, repeats = self._formulation, {start.tobytes()}, 0
        yield start
        lower, upper = formulation.lower, formulation.upper
        extent, boxed = extents(start, lower, upper)
        for i in count():
            width = np.where(boxed, extent, extent * _WIDEST ** min(i / _PATIENCE, 1))
            reach = _PROBE_REACHES[i % len(_PROBE_REACHES)] * width
            box = np.maximum(lower, start - reach), np.minimum(upper, start + reach)
            x = self._rng.uniform(*box)
            x = self._region.place(x)[0] if self._region else formulation.admissible(x)
            if x.tobytes() not in tried:
                tried.add(x.tobytes())
                yield x
            elif (repeats := repeats + 1) > _PATIENCE + len(tried):
                return

    def _set_up(self, start: Vector) -> Answer:
        formulation = self._formulation
        sizes = self.store.evaluator.fix_sizes()
        layout = Layout(formulation.blocks, sizes, formulation.equality_tolerance)
        arguments = formulation, layout, self.store, start
        state: UserState
        if self._region:
            kind = JointCheapFirstState if formulation.joint else CheapFirstState
            state = kind(self._region, *arguments)
        else:
            state = (JointUserState if formulation.joint else UserState)(*arguments)
        answer = Answer(state, self._callback)
        state.tol, state.watch = self._tol, self._watch(answer)
        return answer

    def _watch(self, answer: Answer) -> Callable[[Vector, float], Status | None]:
        """What is done after each f-call."""
        state, monitor, equalities = answer.state, answer.monitor, answer.state.layout.equalities

        def watch(x: Vector, f: float) -> Status | None:
            # None at infeasible points proves nothing.
            if f == HUGE and (best := state.best) and best.f == HUGE and not best.violation:
                self.store.evaluator.refuse_silence(_PATIENCE)
            if state.best is not monitor.reported and (status := monitor.after_improvement()):
                return status
            if equalities:
                answer.near_misses.after_f(x, f)
            if self._progress:
                self._show_progress()
            if self._tol:
                monitor.end_level_run(f)
            return None

        return watch

    def _show_progress(self) -> None:
        if self._progress and self._progress.is_due:
            self._progress.show(self._result(Status.INTERRUPTED, []))

    def _result(self, status: Status, unused: list[tuple[EvaluationJob, Values]]) -> OptimizeResult:
        if self._answer:
            return self._answer.result(status, unused)
        calls = [job.call for job, _ in self._probes + unused]
        result = OptimizeResult(x=self._formulation.start.copy(), fun=np.nan, maxcv=np.inf)
        result.update(nfev=len(calls) - calls.count("g"), ngev=len(calls) - calls.count("f"), nit=0)
        return conclude(result, status, "No evaluation has given values yet; ", [])

    def _keep_seed(self, seed: Any, journal: Journal) -> None:
        """Without a seed, a search goes on with that of its journal."""
        seeds = [entry.notes["seed"] for entry in journal.entries if "seed" in entry.notes]
        if seed is None:
            seed = int(seeds[-1]) if seeds else secrets.randbits(32)
            self._rng = np.random.default_rng(seed)
        if isinstance(seed, Integral) and [str(seed)] != seeds[-1:]:
            self.store.notes["seed"] = str(seed)


def _solver(method: object, options: Mapping[str, Any]) -> Solver:
    if isinstance(method, str):
        return load_solver(method.lower() if method.lower() in BUILT_IN else method)(**options)
    if isinstance(method, type) and issubclass(method, Solver):
        return method(**options)
    if not isinstance(method, Solver):
        raise SolverError(f"method is {method!r}: give a solver's name, class or object")
    if options:
        raise SolverError("method is a solver object: pass the options to its constructor instead")
    return method


def _budget(max_evals: object, dimension: int, least: int) -> int:
    if max_evals is None:
        return 10_000 * max(dimension, 5)
    if not isinstance(max_evals, Real) or not least <= float(max_evals) < np.inf:
        raise ValueError(f"max_evals is {max_evals!r}: give a number of at least {least}, or None")
    return int(float(max_evals))
