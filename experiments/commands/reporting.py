"""Calls into postprocess, on data that is up to date. It is imported late, since it is heavy."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..errors import CampaignError
from ..planning.campaign import Settings
from ..storage.assembly import assemble
from ..storage.folder import Folder
from .display import Display


def report(
    sources: Sequence[str],
    output: Path,
    display: Display,
    *,
    jobs: int | None = None,
    cocopp: bool = True,
    pdf: bool = False,
    online: bool = False,
) -> Path:
    from ...postprocess import write_report

    with _current(sources, display):
        return write_report(
            sources, output, jobs=jobs, cocopp=cocopp, pdf=pdf, online=online, notify=display.say
        )


def export(campaign: Path, output: Path, display: Display) -> list[Path]:
    from ...postprocess import export_archive

    with _current([campaign], display):
        return export_archive(campaign, output, notify=display.say)


def targets(settings: Settings) -> Sequence[float]:
    """Those of the report."""
    from ...postprocess.analysis.suite_facts import DEFAULT_ERROR, Suite

    return Suite.named(settings.suite, settings.target or DEFAULT_ERROR).targets


@contextmanager
def _current(sources: Sequence[str | Path], display: Display) -> Iterator[None]:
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
