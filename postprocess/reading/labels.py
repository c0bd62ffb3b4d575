"""Gives every solver a label of its own, and selects and renames solvers as the user asks."""

import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ..analysis.runs import SolverRuns
from ..errors import ReportError
from . import archives

Names = str | Sequence[str] | None  # labels, of which one item may list several
Renaming = Mapping[str, str] | Sequence[str] | None  # new labels by old ones, or `OLD=NEW`


def source_name(source: str) -> str:
    name = archives.stem(os.path.basename(os.path.abspath(source)))
    return os.fsencode(name).decode(errors="replace") or "data"


def distinct(solvers: Sequence[SolverRuns]) -> list[SolverRuns]:
    """Where conditions differ, labels name them. Labels that are still equal name their source."""
    if len({solver.condition for solver in solvers}) > 1:
        labels = [f"{s.label} ({s.condition})" if s.condition else s.label for s in solvers]
        solvers = [replace(s, label=label) for s, label in zip(solvers, labels, strict=True)]
    uses = Counter(solver.label for solver in solvers)
    renamed: dict[str, SolverRuns] = {}
    for solver in solvers:
        label = solver.label
        if uses[label] > 1:
            place = source_name(solver.source)
            if place == label:
                place = source_name(os.path.join(solver.source, os.pardir))
            label = f"{label} ({place})"
        while label in renamed:
            label += "′"
        renamed[label] = replace(solver, label=label)
    return list(renamed.values())


def choose(solvers: Sequence[SolverRuns], names: Names, rename: Renaming) -> list[SolverRuns]:
    """In the order asked for. A solver's bare name stands for it under every condition.

    Reference runs were asked for already, so those that are not named come last.
    """
    known = list(dict.fromkeys(text for s in solvers for text in (s.label, s.name)))
    new = _renaming(rename or {}, known)
    if names is not None:
        items = [names] if isinstance(names, str) else names
        meant = {label: old for old, label in new.items()} | {label: label for label in known}
        wanted = [meant[label] for item in items for label in _split(item, meant)]
        if not wanted:
            raise ReportError(f"name at least one solver; choose from {known}")
        named = [s for w in wanted for s in solvers if w in (s.label, s.name)]
        solvers = list(dict.fromkeys([*named, *(s for s in solvers if s.shipped)]))
    chosen = []
    for solver in solvers:
        name = new.get(solver.name, solver.name)
        label = new.get(solver.label, name + solver.label.removeprefix(solver.name))
        chosen.append(replace(solver, label=label, name=name))
    for label, uses in Counter(solver.label for solver in chosen).items():
        if uses > 1:
            raise ReportError(f"two solvers would be called {label!r}; give each its own name")
    return chosen


def _split(text: str, known: Collection[str]) -> list[str]:
    """A label may hold commas itself, so the longest known one is taken at each step."""
    found, words = [], text.split(",")
    while words:
        starts = (",".join(words[:length]).strip() for length in range(len(words), 0, -1))
        label = next((start for start in starts if start in known), None)
        if label is None:
            raise ReportError(f"there is no solver {words[0].strip()!r}; choose from {list(known)}")
        found.append(label)
        words = words[label.count(",") + 1 :]
    return found


def _renaming(rename: Mapping[str, str] | Sequence[str], known: Sequence[str]) -> dict[str, str]:
    if isinstance(rename, Mapping):
        pairs = list(rename.items())
    else:
        pairs = []
        for text in [rename] if isinstance(rename, str) else rename:
            if "=" not in text:
                raise ReportError(f"cannot rename by {text!r}; write OLD=NEW")
            # A label may hold = itself.
            olds = [label for label in known if text.startswith(f"{label}=")]
            old = max(olds, key=len, default=text.partition("=")[0])
            pairs.append((old, text[len(old) + 1 :]))
    for old, label in pairs:
        if old not in known:
            raise ReportError(f"there is no solver {old!r} to rename; choose from {list(known)}")
        if not label.strip() or not label.isprintable():
            raise ReportError(f"cannot call a solver {label!r}; use one line of text")
    if len(dict(pairs)) < len(set(pairs)):
        raise ReportError("a solver is renamed twice; give each one new name")
    return {old: label.strip() for old, label in pairs}
