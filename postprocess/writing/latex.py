"""Sets tables in LaTeX that needs no package, in pieces that fit one column of a two-column page.

The pieces are boxes and no floats, so the file may be input anywhere, inside a float too.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from ..analysis.runs import Note
from .latex_text import escape, width
from .summaries import Table, TableRow

_WIDTH = 58
"""Of a piece, in digits. A column of acmart's sigconf holds 60 at this size."""
_LINES = 27
_GAP = r"\par\addvspace{8pt plus 40pt minus 5pt}"
_LABEL_WIDTH = 22
_NARROWEST_HEAD = 12


def write(tables: Iterable[Table], notes: Sequence[Note], file: Path) -> None:
    """Each piece has the caption and the caveats below it."""
    lines = ["% Made by cocons. Input it as it is: it needs no package."]
    lines += ["% " + escape(str(note)) for note in notes]
    for table in tables:
        below = " ".join([table.caption, *(note.fact for note in notes if note.fact)])
        lines += [line for piece in _pieces(table) for line in _set(piece, below)]
    file.write_text("\n".join(lines) + "\n", encoding="ascii")


def _pieces(table: Table) -> Iterator[Table]:
    """As many columns and rows as fit, spread evenly."""
    widths, room = list(map(_column_width, _heads(table), _columns(table))), _room(table)
    splits = (_even_parts(len(widths), parts) for parts in range(1, len(widths) + 1))
    fitting = (
        s for s in splits if all(len(c) == 1 or sum(widths[k] for k in c) <= room for c in s)
    )
    height = sum(len(_wrap(row.label, _LABEL_WIDTH)) for row in table.rows)
    for columns in next(fitting):
        for rows in _even_parts(len(table.rows), math.ceil(height / _LINES)):
            yield table._replace(
                columns=[table.columns[k] for k in columns],
                rows=[_part(table.rows[r], columns) for r in rows],
            )


def _room(table: Table) -> float:
    """What the rows' labels leave for the columns."""
    lines = [table.corner, *(line for row in table.rows for line in _wrap(row.label, _LABEL_WIDTH))]
    return _WIDTH - max(map(width, lines))


def _columns(table: Table) -> list[Sequence[str]]:
    return list(zip(*(row.cells for row in table.rows), strict=True))


def _column_width(head: Sequence[str], cells: Sequence[str]) -> float:
    return 1.5 + max(map(width, [*head, *cells]))


def _heads(table: Table) -> Sequence[Sequence[str]]:
    """The lines of each column's title, which is broken only if the table is too wide."""
    whole = [[title] for title in table.columns]
    if sum(map(_column_width, whole, _columns(table))) <= _room(table):
        return whole
    return [
        _wrap(title, max(_NARROWEST_HEAD, min(width(title) / 3, _LABEL_WIDTH), *map(width, cells)))
        for title, cells in zip(table.columns, _columns(table), strict=True)
    ]


def _part(row: TableRow, columns: range) -> TableRow:
    best = [k - columns.start for k in row.best if k in columns]
    return row._replace(cells=[row.cells[k] for k in columns], best=best)


def _even_parts(length: int, parts: int) -> list[range]:
    edges = [math.ceil(length * k / parts) for k in range(parts + 1)]
    return [range(start, stop) for start, stop in pairwise(edges) if start < stop]


def _set(table: Table, below: str) -> Iterator[str]:
    heads = [_stacked(lines, "r", "b") for lines in _heads(table)]
    yield ""
    yield _GAP + r"\noindent\begin{minipage}{\linewidth}\footnotesize\centering"
    # LaTeX takes its own \$ from a font that may exist only as a bitmap, on which acmart stops.
    yield r"\setlength{\tabcolsep}{3pt}\def\${\char36\relax}"
    yield rf"\begin{{tabular}}{{l{'r' * len(heads)}}}"
    yield r"\hline"
    yield " & ".join([escape(table.corner), *heads]) + r" \\"
    yield r"\hline"
    for row in table.rows:
        cells = list(map(escape, row.cells))
        for k in row.best:
            value, space, rest = cells[k].partition(" (")
            cells[k] = rf"\textbf{{{value}}}{space}{rest}"
        yield " & ".join([_stacked(_wrap(row.label, _LABEL_WIDTH), "l", "t"), *cells]) + r" \\"
    yield r"\hline"
    yield r"\end{tabular}"
    # A label may be one long word, which must be able to break somewhere.
    words = (
        r"\allowbreak{}".join(map(escape, _wrap(word, _LABEL_WIDTH))) for word in below.split()
    )
    yield r"\par\vskip3pt\raggedright\scriptsize " + " ".join(words) + r"\par"
    yield r"\end{minipage}" + _GAP


def _stacked(lines: Sequence[str], side: str, level: str) -> str:
    text = r"\\".join(map(escape, lines))
    return (
        rf"\begin{{tabular}}[{level}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
        if lines[1:]
        else text
    )


@lru_cache(1024)
def _wrap(text: str, most: float) -> Sequence[str]:
    """Lines break after a space, - or _, and inside a word only if it is too wide."""
    lines = [""]
    for word in re.findall(r"[^ _-]*[ _-]|[^ _-]+", " ".join(text.split())):
        for part in [word] if width(word.strip()) <= most else word:
            if lines[-1] and width((lines[-1] + part).strip()) > most:
                lines.append("")
            lines[-1] += part
    return [line.strip() for line in lines]
