"""Writes a report folder: the overview first, then the exports and cocopp's pages."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import metadata
from pathlib import Path

import filelock

from .analysis.results import run_set
from .errors import ReportError, writing_to
from .pages import cocopp_pages
from .pages.cocopp_pages import fingerprint
from .reading.labels import Names, Renaming
from .reading.loading import Sources, opened
from .reading.parallel import cores
from .writing import downloads
from .writing.figures import write_figures
from .writing.overview import Overview

_OWN = ("index.html", "assets", "cocopp", "cocopp.log", "figures", *downloads.FIRST)
_MOST_JOBS = 4  # each cocopp worker loads all data, and the first has over a quarter of the work
_HIDDEN = ".cocons-report"  # marks a folder as a report, and holds its lock and unfinished parts


def write_report(
    sources: Sources,
    output: str | Path,
    *,
    jobs: int | None = None,
    cocopp: bool = True,
    pdf: bool = False,
    online: bool = False,
    notify: Callable[[str], None] | None = None,
    solvers: Names = None,
    rename: Renaming = None,
    budget: float | None = None,
    skip_damaged: bool = False,
    reference: Names = None,
) -> Path:
    """Compare the solvers of all sources, and return the path of the report's `index.html`.

    Args:
        sources: Campaign folders, COCO folders and .tgz or .zip archives. With `reference`, there
            may be none.
        output: The report's folder. An earlier report in it is replaced.
        jobs: How many processes read and run cocopp; by default one for each core, up to four.
        cocopp: Whether to make cocopp's pages, which exist only for bbob-constrained.
        pdf: Whether to write the figures as PDF too, cocopp's included.
        online: Look up a source that is no path in COCO's online archive.
        notify: Receives a line at each stage.
        solvers: Show only these, in this order.
        rename: New labels by old ones.
        budget: Compare up to so many f+g evaluations per dimension, or simulations if all
            campaigns count those. By default it is the smallest budget that a campaign states.
        skip_damaged: Leave out unfinished or damaged runs of data from elsewhere, with a note.
        reference: Add the shipped reference runs of these solvers, or of "all".

    Raises:
        ReportError: If the data cannot be read or compared, or the output cannot be written.
    """
    if jobs is not None and jobs < 1:
        raise ReportError(f"jobs={jobs} is too few; use at least 1")
    say, output = notify or (lambda message: None), Path(output)
    jobs = min(jobs or cores(), _MOST_JOBS)
    with opened(sources, online, solvers, rename, skip_damaged, reference, jobs) as results:
        uncut = results.shared(budget=False)
        compared = uncut.shared() if budget is None else uncut.shared(budget=float(budget))
        overview = Overview(results, uncut, compared)
        for line in [*compared.notes, *overview.contrasts()]:
            say(line)
        with writing_to(output), _claim(output, overview.downloads) as folder:
            # An upgrade makes the slow parts anew.
            code = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*/*.py"))]
            whole = run_set(uncut).solvers
            stamp = fingerprint(whole, results.targets, metadata.version("cocopp"), code)
            drawn = f"{stamp} {run_set(compared).budgets} {list(uncut.functions.values())!a}"
            pages, figures = folder.part("cocopp", stamp), folder.part("figures", drawn)
            overview.write_assets(folder.scratch / "assets")
            folder.publish(folder.scratch / "assets", "assets")
            folder.publish_tables(overview.downloads)
            if pdf and not figures.exists():
                write_figures(uncut, compared, folder.scratch / "figures")
                folder.publish(folder.scratch / "figures", "figures", drawn)

            def write_index(about_cocopp: Mapping[str, str] | str) -> None:
                page = overview.html(about_cocopp, sorted(f.name for f in figures.glob("*.pdf")))
                (folder.scratch / "index.html").write_text(page, "utf-8", errors="replace")
                folder.publish(folder.scratch / "index.html", "index.html")

            index = folder.path / "index.html"
            reusable = pages.exists() and (not pdf or any(pages.rglob("*.pdf")))
            if cocopp and run_set(results).suite.is_coco and not reusable:
                write_index("They are being made. Reload this page when the command has ended.")
                say(f"The overview is ready: {index}")
                say("Making cocopp's pages…")
                scratch, log = folder.scratch / "cocopp", folder.path / "cocopp.log"
                try:
                    made = cocopp_pages.make_pages(whole, scratch, log, jobs=jobs, pdf=pdf)
                except BaseException:
                    write_index("They failed or were interrupted. Ask for the report again.")
                    raise
                folder.publish(made, "cocopp", stamp)
            elif cocopp and reusable:
                say("The data is unchanged, so cocopp's pages are kept.")
            write_index(cocopp_pages.links(pages) if pages.exists() else "They were not asked for.")
    return index


def withdraw_report(output: Path) -> None:
    """Remove the files that a report wrote into this folder, starting with its front page."""
    if (output / _HIDDEN).is_dir():
        with writing_to(output), _claim(output, ()) as folder:
            for part in (output / name for name in (*_OWN, *folder.tables())):
                shutil.rmtree(part) if part.is_dir() else part.unlink(missing_ok=True)


class _ReportFolder:
    """Parts are made out of sight and moved in whole, so an interruption leaves none half done."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.scratch = path.absolute() / _HIDDEN / "unfinished"

    def part(self, name: str, stamp: str) -> Path:
        """A slow part's folder, which is removed if its data has changed or a file is gone."""
        part, record = self.path / name, self.path / _HIDDEN / f"{name}.stamp"
        if part.exists():
            recorded, *files = record.read_text("utf-8").split("\n") if record.exists() else [""]
            if recorded != stamp or not all((part / file).exists() for file in files):
                shutil.rmtree(part)
        return part

    def publish_tables(self, tables: Mapping[str, downloads.Download]) -> None:
        """An earlier report's tables go, even those that this one does not have."""
        for name in self.tables():
            (self.path / name).unlink(missing_ok=True)
        (self.path / _HIDDEN / "tables").write_text("\n".join(tables), "utf-8")
        for name, table in tables.items():
            table.write(self.scratch / name)
            self.publish(self.scratch / name, name)

    def tables(self) -> list[str]:
        """Those of the later tables that a report wrote here."""
        record = self.path / _HIDDEN / "tables"
        written = record.read_text("utf-8").split() if record.exists() else []
        return [name for name in downloads.LATER if name in written]

    def publish(self, made: Path, name: str, stamp: str | None = None) -> None:
        part, record = self.path / name, self.path / _HIDDEN / f"{name}.stamp"
        record.unlink(missing_ok=True)
        if part.is_dir():
            shutil.rmtree(part)
        made.replace(part)
        if stamp:
            files = (file.relative_to(part).as_posix() for file in part.rglob("*"))
            record.write_text("\n".join([stamp, *files]), "utf-8")


@contextmanager
def _claim(output: Path, tables: Iterable[str]) -> Iterator[_ReportFolder]:
    hidden, folder = output / _HIDDEN, _ReportFolder(output)
    ours = [*_OWN, *folder.tables()] if hidden.exists() else []
    for part in (output / name for name in (*_OWN, *tables) if name not in ours):
        if part.exists():
            why = f"{part} is not from a cocons report and would be replaced"
            raise ReportError(f"{why}; choose another output")
    hidden.mkdir(parents=True, exist_ok=True)
    try:
        lock: AbstractContextManager[object] = filelock.FileLock(hidden / "lock").acquire(timeout=0)
    except filelock.Timeout:
        raise ReportError(f"another process is writing the report {output}; wait for it") from None
    except (OSError, NotImplementedError):  # some cluster file systems have no locks
        lock = nullcontext()
    with lock:
        shutil.rmtree(folder.scratch, ignore_errors=True)
        folder.scratch.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder.scratch, ignore_errors=True)
