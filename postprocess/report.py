"""Writes a report folder: the overview first, then the exports and cocopp's pages."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

import filelock

from .analysis.results import Results
from .analysis.runs import COUNTS
from .errors import ReportError, writing_to
from .pages import cocopp_pages
from .pages.staging import fingerprint
from .reading.loading import Sources, opened
from .writing import tables
from .writing.figures import plot_ecdf_panels
from .writing.overview import Overview, views

_TABLES = ("runtimes.csv", "art.csv", "art.tex")
_OWN = ("index.html", "assets", "cocopp", "cocopp.log", "figures", *_TABLES)
_HIDDEN = ".cocons-report"
"""Marks a folder as a report, and holds its lock and its unfinished parts."""


def write_report(
    sources: Sources,
    output: str | Path,
    *,
    jobs: int | None = None,
    cocopp: bool = True,
    pdf: bool = False,
    online: bool = False,
    notify: Callable[[str], None] | None = None,
) -> Path:
    """Compare the solvers of all sources, and return the path of the report's `index.html`.

    Args:
        sources: Campaign folders, COCO folders and .tgz or .zip archives.
        output: The report's folder. An earlier report in it is replaced.
        jobs: How many processes run cocopp; by default one for each core, up to four.
        cocopp: Whether to make cocopp's pages, which exist only for bbob-constrained.
        pdf: Whether to write the ECDFs and cocopp's figures as PDF too.
        online: Look up a source that is no path in COCO's online archive.
        notify: Receives a line at each stage.

    Raises:
        ReportError: If the data cannot be read or compared, or the output cannot be written.
    """
    if jobs is not None and jobs < 1:
        raise ReportError(f"jobs={jobs} is too few; use at least 1")
    say = notify or (lambda message: None)
    with opened(sources, online=online) as results:
        uncut, compared = results.shared(budget=False), results.shared()
        overview = Overview(results, uncut, compared)
        for note in compared.notes:
            say(note)
        with writing_to(Path(output)), _claim(Path(output)) as folder:
            version = metadata.version("cocopp"), _own_code()
            stamp = fingerprint(uncut._solvers, results.targets, version)
            pages, figures = folder.part("cocopp", stamp), folder.part("figures", stamp)
            overview.write_assets(folder.scratch / "assets")
            folder.publish(folder.scratch / "assets", "assets")
            _write_tables(results, compared, folder)
            if pdf and not figures.exists():
                _write_figures(uncut, folder.scratch / "figures")
                folder.publish(folder.scratch / "figures", "figures", stamp)

            def write_index(about_cocopp: Mapping[str, str] | str) -> None:
                page = overview.html(about_cocopp, sorted(f.name for f in figures.glob("*.pdf")))
                (folder.scratch / "index.html").write_text(page, "utf-8", errors="replace")
                folder.publish(folder.scratch / "index.html", "index.html")

            index = folder.path / "index.html"
            reusable = pages.exists() and (not pdf or any(pages.rglob("*.pdf")))
            if cocopp and results._suite.is_coco and not reusable:
                write_index("They are being made. Reload this page when the command has ended.")
                say(f"The overview is ready: {index}")
                say("Making cocopp's pages…")
                try:
                    made = cocopp_pages.make_pages(
                        uncut._solvers,
                        folder.scratch / "cocopp",
                        folder.path / "cocopp.log",
                        jobs=jobs or _cores(),
                        pdf=pdf,
                    )
                except BaseException:
                    write_index("They failed or were interrupted. Ask for the report again.")
                    raise
                folder.publish(made, "cocopp", stamp)
            elif cocopp and reusable:
                say("The data is unchanged, so cocopp's pages are kept.")
            write_index(cocopp_pages.links(pages) if pages.exists() else "They were not asked for.")
    return index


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
def _claim(output: Path) -> Iterator[_ReportFolder]:
    hidden = output / _HIDDEN
    if not hidden.exists() and (taken := [name for name in _OWN if (output / name).exists()]):
        raise ReportError(
            f"{output / taken[0]} is not from a cocons report and would be replaced; "
            "choose another output"
        )
    hidden.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(hidden / "lock").acquire(timeout=0)
    except filelock.Timeout:
        raise ReportError(f"another process is writing the report {output}; wait for it") from None
    with lock:
        folder = _ReportFolder(output)
        shutil.rmtree(folder.scratch, ignore_errors=True)
        folder.scratch.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder.scratch, ignore_errors=True)


def _write_tables(results: Results, compared: Results, folder: _ReportFolder) -> None:
    tables.write_runtimes(results, folder.scratch / "runtimes.csv")
    tables.write_art(results, folder.scratch / "art.csv")
    tables.write_latex(compared, folder.scratch / "art.tex")
    for name in _TABLES:
        folder.publish(folder.scratch / name, name)


def _write_figures(results: Results, folder: Path) -> None:
    """COCO's suite gets a panel for each dimension, the others one for each problem."""
    parts, target = views(results), None
    if not results._suite.is_coco:
        target, names = results.targets[-1], results.functions
        parts = {
            f"{names[f]}, {n}-D": results.select(functions=[f], dimensions=[n])
            for f, n in sorted({(f, n) for _, n, f, _ in results._cells()})
        }
    for count in COUNTS:
        file = folder / f"ecdf-{count.replace('+', '')}.pdf"
        plot_ecdf_panels(results, parts, file, target, count)


def _own_code() -> list[bytes]:
    """The code that shapes the slow parts, so that an upgrade makes them anew."""
    modules = "pages/staging", "pages/cocopp_worker", "pages/cocopp_pages", "writing/figures"
    return [(Path(__file__).parent / f"{name}.py").read_bytes() for name in modules]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
