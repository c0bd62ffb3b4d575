"""Reads the result folders that COCO's observer writes, starting from their .info files.

An .info file has three lines for each function and dimension: a header, a comment, and the name of
a .dat file followed by `instance:f-evaluations|final merit` for each run.
"""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..analysis.runs import RunData, RunKey
from ..analysis.suite_facts import COCO_DIMENSIONS, COCO_FUNCTIONS, SuiteFacts
from ..errors import DamageError, ReportError
from . import optima
from .folders import SourceFolder
from .run_logs import Entry, Listed, Logged, count_runs, read_runs

MAX_RUNS = 300_000  # in one source from elsewhere: thrice those of a full experiment with 20 sweeps

_FORMAT = "bbob-new2"
_FIELD = re.compile(r"\b(\w{1,40}) *= *('[^\n]{0,1000}?'(?= *(?:,|$))|[^,]*)")
_LISTED = re.compile(r"(\d{1,9}):(\d{1,18})\|([-+]?(?:\d+\.?\d*e[-+]\d{2,3}|inf|nan))", re.I)
_INFO_NAME = re.compile(r"_f\d+(_DIM\d+)?(_i\d+)?(-\d+)?\.info$")
_INFO_START = re.compile(r"\b(funcId|indicator) *=")
_DAT_NAME = re.compile(r"_f\d+_DIM\d+(_i\d+)?(-\d+)?\.dat$")
_BATCH = re.compile(r"[-_ ]?batch_?\d+_?of_?\d+", re.I)
_OnDamage = Callable[[DamageError], None]


@dataclass
class ResultFolder:
    """What one algorithm logged in one folder."""

    path: Path
    algorithm: str
    runs: list[RunData] = field(default_factory=list)  # one for each instance, with repeats chained
    left_out: list[str] = field(default_factory=list)
    """For each run that was left out, what is wrong."""


def read_own(folder: SourceFolder, suite: SuiteFacts) -> list[RunData]:
    """The runs of one solver of a campaign, whose manifest vouches for the suite."""

    def refuse(error: DamageError) -> None:
        raise error

    return [run for found in _read(folder, suite, False, refuse)[0] for run in found.runs]


def read_outside(folder: SourceFolder, suite: SuiteFacts, skip_damaged: bool) -> list[ResultFolder]:
    """The result folders anywhere below a folder, which must be of the suite as released."""

    def damaged(error: DamageError) -> None:
        if not skip_damaged:
            fix = "restore it, or leave such runs out with --skip-damaged"
            raise ReportError(f"{error.finding}; {fix}")

    found, logged = _read(folder, suite, True, damaged)
    optima.check(folder, logged)
    return found


def _read(
    folder: SourceFolder, suite: SuiteFacts, outside: bool, damaged: _OnDamage
) -> tuple[list[ResultFolder], list[Logged]]:
    files = folder.files()
    entries = _entries(folder, files, suite, outside, damaged)
    places = [(entry.info.parent, entry.algorithm) for entry in entries.values()]
    results = {place: ResultFolder(*place) for place in places}
    for file in files:
        if _DAT_NAME.search(file.name) and file not in entries:
            why = "is listed in no .info file, so its run is unfinished or that file is damaged"
            damaged(error := folder.damaged(file, why))
            owners = [found for found in results.values() if file.is_relative_to(found.path)]
            for owner in (owners or list(results.values()))[-1:]:
                owner.left_out += [error.finding] * count_runs(folder, file)
    repeats: dict[tuple[Path, str, RunKey], list[RunData]] = {}
    broken: dict[tuple[Path, str, RunKey], DamageError] = {}
    logged = []
    for dat, entry in entries.items():
        place = entry.info.parent, entry.algorithm
        for position, outcome in enumerate(read_runs(folder, dat, entry, suite)):
            listed = entry.listed[position] if position < len(entry.listed) else None
            instance = listed.instance if isinstance(listed, Listed) else -1
            key = *place, (entry.function, entry.dimension, instance)
            # Restarts after a lost one go too, since nobody knows when they began.
            outcome = outcome if isinstance(outcome, DamageError) else broken.get(key, outcome)
            if isinstance(outcome, DamageError):
                damaged(outcome)
                broken[key] = outcome
                results[place].left_out.append(outcome.finding)
            else:
                logged.append(outcome)
                repeats.setdefault(key, []).append(outcome.run)
    for (path, algorithm, _), runs in repeats.items():
        results[path, algorithm].runs += [RunData.chain(runs)] if outside else runs
    return list(results.values()), logged


def _entries(
    folder: SourceFolder, files: list[Path], suite: SuiteFacts, outside: bool, damaged: _OnDamage
) -> dict[Path, Entry]:
    """By .dat file, in the order of the runs: COCO gives a later .info file a longer name."""
    infos = [file for file in files if file.suffix == ".info" and _is_info(folder, file)]
    entries: dict[Path, Entry] = {}
    total = 0
    for info in sorted(infos, key=lambda file: (file.parent, len(file.name), file.name)):
        text = folder.text(info)
        total += text.count("|")
        if folder.limited and max(total, text.count(",") // 10) > MAX_RUNS:
            raise ReportError(f"{folder.shown} lists over {MAX_RUNS} runs; name its parts instead")
        for found in _read_info(folder, info, text, suite, outside):
            if isinstance(found, DamageError):
                damaged(found)
                continue
            known = entries.setdefault(*found)
            entry = found[1]
            is_copy = known.info != info and known.listed[: len(entry.listed)] == entry.listed
            if known is not entry and not is_copy:
                known.listed.extend(entry.listed)
    return entries


def _is_info(folder: SourceFolder, file: Path) -> bool:
    try:
        return bool(_INFO_NAME.search(file.name) or _INFO_START.search(folder.head(file)))
    except ReportError:
        return False


def _read_info(
    folder: SourceFolder, info: Path, text: str, suite: SuiteFacts, outside: bool
) -> Iterator[tuple[Path, Entry] | DamageError]:
    if "\0" in text:
        yield folder.damaged(info, "contains NUL bytes")
    lines = (line[0].strip() for line in re.finditer(r"[^\n\0]+", text))
    header: dict[str, str] | None = None
    empty = True
    for line in (line for line in lines if line and not line.startswith("%")):
        empty = False
        if _INFO_START.search(line):
            if header is not None:
                yield folder.damaged(info, "is truncated")
            header = {key: value.strip().strip("'") for key, value in _FIELD.findall(line)}
            found = header.get("suite", "bbob-biobj" if "indicator" in header else "bbob")
            if outside and header.keys() & {"algId", "algorithm"} and found != suite.name:
                what = f"data of the suite {found!r}, not {suite.name!r}"
                raise ReportError(f"{folder.name(info)} holds {what}; leave it out")
            continue
        try:
            yield _entry(folder, info, header or {}, line, suite)
        except DamageError as error:
            yield error
        header = None
    if empty or header is not None:
        yield folder.damaged(info, "is empty" if empty else "is truncated")


def _entry(
    folder: SourceFolder, info: Path, header: dict[str, str], line: str, suite: SuiteFacts
) -> tuple[Path, Entry]:
    name, *items = (item.strip() for item in line.split(","))
    try:
        function, dimension = int(header["funcId"]), int(header["DIM"])
    except (KeyError, ValueError):
        raise folder.damaged(info, "is truncated") from None
    if "suite" not in header or not items:
        raise folder.damaged(info, "is truncated")
    if suite.is_coco and header.get("data_format", _FORMAT) != _FORMAT:
        what = f"the data format {header['data_format']!r}, not {_FORMAT!r}"
        raise optima.unreleased(f"{folder.name(info)} has {what}")
    in_coco = function in COCO_FUNCTIONS and dimension in COCO_DIMENSIONS
    if dimension < 1 or (suite.is_coco and not in_coco):
        raise folder.damaged(info, f"names a problem that {suite.name} does not have")
    dat = Path(os.path.normpath(info.parent / name.replace("\\", "/")))
    if dat.suffix != ".dat" or not dat.is_relative_to(folder.path):
        raise folder.damaged(info, f"points to {name[:99]!r}, which is no .dat file of its folder")
    unended = None
    listed: list[Listed | DamageError] = []
    for item in items:
        if match := _LISTED.fullmatch(item):
            listed.append(Listed(int(match[1]), int(match[2]), float(match[3])))
        else:
            why = "is truncated: it lists a run that never ended"
            listed.append(unended := unended or folder.damaged(info, why))
    return dat, Entry(info, _BATCH.sub("", header.get("algId", "")), function, dimension, listed)
