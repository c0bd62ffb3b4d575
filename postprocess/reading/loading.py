"""Turns what the user names (campaigns, COCO folders, archives, online data) into results."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from ..analysis.results import Results
from ..analysis.runs import SolverRuns
from ..analysis.suite_facts import COCO_SUITE, Suite
from ..errors import ReportError
from . import archives, labels, matching, references
from .batches import solvers_of
from .campaign_folders import Campaign
from .coco_files import ResultFolder, read_outside
from .folders import Folder
from .labels import Names, Renaming
from .online import fetch

Sources: TypeAlias = str | Path | Sequence[str | Path]


def load(
    sources: Sources,
    *,
    online: bool = False,
    solvers: Names = None,
    rename: Renaming = None,
    skip_damaged: bool = False,
) -> Results:
    """Read campaign folders, COCO folders and .tgz or .zip archives, all of one suite.

    Args:
        sources: One path or several.
        online: Look up a source that is no path in COCO's online archive.
        solvers: Keep only these, in this order.
        rename: New labels by old ones.
        skip_damaged: Leave out unfinished or damaged runs of data from elsewhere, with a note.

    Raises:
        ReportError: If a source is missing, damaged or of another suite, or there is no run.
    """
    with opened(sources, online, solvers, rename, skip_damaged) as results:
        return results


@contextmanager
def opened(
    sources: Sources, online: bool, solvers: Names, rename: Renaming, skip_damaged: bool
) -> Iterator[Results]:
    """Like `load`, but the files of unpacked archives last until the block ends."""
    names = [sources] if isinstance(sources, str | Path) else sources
    if not names:
        raise ReportError("name at least one campaign, COCO folder or archive")
    distinct = {os.path.realpath(name): os.fspath(name) for name in names}
    shown = ", ".join(distinct.values())
    with tempfile.TemporaryDirectory(prefix="cocons-") as scratch:
        try:
            found = [
                _locate(name, Path(scratch, str(number)), online)
                for number, name in enumerate(distinct.values())
            ]
            suite, read = _read(found, skip_damaged)
            chosen = labels.choose(labels.distinct(read), solvers, rename)
            if not any(solver.runs for solver in chosen):
                raise ReportError(f"no run has ended yet in {shown}")
            if suite.simulations:
                chosen = references.judged(chosen, suite)
        except MemoryError:
            raise ReportError(f"there is too little memory for {shown}; name less data") from None
        yield Results(suite, chosen)


def _read(found: list[Campaign | Folder], skip_damaged: bool) -> tuple[Suite, list[SolverRuns]]:
    """Outside data is read first, so that a message can name the suite that it really has."""
    folders = [source for source in found if isinstance(source, Folder)]
    campaigns = [source for source in found if isinstance(source, Campaign)]
    outside = solvers_of([(folder, _read_outside(folder, skip_damaged)) for folder in folders])
    suite = matching.common_suite(campaigns, folders)
    own = [solver for campaign in campaigns for solver in campaign.read(suite)]
    if not suite.is_coco:
        edits = matching.edits(campaigns)
        own = [replace(s, remarks=[*s.remarks, *edits]) for s in matching.numbered_alike(own)]
    order = [
        source.shown if isinstance(source, Folder) else source.folder.shown for source in found
    ]
    return suite, sorted([*own, *outside], key=lambda solver: order.index(solver.source))


def _locate(name: str, scratch: Path, online: bool) -> Campaign | Folder:
    path = Path(os.path.realpath(name))
    if not os.path.exists(path):
        if not online:
            raise ReportError(
                f"{name} does not exist; to look it up in COCO's online archive, add --online"
            )
        name, path = fetch(name)
    if path.is_dir():
        # Inside a campaign, the manifest is needed to know of failed and missing runs.
        if path.name == "data" and (campaign := Campaign.at(_parent(path, 1))):
            return campaign
        if path.parent.name == "data":
            campaign = Campaign.at(_parent(path, 2), only=path.name)
            if campaign and campaign.solver_folders():
                return campaign
        folder = Folder(path, name)
        return Campaign.at(replace(folder, limited=False)) or folder
    if archives.stem(path.name) == path.name:
        raise ReportError(f"{name} is neither a folder nor a {', '.join(archives.SUFFIXES)} file")
    scratch.mkdir()
    archives.unpack(path, name, scratch)
    folder = Folder(scratch, name)
    inside = [folder / child.name for child in scratch.iterdir() if child.name != "__MACOSX"]
    return Campaign.at(folder) or (len(inside) == 1 and Campaign.at(inside[0])) or folder


def _parent(path: Path, levels: int) -> Folder:
    return Folder(path.parents[levels - 1], str(path.parents[levels - 1]), limited=False)


def _read_outside(folder: Folder, skip_damaged: bool) -> list[ResultFolder]:
    files = folder.files()
    for file in (file for file in files if file.name == "manifest.json"):
        if Campaign.at(inner := Folder(file.parent, folder.name(file.parent))):
            raise ReportError(f"{folder.shown} contains the campaign {inner.shown}; name that one")
    found = read_outside(folder, Suite.named(COCO_SUITE), skip_damaged)
    if not found:
        packed = any(archives.stem(file.name) != file.name for file in files)
        raise ReportError(
            f"{folder.shown} holds no campaign and no COCO data (.info files)"
            + "; name the archives in it instead" * packed
        )
    if not any(result.runs for result in found):
        raise ReportError(f"no run in {folder.shown} is whole: {found[0].left_out[0]}")
    return found
