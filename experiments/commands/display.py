"""What the commands print. Users' text is never read as markup."""

import textwrap
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table

from ..planning.campaign import Campaign, Job
from ..planning.selection import numbers
from ..storage.folder import Folder
from ..storage.outcomes import Failed
from ..storage.tally import Tally
from ..suites import BBOB

_MOST_SHOWN = 10  # distinct warnings or errors; the folder keeps them all


class Display:
    def __init__(self) -> None:
        self._out, self._err = (
            Console(markup=False, highlight=False, emoji=False, stderr=stderr)
            for stderr in (False, True)
        )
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
        indent = " " * 22
        for name, lines in entries:
            margin = f"  {name:<18}  "
            for line in lines:
                self.say(
                    textwrap.fill(
                        line,
                        max(self._out.width, 60),
                        initial_indent=margin,
                        subsequent_indent=indent,
                    )
                )
                margin = indent
        self.say("")

    def announce(self, campaign: Campaign, folder: Folder, tally: Tally) -> None:
        settings, selection, total = campaign.settings, campaign.selection, tally.total()
        functions = selection.functions
        if settings.suite != BBOB:
            functions = ",".join(campaign.suite.names[k] for k in numbers(functions))
        self.say(f"Running {', '.join(v.label for v in campaign.variants)} into {folder}", "bold")
        self.say(
            f"{settings.suite}{' (restricted)' if settings.restricted else ''}: functions "
            f"{functions}; dimensions {selection.dimensions}; instances {selection.instances}; "
            f"budget {settings.budget:g} x dimension; seed {settings.seed}"
            + ("; shard {}/{}".format(*selection.shard) if selection.shard else "")
        )
        if total.done:
            self.say(f"{total.done} of {total.expected} runs are already done")

    def solver_warning(self, label: str, message: str) -> None:
        if message in self._warned or len(self._warned) > _MOST_SHOWN:
            return
        self._warned.add(message)
        full = len(self._warned) > _MOST_SHOWN
        self.warn("runs.jsonl holds further warnings" if full else f"{label}: {message}")

    def failure(self, job: Job, failed: Failed) -> None:
        """Show a solver's first failure at once, so that nobody waits for days to hear of it."""
        if job.label not in self._failing:
            self._failing.add(job.label)
            where = "function {}, {}-D, instance {}".format(*job.problem)
            self.warn(f"{job.label} failed on {where}: {failed.error}")

    @contextmanager
    def progress(self, tally: Tally) -> Iterator[Callable[[int], None]]:
        """A bar on a terminal, and elsewhere lines at growing intervals."""
        start = time.monotonic()
        due = 0.0
        self._live = self._out.is_terminal
        columns = BarColumn(), TextColumn("{task.description}", markup=False)
        bar = Progress(*columns, console=self._out, auto_refresh=False, disable=not self._live)
        task = bar.add_task("", total=tally.total().expected)

        def update(workers: int) -> None:
            nonlocal due
            elapsed, total = time.monotonic() - start, tally.total()
            if not self._live and elapsed < due and total.missing:
                return
            text = f"{total.expected - total.missing}/{total.expected} runs"
            text += f", {total.failed} failed" if total.failed else ""
            text += f", {duration(elapsed)} so far"
            if total.missing and (left := tally.seconds_left(workers)) is not None:
                text += f", about {duration(left)} left"
            if self._live:
                completed = total.expected - total.missing
                bar.update(task, completed=completed, description=text, refresh=True)
            elif total.missing or not workers:
                self.say(text)
                due = elapsed + min(max(5.0, elapsed / 5), 600.0)

        try:
            if self._live:
                bar.start()
            yield update
            update(0)
        finally:
            if self._live:
                bar.stop()
            self._live = False

    def counts(self, tally: Tally) -> None:
        rows = []
        for label in dict.fromkeys(label for label, _ in tally.counts):
            total = tally.total(label)
            figures = total.done, total.failed, total.missing, total.solved
            rows.append([label, *map(str, figures), duration(total.seconds)])
        self.table("Runs", ["solver", "done", "failed", "missing", "solved", "time"], rows)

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
        self.say(
            f"Their tracebacks are in {folder.path / 'data' / '*' / 'failures.jsonl'}. "
            "The same `cocons run` command tries them again."
        )


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.0f} s"
