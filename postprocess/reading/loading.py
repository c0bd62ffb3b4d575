"""Turns what the user names (campaigns, COCO folders, archives, online data) into results."""

import os
import shlex
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ..analysis.results import Results
from ..analysis.run_sets import RunSet
from ..analysis.runs import Note, SolverRuns
from ..analysis.suite_facts import COCO_SUITE, SuiteFacts
from ..errors import ReportError
from . import archives, judging, labels, matching, shipped
from .batches import solvers_of
from .campaign_folders import CampaignSource
from .coco_files import ResultFolder, read_outside
from .folders import SourceFolder
from .labels import Names, Renaming
from .online import fetch
from .parallel import read_all

_MOST_NAMED = 5
Sources = str | os.PathLike[str] | Sequence[str | Path]


@dataclass(frozen=True)
class ScopedFolder:
    path: str
    scope: Mapping[str, Collection[tuple[int, int, int]]]  # the runs of each label

    def __fspath__(self) -> str:
        return self.path

    def narrowed(self, solvers: Sequence[SolverRuns]) -> list[SolverRuns]:
        """The runs within the scope, with a note on what else the folder holds."""
        kept, others = [], []
        for solver in solvers:
            problems = set(self.scope.get(solver.label, ()))
            part = solver.keeping(problems)
            if solver.label in self.scope:
                kept.append(replace(part, missing=len(problems) - len(part.runs)))
            if left := len(solver.runs) - len(part.runs):
                more = " more" * (solver.label in self.scope)
                others.append(f"{left}{more} run{'s' * (left > 1)} of {solver.label}")
        others[_MOST_NAMED:] = ["runs of other solvers"] * bool(others[_MOST_NAMED:])
        note = Note(
            "This report covers the runs that the last command asked for.",
            f"The folder also holds {', '.join(others)}; "
            f"`cocons report {shlex.quote(self.path)}` covers them all.",
        )
        return [replace(s, remarks=[*s.remarks, note]) for s in kept] if others else kept


def load(
    sources: Sources = (),
    *,
    online: bool = False,
    solvers: Names = None,
    rename: Renaming = None,
    skip_damaged: bool = False,
    reference: Names = None,
) -> Results:
    """Read campaign folders, COCO folders and .tgz or .zip archives, all of one suite.

    Args:
        sources: One path or several. With `reference` there may be none.
        online: Look up a source that is no path in COCO's online archive.
        solvers: Keep only these, in this order.
        rename: New labels by old ones.
        skip_damaged: Leave out unfinished or damaged runs of data from elsewhere, with a note.
        reference: Add the shipped reference runs of these solvers, or of "all", in the dimensions
            that the sources have.

    Raises:
        ReportError: If a source is missing, damaged or of another suite, or there is no run.
    """
    with opened(sources, online, solvers, rename, skip_damaged, reference) as results:
        return results


@contextmanager
def opened(
    sources: Sources,
    online: bool,
    solvers: Names,
    rename: Renaming,
    skip_damaged: bool,
    reference: Names,
    jobs: int = 1,
) -> Iterator[Results]:
    """Like `load`, but the files of unpacked archives last until the block ends."""
    names = [sources] if isinstance(sources, str | os.PathLike) else sources
    references = shipped.chosen(reference)
    if not names and not references:
        raise ReportError("name at least one campaign, COCO folder or archive, or use --reference")
    distinct = {os.path.realpath(name): os.fspath(name) for name in names}
    shown = ", ".join([*distinct.values(), *references])
    with tempfile.TemporaryDirectory(prefix="cocons-") as scratch:
        try:
            places = enumerate(distinct.values())
            found = [_locate(name, Path(scratch, str(k)), online) for k, name in places]
            suite, read = _read(found, skip_damaged, jobs)
            if isinstance(sources, ScopedFolder):
                read = sources.narrowed(read)
            read += shipped.beside(read, suite, references)
            chosen = labels.choose(labels.distinct(read), solvers, rename)
            own = [solver for solver in chosen if not solver.shipped] or chosen
            if not any(solver.runs for solver in own):
                raise ReportError(f"no run has ended yet in {', '.join(distinct.values())}")
            chosen = judging.judged(chosen, suite)
        except MemoryError:
            raise ReportError(f"there is too little memory for {shown}; name less data") from None
        yield Results(RunSet(suite, chosen))


def _read(
    found: list[CampaignSource | SourceFolder], skip_damaged: bool, jobs: int
) -> tuple[SuiteFacts, list[SolverRuns]]:
    """Outside data is read first, so that a message can name the suite that it really has."""
    folders = [source for source in found if isinstance(source, SourceFolder)]
    campaigns = [source for source in found if isinstance(source, CampaignSource)]
    results = read_all([(f, partial(_read_outside, f, skip_damaged)) for f in folders], jobs)
    outside = solvers_of(list(zip(folders, results, strict=True)))
    suite = matching.common_suite(campaigns, folders)
    tasks = [
        (data, partial(campaign.read_solver, label, suite))
        for campaign in campaigns
        for label, data in campaign.solver_folders().items()
    ]
    own = read_all(tasks, jobs)
    if not suite.is_coco:
        edits = matching.edits(campaigns)
        own = [replace(s, remarks=[*s.remarks, *edits]) for s in matching.numbered_alike(own)]
    order = [(s if isinstance(s, SourceFolder) else s.folder).shown for s in found]
    return suite, sorted([*own, *outside], key=lambda solver: order.index(solver.source))


def _locate(name: str, scratch: Path, online: bool) -> CampaignSource | SourceFolder:
    path = Path(os.path.realpath(name))
    if not os.path.exists(path):
        if not online:
            fix = "to look it up in COCO's online archive, add --online"
            raise ReportError(f"{name} does not exist; {fix}")
        name, path = fetch(name)
    if path.is_dir():
        # Inside a campaign, the manifest is needed to know of failed and missing runs.
        if path.name == "data" and (campaign := CampaignSource.at(_parent(path, 1))):
            return campaign
        if path.parent.name == "data":
            campaign = CampaignSource.at(_parent(path, 2), only=path.name)
            if campaign and campaign.solver_folders():
                return campaign
        folder = SourceFolder(path, name)
        return CampaignSource.at(replace(folder, limited=False)) or folder
    if archives.stem(path.name) == path.name:
        raise ReportError(f"{name} is neither a folder nor a {', '.join(archives.SUFFIXES)} file")
    scratch.mkdir()
    archives.unpack(path, name, scratch)
    folder = SourceFolder(scratch, name)
    inside = [folder / child.name for child in scratch.iterdir() if child.name != "__MACOSX"]
    places = [folder, *inside] if len(inside) == 1 else [folder]
    return next(filter(None, map(CampaignSource.at, places)), folder)


def _parent(path: Path, levels: int) -> SourceFolder:
    return SourceFolder(path.parents[levels - 1], str(path.parents[levels - 1]), limited=False)


def _read_outside(folder: SourceFolder, skip_damaged: bool) -> list[ResultFolder]:
    files = folder.files()
    for file in (file for file in files if file.name == "manifest.json"):
        if CampaignSource.at(inner := SourceFolder(file.parent, folder.name(file.parent))):
            raise ReportError(f"{folder.shown} contains the campaign {inner.shown}; name that one")
    found = read_outside(folder, SuiteFacts.named(COCO_SUITE), skip_damaged)
    if not found:
        packed = any(archives.stem(file.name) != file.name for file in files)
        fix = "; name the archives in it instead" * packed
        raise ReportError(f"{folder.shown} holds no campaign and no COCO data (.info files){fix}")
    if not any(result.runs for result in found):
        raise ReportError(f"no run in {folder.shown} is whole: {found[0].left_out[0]}")
    return found
