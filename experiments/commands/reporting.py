"""`cocons report` and `cocons export`. They import postprocess late, since it is heavy."""

import gc
import os
import webbrowser
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

from ..errors import CampaignError
from ..storage.assembly import assemble
from ..storage.folder import Folder
from . import flags
from .display import Display
from .flags import argument, flag

Sources = Annotated[
    list[str] | None, argument("[DIR]...", "Campaigns, COCO folders, .tgz or .zip files.")
]
ReportOutput = Annotated[
    Path | None, flag("--output DIR", "[default: DIR/report for one campaign, else report]")
]
Pdf = Annotated[bool, flag("--pdf", "Also write the figures as PDF.")]
Online = Annotated[bool, flag("--online", "Fetch names that are no path from COCO's archive.")]
ExportOutput = Annotated[Path | None, flag("--output DIR", "[default: DIR/export]")]
Solvers = Annotated[list[str] | None, flag("--solvers LIST", "Only these labels, in this order.")]
Rename = Annotated[list[str] | None, flag("--rename OLD=NEW", "Another label; may be repeated.")]
Budget = Annotated[
    float | None,
    flag("--budget NUMBER", "Compare up to this budget per dimension, in the folders' unit."),
]
Reference = Annotated[
    list[str] | None, flag("--reference LIST", "Add shipped runs, such as al-cma,mm-al, or all.")
]
SkipDamaged = Annotated[
    bool, flag("--skip-damaged", "Leave out unfinished or damaged runs of others' data.")
]


def report_command(
    sources: Sources = None,
    output: ReportOutput = None,
    jobs: flags.Jobs = None,
    no_cocopp: flags.NoCocopp = False,
    pdf: Pdf = False,
    online: Online = False,
    open_browser: flags.Open = False,
    solvers: Solvers = None,
    rename: Rename = None,
    budget: Budget = None,
    skip_damaged: SkipDamaged = False,
    reference: Reference = None,
) -> None:
    """Write the report of campaigns, finished or not, and of other people's COCO data."""
    display, sources = Display(), sources or []
    gc.set_threshold(100_000)  # the runs are many small objects that stay to the end
    if output is None:
        alone = len(sources) == 1 and Folder(Path(sources[0])).manifest_file.is_file()
        output = Path(sources[0], "report") if alone else Path("report")
    index = report(
        sources,
        output,
        display,
        jobs=jobs,
        cocopp=not no_cocopp,
        pdf=pdf,
        online=online,
        solvers=solvers or None,
        rename=rename,
        budget=budget,
        skip_damaged=skip_damaged,
        reference=reference,
    )
    show_report(index, open_browser, display)


def export_command(
    path: flags.CampaignFolder,
    output: ExportOutput = None,
    solvers: Solvers = None,
    rename: Rename = None,
) -> None:
    """Pack each solver's data in the form that COCO's data archive takes."""
    from ...postprocess import export_archive

    display = Display()
    with assembled([path], display):
        archives = export_archive(
            path,
            output or path / "export",
            notify=display.say,
            solvers=solvers or None,
            rename=rename,
        )
    for archive in archives:
        display.say(f"Wrote {archive}")


def show_report(index: Path, open_browser: bool, display: Display) -> None:
    display.say(f"Report: {index}", "bold")
    if open_browser and not webbrowser.open(index.resolve().as_uri()):
        display.warn("no browser was found: open the report yourself")


def report(
    sources: Sequence[str],
    output: Path,
    display: Display,
    scope: Mapping[str, Collection[tuple[int, int, int]]] | None = None,
    **options: Any,
) -> Path:
    """The options are those of `write_report`. A `scope` limits one campaign to those runs."""
    from ...postprocess import write_report
    from ...postprocess.reading.scope import ScopedFolder

    with assembled(sources, display):
        covered = sources if scope is None else ScopedFolder(sources[0], scope)
        return write_report(covered, output, notify=display.say, **options)


@contextmanager
def assembled(sources: Sequence[str | Path], display: Display) -> Iterator[None]:
    """Assemble each campaign among the sources, live or killed, and hold its data still."""
    from ...postprocess import ReportError

    with ExitStack() as stack:
        for path in sorted({_campaign_of(Path(source).resolve()) for source in sources}):
            folder = Folder(path)
            if folder.manifest_file.is_file() and folder.database.is_file():
                if os.access(path, os.W_OK):
                    stack.enter_context(folder.frozen(display.say))
                    with folder.store() as store:
                        assemble(folder, store)
                else:
                    display.warn(f"{folder} is read-only, so runs not yet in data/ are left out")
        try:
            yield
        except ReportError as error:
            raise CampaignError(str(error)) from None


def _campaign_of(path: Path) -> Path:
    """DIR, if the path is DIR/data or DIR/data/<solver>."""
    for data in (path, path.parent):
        if data.name == "data" and not Folder(path).database.is_file():
            return data.parent
    return path
