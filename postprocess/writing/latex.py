"""Sets tables in LaTeX that needs no package, in pieces that fit one column of a two-column page.

The pieces are boxes and no floats, so the file may be input anywhere, inside a float too.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from ..analysis.runs import Note
from ..pages.spelling import greek_name
from .summaries import Table

_WIDTH = 58  # Of a piece, in digits. A column of acmart's sigconf holds 60 at this size.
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
    fitting = (s for s in splits if all(sum(widths[k] for k in c) <= room for c in s if c[1:]))
    height = sum(len(_wrap(row.label, _LABEL_WIDTH)) for row in table.rows)
    for columns in next(fitting):
        for rows in _even_parts(len(table.rows), math.ceil(height / _LINES)):
            parts = []
            for row in (table.rows[r] for r in rows):
                best = [k - columns.start for k in row.best if k in columns]
                parts.append(row._replace(cells=[row.cells[k] for k in columns], best=best))
            yield table._replace(columns=[table.columns[k] for k in columns], rows=parts)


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
    broken = (map(escape, _wrap(word, _LABEL_WIDTH)) for word in below.split())
    words = map(r"\allowbreak{}".join, broken)
    yield r"\par\vskip3pt\raggedright\scriptsize " + " ".join(words) + r"\par"
    yield r"\end{minipage}" + _GAP


def _stacked(lines: Sequence[str], side: str, level: str) -> str:
    text = r"\\".join(map(escape, lines))
    box = rf"\begin{{tabular}}[{level}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
    return box if lines[1:] else text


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


_MATH = {
    **{"×": "times", "·": "cdot", "±": "pm", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx"},
    **{"∞": "infty", "√": "surd", "→": "rightarrow", "∇": "nabla", "∂": "partial", "ℓ": "ell"},
    **{"∗": "ast", "∑": "Sigma", "∆": "Delta", "‖": "|", "ϵ": "epsilon", "ε": "varepsilon"},
}
_TEXT = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: rf"\ensuremath{{\{name}}}" for character, name in _MATH.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "…": r"\dots{}"}
    | {"′": "'", "’": "'", "‘": "`", "“": "``", "”": "''", "–": "--", "—": "---", "−": "$-$"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"}
    | {"°": r"$^\circ$", "∞": r"$\infty$", "⁻": "$^-$", "⁺": "$^+$"}
    # After a line's end these would be read as its arguments, and ` joins ! and ? in a ligature.
    | {"[": "{[}", "*": "{*}", "`": "{`}"}
)
_ACCENTS = {
    unicodedata.normalize("NFD", example)[1]: command
    for example, command in zip("àáâãāăżäåőčç", "`'^~=u.\"rHvc", strict=True)
}
_LIKE_LATIN = {
    greek_name(greek): latin
    for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)
}
_NARROW, _WIDEST = " ().,:;-il'", "MW@%…—"


@lru_cache(4096)
def escape(text: str) -> str:
    """Any text as ASCII for pdflatex. A character that it has no glyph for shows its code point."""
    plain = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(map(_character, re.sub(r"-(?=-)", "-\u200b", plain)))


@lru_cache(4096)
def width(text: str) -> float:
    """A rough width in digits, which errs on the wide side."""
    return sum(map(_width, text))


def _width(character: str) -> float:
    if (set_as := _character(character)).startswith("(U+"):
        return 1.3 * len(set_as)
    if character in _NARROW + _WIDEST:
        return 0.75 if character in _NARROW else 2
    is_small = character in "0123456789/" or (character.islower() and character not in "mw")
    return 1 if is_small else 1.5


@lru_cache(1024)
def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character.isascii() and character.isprintable():
        return character
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if (name := greek_name(character)) and "α" <= base.lower() <= "ω":  # TeX names only these 24
        return _LIKE_LATIN.get(name) or rf"\ensuremath{{\{name}}}"
    if base.isascii() and base.isalnum():
        kind = unicodedata.decomposition(character).partition(" ")[0]
        if kind in ("<super>", "<sub>"):
            return f"${'^' if kind == '<super>' else '_'}{{{base}}}$"
        if all(mark in _ACCENTS for mark in marks):
            for mark in marks:
                base = rf"\{_ACCENTS[mark]}{{{base}}}"
            return base
    return "{}" if character == "\u200b" else f"(U+{ord(character):04X})"
