"""Finds the solvers that differ only in the value of one option."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from .runs import SolverRuns


class OptionGrid(NamedTuple):
    """The share of targets for each value of one option, with its 95 % interval."""

    name: str
    """The solver that was varied."""
    option: str
    values: list[Any]
    """Ascending if they are all numbers, and else in the order of the solvers."""
    solvers: list[str]
    shares: list[float]
    lower: list[float | None]
    upper: list[float | None]


def variants(solvers: Iterable[SolverRuns]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """For each grid: the solver's name, the option, and its values by label."""
    groups: dict[tuple[str, ...], dict[str, dict[str, Any]]] = defaultdict(dict)
    for solver in solvers:
        known = solver.provenance.get("solver", {})
        if isinstance(options := known.get("options"), dict) and not solver.shipped:
            kind = str(known.get("spec")), _text(known.get("source")), solver.condition
            groups[*kind, solver.source][solver.label] = options
    for (spec, *_), group in groups.items():
        names = {name for options in group.values() for name in options}
        varied = [name for name in names if len({_text(o.get(name)) for o in group.values()}) > 1]
        if len(varied) == 1:
            values = [(label, options.get(varied[0])) for label, options in group.items()]
            if all(type(value) in (int, float) for _, value in values):
                values.sort(key=lambda pair: pair[1] or 0)
            yield spec.rpartition(":")[2], varied[0], dict(values)


def _text(value: object) -> str:
    return json.dumps(value, sort_keys=True)
