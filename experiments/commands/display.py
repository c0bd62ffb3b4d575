"""What the commands print. Users' text is never read as markup."""

import textwrap
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table

from ...solvers.registry import BUILT_IN
from ..planning.campaign import Campaign, Job, Settings
from ..planning.selection import ProblemSelection
from ..running.coordinator import Listener
from ..storage.folder import Folder
from ..storage.store import Failed
from ..storage.tally import Tally
from ..suites import BBOB
from ..suites.base import Testbed
from . import advice

_MOST_SHOWN = 10  # distinct warnings or errors; the folder keeps them all
_MOST_ENDINGS = 5  # reasons of one solver
_MOST_NAMED = 24  # functions


class Display(Listener):
    def __init__(self) -> None:
        plain = partial(Console, markup=False, highlight=False, emoji=False, force_jupyter=False)
        self._out, self._err = plain(), plain(stderr=True)
        if not self._out.is_terminal:
            self._out.width = 200  # a log has no margin at which to fold a table
        self._warned: set[str] = set()
        self._failing: set[str] = set()
        self._live = False

    def say(self, message: str, style: str | None = None) -> None:
        self._out.print(message, style=style, soft_wrap=True)

    def warn(self, message: str) -> None:
        console = self._out if self._live else self._err
        console.print(f"warning: {message}", style="yellow", soft_wrap=True)

    def error(self, message: str) -> None:
        self._err.print(f"error: {' '.join(message.splitlines())}", style="red", soft_wrap=True)

    def table(self, title: str, header: list[str], rows: list[list[str]]) -> None:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for k, name in enumerate(header):
            table.add_column(name, justify="right" if k else "left", overflow="fold")
        for row in rows:
            table.add_row(*row)
        self.say(f"\n{title}", "bold")
        self._out.print(table)

    def glossary(self, title: str, entries: list[tuple[str, list[str]]]) -> None:
        self.say(title, "bold")
        wrapper = textwrap.TextWrapper(max(self._out.width, 60), subsequent_indent=" " * 22)
        for name, lines in entries:
            for k, line in enumerate(lines):
                wrapper.initial_indent = f"  {'' if k else name:<18}  "
                self.say(wrapper.fill(line))
        self.say("")

    def announce(self, campaign: Campaign, folder: Folder | None, tally: Tally) -> None:
        settings, total = campaign.settings, tally.total()
        where = f"into {folder}" if folder else "in this process, and storing nothing"
        self.say(f"Running {', '.join(campaign.selections)} {where}", "bold")
        notes = ["restricted"] * settings.restricted + settings.conditions()
        unit = " simulations" * (settings.budget_unit == "simulations")
        selections = campaign.distinct_selections()
        problems = f"the problems of {len(selections)} selections"
        if len(selections) == 1:
            problems = _describe(selections[0], campaign.suite.testbed)
        suite = settings.suite + (f" ({', '.join(notes)})" if notes else "")
        budget = f"budget {settings.budget:g} x dimension{unit}"
        self.say(f"{suite}: {problems}; {budget}; seed {settings.seed}")
        if total.done:
            self.say(f"{total.done} of {total.expected} runs are already done")
        for variant in campaign.variants if total.missing else ():
            for obstacle in settings.obstacles(variant.label, variant.cannot_work_under):
                self.warn(obstacle)

    def solver_warning(self, label: str, message: str) -> None:
        if message in self._warned or len(self._warned) > _MOST_SHOWN:
            return
        self._warned.add(message)
        full = len(self._warned) > _MOST_SHOWN
        self.warn("runs.jsonl holds further warnings" if full else f"{label}: {message}")

    def failure(self, job: Job, failed: Failed, folder: Folder) -> None:
        """Show a solver's first failure at once, so that nobody waits for days to hear of it."""
        if job.label not in self._failing:
            self._failing.add(job.label)
            advised = _about_failure(job, failed, folder, "  ")
            self.warn(f"{job.label} failed on {job.where()}: {failed.error}\n{advised}")

    @contextmanager
    def progress(self, tally: Tally) -> Iterator[Callable[[int], None]]:
        """A bar on a terminal, and elsewhere lines at growing intervals."""
        start = time.monotonic()
        due, had_workers = 0.0, True
        self._live = self._out.is_terminal
        columns = BarColumn(), TextColumn("{task.description}", markup=False)
        bar = Progress(*columns, console=self._out, auto_refresh=False, disable=not self._live)
        task = bar.add_task("", total=tally.total().expected)

        def show(note: str) -> None:
            total = tally.total()
            ended = total.expected - total.missing
            text = f"{ended}/{total.expected} runs"
            text += f", {total.failed} failed" if total.failed else ""
            text += f", {duration(time.monotonic() - start)} so far{note}"
            if self._live:
                bar.update(task, completed=ended, description=text, refresh=True)
            else:
                self.say(text)

        def update(workers: int) -> None:
            nonlocal due, had_workers
            elapsed = time.monotonic() - start
            if had_workers != bool(workers):
                had_workers, due = bool(workers), 0.0
            if elapsed < due or not tally.total().missing:
                return
            left = tally.timings.seconds_left(workers)
            note = "" if left is None else f", about {duration(left)} left"
            show(note if workers else ", waiting: the cluster has no worker")
            cost = time.monotonic() - start - elapsed  # it grows with the campaign
            due = elapsed + (50 * cost if self._live else min(max(5.0, elapsed / 5), 600.0))

        try:
            if self._live:
                bar.start()
            yield update
            show("")
        finally:
            if self._live:
                bar.stop()
            self._live = False

    def summary(self, campaign: Campaign, tally: Tally, folder: Folder | None) -> None:
        goals = targets(campaign.settings)
        whole = not any(selection.shard for selection in campaign.distinct_selections())
        self.counts(tally, goals[-1])
        if tally.knows_optima and whole:
            self.reached(tally.reached(goals))
        self.endings(tally)
        if folder:
            self.failures(tally, folder)
        for variant in campaign.variants:
            own = variant.recipe.spec not in BUILT_IN
            if own and (hint := advice.hint(tally, variant.label, goals)):
                self.say(f"\nHint: {variant.label} {hint}", "yellow")
        if not folder:
            return
        self.say(f"\nData: {folder.path / 'data'}")
        for label in sorted(tally.printed):
            self.say(f"What {label} has printed: {folder.log(label)}")
        if whole and (command := advice.reference_command(campaign, folder)):
            self.say(f"Compare with the shipped reference runs: {command}")

    def endings(self, tally: Tally) -> None:
        if any(tally.endings.values()):
            self.say("\nWhy solve() ended, restarts included", "bold")
        for label in tally.counts:
            if endings := tally.endings[label]:
                self.say(f"  {label}: {list_endings(endings)}")
        for label, count in tally.counts.items():
            if count.non_finite:
                runs = f"in {count.non_finite} of {count.done} runs; each ended a solve()"
                what = f"{label} proposed points that are not finite {runs}"
                self.say(f"warning: {what}, so look for an overflow or a NaN", "yellow")

    def counts(self, tally: Tally, target: float) -> None:
        rows = []
        for label, count in tally.counts.items():
            solved = "{} of {}".format(*tally.solved(label, target)) if tally.knows_optima else "-"
            figures = count.done, count.failed, count.missing
            rows.append([label, *map(str, figures), solved, duration(count.seconds)])
        self.table("Runs", ["solver", "done", "failed", "missing", "solved", "time"], rows)
        known = f"functions, in each dimension, on which a run has reached {target:g}"
        unknown = "see the report, which takes an unknown optimum from the best run"
        self.say(f"Solved: {known if tally.knows_optima else unknown}.")

    def reached(self, shares: Mapping[str, Mapping[int, float]]) -> None:
        dimensions = sorted({dimension for row in shares.values() for dimension in row})
        rows = [
            [label, *(f"{row[d]:.2f}" if d in row else "-" for d in dimensions)]
            for label, row in shares.items()
        ]
        self.table("Share of targets reached", ["solver", *(f"{d}-D" for d in dimensions)], rows)

    def failures(self, tally: Tally, folder: Folder) -> None:
        if not tally.errors:
            return
        self.say(f"\nFailed runs: {tally.errors.total()}", "bold red")
        for (label, error), count in tally.errors.most_common(_MOST_SHOWN):
            self.say(f"  {count} x {label}: {error}")
            self.say(_about_failure(*tally.examples[label, error], folder, "      "))
        files = folder.path / "data" / "*" / "failures.jsonl"
        self.say(f"Their tracebacks are in {files}. Running the campaign again tries them again.")


def targets(settings: Settings) -> Sequence[float]:
    """The report's targets, by which the terminal judges runs too."""
    from ...postprocess.analysis.suite_facts import DEFAULT_ERROR, SuiteFacts

    return SuiteFacts.named(settings.suite, settings.target or DEFAULT_ERROR).targets


def describe_result(record: Mapping[str, Any]) -> str:
    result = "no feasible point"
    if record["error"] is not None:
        result = f"error {record['error']:.2g}"
    elif record["best_violation"] == 0 and record["best_f"] is not None:
        result = f"f = {record['best_f']:.6g}"
    return f"{result} after {record['f_evals']} f-calls and {record['g_evals']} g-calls"


def list_endings(endings: Mapping[str, int]) -> str:
    shown = Counter(endings).most_common(_MOST_ENDINGS)
    if rest := sum(endings.values()) - sum(count for _, count in shown):
        shown.append(("further reasons", rest))
    return "; ".join(f"{count} x {reason}" for reason, count in shown)


def _about_failure(job: Job, failed: Failed, folder: Folder, indent: str) -> str:
    place = f"{indent}at {found}\n" if (found := advice.place(failed)) else ""
    return f"{place}{indent}repeat this run with: {advice.repetition(job, folder)}"


def _describe(selection: ProblemSelection, suite: Testbed) -> str:
    functions = selection.functions
    if suite.name != BBOB:
        names = [suite.names[k] for k in sorted({k for k, _ in selection.cells(suite)})]
        functions = ",".join(names[:_MOST_NAMED])
        functions += f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    shard = "; shard {}/{}".format(*selection.shard) if selection.shard else ""
    sizes, instances = selection.dimensions, selection.instances
    return f"functions {functions}; dimensions {sizes}; instances {instances}{shard}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.0f} s"
