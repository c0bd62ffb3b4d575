"""Every option is described beside its declaration, and the manual's tables are made from that.

A page asks for a table with the line `<!-- options: NAME, NAME -->`. Run this file to write them,
in the pages that you name or else in all.
"""

import re
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from cocons.experiments.commands.catalogue import show
from cocons.solvers.options import descriptions
from cocons.solvers.registry import BUILT_IN, load_solver

TABLE = re.compile(r"^<!-- options: (.+) -->\n\n(?:(?:\|.*\n)+(?:\n|\Z))?", re.M)
PAGES = [
    page
    for page in sorted((Path(__file__).parents[2] / "docs").rglob("*.md"))
    if TABLE.search(page.read_text("utf-8"))
]


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def default(value):
    if isinstance(value, float):
        value = re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")
    return f"`{show(value)}`"


def table(names):
    """A row for each option and meaning, with the solvers that have it if there are several."""
    options = defaultdict(lambda: defaultdict(list))
    for name in names:
        solver = load_solver(name)
        for key, value in solver().options.items():
            options[key, descriptions(solver)[key]][default(value)].append(name)
    rows = [["option", "of", "default", "meaning"], ["---"] * 4]
    for (key, meaning), defaults in options.items():
        owners = [name for name in names if any(name in some for some in defaults.values())]
        others = [name for name in names if name not in owners]
        of = listed(owners) if len(owners) <= len(others) else f"all but {listed(others)}"
        usual, *rare = sorted(defaults, key=lambda value: -len(defaults[value]))
        values = "; ".join([usual, *(f"{value} for {listed(defaults[value])}" for value in rare)])
        rows.append([f"`{key}`", of if others else "all", values, meaning.replace("|", r"\|")])
    if all(row[1] == "all" for row in rows[2:]):
        rows = [[row[0], *row[2:]] for row in rows]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def with_tables(text):
    def fill(found):
        return f"<!-- options: {found[1]} -->\n\n{table(found[1].split(', '))}\n"

    return TABLE.sub(fill, text).rstrip("\n") + "\n"


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_option_is_described_and_in_a_table(name):
    solver = load_solver(name)
    assert descriptions(solver).keys() == solver().options.keys()
    asked = ", ".join(names for page in PAGES for names in TABLE.findall(page.read_text("utf-8")))
    assert name in asked.split(", ") or not solver().options


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_tables_are_up_to_date(page):
    text = page.read_text("utf-8")
    assert text == with_tables(text), "run `python tests/core/test_option_docs.py`"


if __name__ == "__main__":
    for page in list(map(Path, sys.argv[1:])) or PAGES:
        page.write_text(with_tables(page.read_text("utf-8")), "utf-8")
