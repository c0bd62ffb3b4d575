"""Spells labels in ASCII, for COCO's files and cocopp, so that they can still be recognised."""

import os
import re
import unicodedata
from collections.abc import Sequence

_LONGEST = 60
_SIGNS = str.maketrans(
    {"×": "x", "·": "*", "−": "-", "–": "-", "—": "-", "′": "'", "≤": "<=", "≥": ">=", "±": "+-"}
    | {"∞": "inf", "√": "sqrt", "ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "æ": "ae"}
)


def greek_name(character: str) -> str | None:
    """Such as `mu` or `Sigma`."""
    words = unicodedata.name(unicodedata.normalize("NFKD", character)[0], "").split()
    if words[:1] != ["GREEK"] or "LETTER" not in words:
        return None
    name = words[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if "CAPITAL" in words else name


def in_ascii(text: str) -> str:
    """One line, with Greek letters by name and without accents. Other scripts are dropped."""
    spelt = "".join(greek_name(character) or character for character in text.translate(_SIGNS))
    plain = unicodedata.normalize("NFKD", spelt).encode("ascii", "ignore").decode()
    return " ".join("".join(c if c.isprintable() else " " for c in plain).split())


def safe_names(labels: Sequence[str]) -> list[str]:
    """A distinct name for each label that is safe in a path, a shell, a page and LaTeX."""
    spelt = list(map(_plain, labels))
    names: list[str] = []
    for plain in spelt:
        name = base = _shortened(plain, spelt).strip(".=-").lstrip("+") or "solver"
        copies = 1
        while name.lower() in map(str.lower, names):
            copies += 1
            name = f"{base}-{copies}"
        names.append(name)
    return names


def _plain(label: str) -> str:
    plain = re.sub(r"-*[^A-Za-z0-9.=+-]+-*", "-", in_ascii(label))
    # cocopp deletes these words from a name.
    plain = re.sub(r"(?i)(d)(ata)", r"\1-\2", plain)
    return re.sub(r"\.(?=tar|tgz|zip)", "-", plain)


def _shortened(name: str, names: Sequence[str]) -> str:
    """A long name keeps its start, and the place where it parts from the most similar other one."""
    third = _LONGEST // 3
    alike = max((len(os.path.commonprefix([name, n])) for n in names if n != name), default=0)  # noqa: RUF071
    if len(name) <= _LONGEST or alike < 2 * third:
        return name[:_LONGEST]
    return f"{name[:third]}--{name[alike - third + 2 :]}"[:_LONGEST]
