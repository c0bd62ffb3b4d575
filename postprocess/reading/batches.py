"""Decides which of COCO's result folders are batches of one experiment, and names the solvers.

Batches never hold different logs of one problem instance. Within one source that is all it takes.
Separate sources also need a sign that they belong together, as most data calls its algorithm ALG.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from ..analysis.runs import Note, RunData, RunKey, SolverRuns, cells_of, grouped
from .coco_files import ResultFolder
from .folders import SourceFolder
from .labels import source_name

_UNNAMED = ("", "ALG")
_AGAIN = re.compile(r"-0\d{2,3}$")  # what COCO appends to the name of a folder that exists
_BATCH = re.compile(
    r"[-_ .]?(batch|shard)[-_ ]?\d+([-_ ]?of[-_ ]?\d+)?"
    r"|(?:^|[-_ .]|(?<=/))(part|chunk|job|i|inst|instances?|f|functions?|d|dim)[-_ ]?\d+"
    r"([-_,]\d+)*(?![^-_ ./])",
    re.I,
)


@dataclass(frozen=True)
class _Part:
    """One or more result folders that are known to belong together."""

    name: str
    algorithm: str
    sources: tuple[SourceFolder, ...]
    runs: dict[RunKey, RunData]
    left_out: tuple[str, ...]
    remarks: tuple[Note, ...] = ()

    @property
    def stem(self) -> str:
        """Its name without the numbers of a batch, or if that is all, its parent's name."""
        stem = _BATCH.sub("", _AGAIN.sub("", self.name)).strip("-_ ./")
        return stem or source_name(os.path.join(self.sources[0].shown, os.pardir))

    @property
    def again(self) -> str:
        return match[0] if (match := _AGAIN.search(self.name)) else ""


def solvers_of(sources: Sequence[tuple[SourceFolder, Sequence[ResultFolder]]]) -> list[SolverRuns]:
    """Each source with its result folders in, the solvers out, in the order of the sources."""
    each = [_within(source, found) for source, found in sources]
    alone = [parts[0] for parts in each if len(parts) == 1]
    others = [part for parts in each if len(parts) > 1 for part in parts]
    order = [source for source, _ in sources]
    parts = sorted([*_across(alone), *others], key=lambda part: order.index(part.sources[0]))
    return [
        SolverRuns(
            part.name,
            part.name,
            part.sources[0].shown,
            cells_of(part.runs.values()),
            remarks=[*part.remarks, *_damage(part.left_out)],
            provenance={"sources": [s.shown for s in part.sources]} if part.sources[1:] else {},
        )
        for part in parts
    ]


def _within(source: SourceFolder, found: Sequence[ResultFolder]) -> list[_Part]:
    own_name, parts = source_name(source.shown), []
    pools = grouped(found, lambda result: result.algorithm).values()
    for pool in pools:
        top = Path(os.path.commonpath([result.path for result in pool]))
        members = []
        for result in pool:
            name = os.fsencode(result.path.relative_to(top).as_posix()).decode(errors="replace")
            name, runs = name.removeprefix(".") or own_name, {run.key: run for run in result.runs}
            members.append(_Part(name, result.algorithm, (source,), runs, tuple(result.left_out)))
        if any(_differ(a, b) for a, b in combinations(members, 2)):
            parts += _as_rivals(_by_stem(members, _differ))
        else:
            # Like cocopp, prefer the source's name.
            parts.append(_merged(members, (len(pools) > 1 and pool[0].algorithm) or own_name))
    return parts


def _across(parts: Sequence[_Part]) -> list[_Part]:
    """Sources are batches if their names say so, or if they lie together and name one algorithm."""

    def clash(a: _Part, b: _Part) -> bool:
        return _differ(a, b) or (a.name == b.name and _overlap(a, b))

    def place(part: _Part) -> Hashable:
        parent = os.path.dirname(os.path.abspath(part.sources[0].shown))
        return id(part) if part.algorithm in _UNNAMED else (parent, part.algorithm)

    joined = []
    for pool in grouped(parts, lambda part: (part.algorithm, part.stem)).values():
        joined += _as_rivals(_by_stem(pool, clash))
    solvers = []
    for pool in grouped(joined, place).values():
        if any(_overlap(a, b) for a, b in combinations(pool, 2)):
            solvers += pool
        else:
            solvers.append(_merged(pool, pool[0].algorithm) if pool[1:] else pool[0])
    return [_as_joined(part) if part.sources[1:] else part for part in solvers]


def _by_stem(parts: Sequence[_Part], clash: Callable[[_Part, _Part], bool]) -> list[_Part]:
    """Each part joins the first group of its stem that it fits, best one with its own suffix."""
    merged = []
    for pool in grouped(parts, lambda part: part.stem).values():
        groups: list[list[_Part]] = []
        for part in sorted(pool, key=lambda part: part.again):
            fitting = [group for group in groups if not any(clash(part, p) for p in group)]
            if fitting:
                max(fitting, key=lambda group: group[0].again == part.again).append(part)
            else:
                groups.append([part])
        merged += [_merged(g, g[0].stem + g[0].again) if g[1:] else g[0] for g in groups]
    return merged


def _as_rivals(parts: list[_Part]) -> list[_Part]:
    """Those that clash get a note, which names them all."""
    note = Note(
        "Different logs of the same problems are kept apart, as solvers of their own: {}.",
        "A script that is run twice leaves such folders; --solvers chooses among them.",
    )
    for k, part in enumerate(parts):
        if any(_differ(part, other) for other in parts if other is not part):
            parts[k] = replace(part, remarks=(*part.remarks, note))
    return parts


def _merged(parts: Sequence[_Part], name: str) -> _Part:
    """A copy of a run counts once."""
    return _Part(
        name,
        parts[0].algorithm,
        tuple(dict.fromkeys(source for part in parts for source in part.sources)),
        {key: run for part in parts for key, run in part.runs.items()},
        tuple(finding for part in parts for finding in part.left_out),
    )


def _as_joined(part: _Part) -> _Part:
    names = [source.shown for source in part.sources]
    listed = ", ".join(names if len(names) <= 3 else [names[0], "…", names[-1]])
    note = Note(f"{{}} is joined from {len(names)} batches.", f"They are {listed}.")
    return replace(part, remarks=(*part.remarks, note))


def _damage(left_out: Sequence[str]) -> list[Note]:
    if not left_out:
        return []
    findings = list(Counter(left_out))
    runs = "1 damaged or unfinished run" if len(left_out) == 1 else f"{len(left_out)} damaged runs"
    more = f"; and {len(findings) - 3} more" if findings[3:] else ""
    return [Note(f"Left out of {{}}: {runs}.", f"{'; '.join(findings[:3])}{more}.")]


def _overlap(a: _Part, b: _Part) -> bool:
    return not a.runs.keys().isdisjoint(b.runs)


def _differ(a: _Part, b: _Part) -> bool:
    """Whether they hold different logs of one problem instance."""
    pairs = ((a.runs[key], b.runs[key]) for key in a.runs.keys() & b.runs.keys())
    return any(x.spent != y.spent or not np.array_equal(x.hits, y.hits) for x, y in pairs)
