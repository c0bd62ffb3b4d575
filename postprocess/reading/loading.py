"""Turns what the user names (campaigns, COCO folders, archives, online data) into results."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from ..analysis.results import Results
from ..analysis.runs import SolverRuns
from ..analysis.suite_facts import COCO_SUITE, DEFAULT_ERROR, Suite
from ..errors import ReportError
from . import archives
from .campaign_folders import Campaign
from .coco_files import Folder, read_algorithms
from .online import fetch

Sources: TypeAlias = str | Path | Sequence[str | Path]


def load(sources: Sources, *, online: bool = False) -> Results:
    """Read campaign folders, COCO folders and .tgz or .zip archives, all of one suite.

    Args:
        sources: One path or several.
        online: Look up a source that is no path in COCO's online archive.

    Raises:
        ReportError: If a source is missing, damaged or of another suite, or there is no run.
    """
    with opened(sources, online=online) as results:
        return results


@contextmanager
def opened(sources: Sources, *, online: bool = False) -> Iterator[Results]:
    """Like `load`, but the files of unpacked archives last until the block ends."""
    names = [sources] if isinstance(sources, str | Path) else sources
    if not names:
        raise ReportError("name at least one campaign, COCO folder or archive")
    distinct = {os.path.realpath(name): os.fspath(name) for name in names}
    with tempfile.TemporaryDirectory(prefix="cocons-") as scratch:
        found = [
            _locate(name, Path(scratch, str(number)), online)
            for number, name in enumerate(distinct.values())
        ]
        suite = _common_suite(found)
        solvers = [
            solver
            for source in found
            for solver in (
                source.read(suite) if isinstance(source, Campaign) else _read_plain(source, suite)
            )
        ]
        if not any(solver.runs for solver in solvers):
            raise ReportError(f"no run has ended yet in {', '.join(distinct.values())}")
        yield Results(suite, _with_distinct_labels(solvers))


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
        return Campaign.at(folder) or folder
    if archives.stem(path.name) == path.name:
        raise ReportError(f"{name} is neither a folder nor a {', '.join(archives.SUFFIXES)} file")
    scratch.mkdir()
    archives.unpack(path, name, scratch)
    folder = Folder(scratch, name)
    inside = [folder / child.name for child in scratch.iterdir() if child.name != "__MACOSX"]
    return Campaign.at(folder) or (len(inside) == 1 and Campaign.at(inside[0])) or folder


def _parent(path: Path, levels: int) -> Folder:
    return Folder(path.parents[levels - 1], str(path.parents[levels - 1]))


def _common_suite(found: list[Campaign | Folder]) -> Suite:
    suites, last_targets = {}, [0.0]
    for source in found:
        if isinstance(source, Campaign):
            suites[source.manifest.settings.suite] = source.folder.shown
            last_targets.append(source.manifest.settings.target or 0.0)
        else:
            suites[COCO_SUITE] = source.shown
    if len(suites) > 1:
        which = " and ".join(f"{suite} ({shown})" for suite, shown in suites.items())
        raise ReportError(f"cannot compare the suites {which}; make a report for each")
    return Suite.named(next(iter(suites)), max(last_targets) or DEFAULT_ERROR)


def _read_plain(folder: Folder, suite: Suite) -> list[SolverRuns]:
    for file in folder.files():
        inner = Folder(file.parent, folder.name(file.parent))
        if file.name == "manifest.json" and Campaign.at(inner):
            raise ReportError(f"{folder.shown} contains the campaign {inner.shown}; name that one")
    algorithms = read_algorithms(folder, suite)
    if not algorithms:
        raise ReportError(f"{folder.shown} holds no campaign and no COCO data (.info files)")
    # Like cocopp, prefer the folder's name: many data sets call their algorithm "ALG".
    own_name = _short(folder.shown)
    return [
        SolverRuns(name if name and len(algorithms) > 1 else own_name, folder.shown, runs)
        for name, runs in algorithms.items()
    ]


def _short(source: str) -> str:
    name = archives.stem(os.path.basename(os.path.abspath(source)))
    return os.fsencode(name).decode(errors="replace") or "data"


def _with_distinct_labels(solvers: list[SolverRuns]) -> list[SolverRuns]:
    """Equal labels from two sources are two experiments, so each gets its source's name."""
    uses = Counter(solver.label for solver in solvers)
    renamed: dict[str, SolverRuns] = {}
    for solver in solvers:
        label = solver.label
        if uses[label] > 1:
            place = _short(solver.source)
            if place == label:
                place = _short(os.path.join(solver.source, os.pardir))
            label = f"{label} ({place})"
        while label in renamed:
            label += "′"
        renamed[label] = replace(solver, label=label)
    return list(renamed.values())
