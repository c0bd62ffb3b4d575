"""The results of the BBOB-2022 workshop on bbob-constrained, and how other solvers compare."""

import csv
import math
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from .runs import AverageRuntime

CREDIT = (
    "The published rows are the BBOB-2022 results of Dufossé and Atamna (AL1–AL4, COBYLA) and of "
    "Hellwig and Beyer (epsMAg, BPepsMAg, fmincon), from COCO's ppdata-archive."
)
CAVEAT = (
    "Their instances and budgets differ from those here: they have 15 runs on each function, of up "
    "to 1e5·n evaluations. More and longer runs solve more functions, and an aRT from few runs "
    "misses the cost of rare failures."
)
BEST = "best of BBOB-2022"
_TABLE = Path(__file__).with_name("bbob2022.csv")
_RUNS = 15
_LAST_TARGET = 1e-6


class BesidePublished(NamedTuple):
    """A solver, or a published algorithm, in one dimension."""

    solver: str
    dimension: int
    published: bool
    functions: int
    solved: int
    """The functions on which a run reached 1e-6."""
    ratio: float | None
    """Its aRT over each function's best published one, as a geometric mean."""
    covered: int
    """The functions in that mean: those that it and a published algorithm both solve."""


def published_art() -> list[AverageRuntime]:
    """The aRT in f+g evaluations to 1e-6 of each BBOB-2022 algorithm, on each problem."""
    table = _table()
    return [
        AverageRuntime(name, f, n, _LAST_TARGET, art, int(table[f, n, "successes"][name]), _RUNS)
        for (f, n, target), arts in table.items()
        if target == _key(_LAST_TARGET)
        for name, art in arts.items()
    ]


def has_target(target: float) -> bool:
    return (1, 2, _key(target)) in _table()


def best(function: int, dimension: int, target: float = _LAST_TARGET) -> AverageRuntime:
    """The least published aRT. Its successes are those at 1e-6, since no others were published."""
    arts = _table()[function, dimension, _key(target)]
    name = min(arts, key=arts.__getitem__)
    successes = int(_table()[function, dimension, "successes"][name])
    return AverageRuntime(name, function, dimension, target, arts[name], successes, _RUNS)


def two_digits(ratio: float) -> str:
    return f"{ratio:.{max(0, 1 - math.floor(math.log10(ratio) + 1e-9))}f}"


def compare(arts: Iterable[AverageRuntime]) -> list[BesidePublished]:
    """For each dimension: its solvers, then the published ones on the same functions."""
    own: dict[int, dict[str, dict[int, float]]] = {}
    for row in arts:
        own.setdefault(row.dimension, {}).setdefault(row.solver, {})[row.function] = row.art
    rows = []
    for n, solvers in sorted(own.items()):
        functions = sorted({f for by_function in solvers.values() for f in by_function})
        lines = {f: _table()[f, n, _key(_LAST_TARGET)] for f in functions}
        least = {f: min(line.values()) for f, line in lines.items()}
        field = {name: {f: lines[f][name] for f in functions} for name in lines[functions[0]]}
        for is_published, group in [(False, solvers), (True, field | {BEST: least})]:
            rows += [_standing(name, n, is_published, art, least) for name, art in group.items()]
    return rows


def _standing(
    name: str, n: int, published: bool, arts: Mapping[int, float], least: Mapping[int, float]
) -> BesidePublished:
    solved = [f for f, art in arts.items() if art < math.inf]
    ratios = [max(arts[f], 1) / least[f] for f in solved if least[f] < math.inf]
    ratio = geometric_mean(ratios) if ratios else None
    return BesidePublished(name, n, published, len(arts), len(solved), ratio, len(ratios))


def _key(target: float) -> str:
    return f"1e{round(math.log10(target))}"


@cache
def _table() -> dict[tuple[int, int, str], dict[str, float]]:
    lines = (line for line in _TABLE.read_text("ascii").splitlines() if not line.startswith("#"))
    header, *rows = csv.reader(lines)
    return {
        (int(f), int(n), target): {
            name: float(cell or math.inf) for name, cell in zip(header[3:], cells, strict=True)
        }
        for f, n, target, *cells in rows
    }
