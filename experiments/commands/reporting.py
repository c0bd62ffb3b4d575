"""`cocons report` and `cocons export`. They import postprocess late, since it is heavy."""

import gc
import os
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..errors import CampaignError
from ..storage.assembly import assemble
from ..storage.folder import Folder
from . import flags
from .display import Display
from .flags import argument, option

_SOURCES = "Campaigns, COCO folders, .tgz or .zip files."
_OUTPUT = "[default: DIR/report for one campaign, else report]"
_BUDGET = "Compare up to this budget per dimension, in the folders' unit."
_DAMAGED = "Leave out unfinished or damaged runs of others' data."
_REFERENCE = "Add shipped runs, such as al-cma,mm-al, or all."
_SOLVERS = option("--solvers LIST", "Only these labels, in this order.")
_RENAME = option("--rename OLD=NEW", "Another label; may be repeated.")


def report_command(
    sources: list[str] | None = argument("[DIR]...", _SOURCES, None),
    output: Path | None = option("--output DIR", _OUTPUT),
    jobs: int | None = flags.JOBS,
    no_cocopp: bool = flags.NO_COCOPP,
    pdf: bool = option("--pdf", "Also write the figures as PDF.", False),
    online: bool = option("--online", "Fetch names that are no path from COCO's archive.", False),
    open_browser: bool = flags.OPEN,
    solvers: list[str] | None = _SOLVERS,
    rename: list[str] | None = _RENAME,
    budget: float | None = option("--budget NUMBER", _BUDGET),
    skip_damaged: bool = option("--skip-damaged", _DAMAGED, False),
    reference: list[str] | None = option("--reference LIST", _REFERENCE),
) -> None:
    """Write the report of campaigns, finished or not, and of other people's COCO data."""
    sources = sources or []
    gc.set_threshold(100_000)  # the runs are many small objects that stay to the end
    if output is None:
        alone = len(sources) == 1 and Folder(Path(sources[0])).manifest_file.is_file()
        output = Path(sources[0], "report") if alone else Path("report")
    options: dict[str, Any] = {"jobs": jobs, "cocopp": not no_cocopp, "pdf": pdf, "budget": budget}
    options |= {"online": online, "skip_damaged": skip_damaged, "reference": reference}
    report(sources, output, open_browser, solvers=solvers or None, rename=rename, **options)


def export_command(
    path: Path = flags.FOLDER,
    output: Path | None = option("--output DIR", "[default: DIR/export]"),
    solvers: list[str] | None = _SOLVERS,
    rename: list[str] | None = _RENAME,
) -> None:
    """Pack each solver's data in the form that COCO's data archive takes."""
    from ...postprocess import export_archive

    display, output, solvers = Display(), output or path / "export", solvers or None
    with assembled([path], display):
        archives = export_archive(path, output, notify=display.say, solvers=solvers, rename=rename)
    for archive in archives:
        display.say(f"Wrote {archive}")


def report(
    sources: list[str], output: Path, open_browser: bool, scope: Any = None, **options: Any
) -> None:
    """The options are those of `write_report`. A `scope` limits one campaign to those runs."""
    from ...postprocess import write_report
    from ...postprocess.reading.loading import ScopedFolder

    with assembled(sources, display := Display()):
        covered = sources if scope is None else ScopedFolder(sources[0], scope)
        index = write_report(covered, output, notify=display.say, **options)
    display.say(f"Report: {index}", "bold")
    if open_browser and not webbrowser.open(index.resolve().as_uri()):
        display.warn("no browser was found: open the report yourself")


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
