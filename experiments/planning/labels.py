"""Solvers' labels, and the folders that they name."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import CampaignError

_MAX_LABEL = 200
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")  # controls, surrogates and line breaks
_PLAIN = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.+-]{0,78}[A-Za-z0-9_+-])?")
# Windows' devices, and endings by which cocopp takes a folder for a file.
_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.(info|pickle|tar|tgz|gz|zip)")


def fill_label(template: str, point: Mapping[str, Any]) -> str:
    """Put each value in its `{key}`, or else append it."""
    for key, value in point.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        field, appended = f"{{{key}}}", f"{template}_{key}-{text}"
        template = template.replace(field, text) if field in template else appended
    return template


def template_of(label: str, key: str, options: Mapping[str, Any], name: str) -> str:
    """Undo `fill_label` for one of a solver's `options`, where the label states its value.

    The solver's own `name` states nothing, whatever numbers it holds.
    """
    following = "|".join(f"_{re.escape(other)}-" for other in options)
    text = str(options.get(key))
    value = "|".join(map(re.escape, (text, text.removesuffix(".0"))))
    word = rf"(?<![A-Za-z0-9.])({value})(?![A-Za-z0-9]|\.[0-9])"
    for pattern in (rf"_{key}-(.+?)(?={following}|$)", rf"{key}\W{{1,3}}{word}", word):
        start = len(name) if label.startswith(name) else 0
        found = list(re.compile(pattern, re.IGNORECASE).finditer(label, start))
        if len(found) > 1:
            why = f"the label {label!r} would go on stating the old value of {key}"
            fix = "remove that solver with `cocons drop`, and add it again under another label"
            raise CampaignError(f"{why}: {fix}")
        if found:
            return f"{label[: found[0].start(1)]}{{{key}}}{label[found[0].end(1) :]}"
    return label


def folder_of(label: str) -> str:
    """A name that is safe in paths and in COCO's files. A plain label is its own folder."""
    if _PLAIN.fullmatch(label) and not _RESERVED.fullmatch(label):
        return label
    words = "_".join(re.findall(r"[A-Za-z0-9]+", label))[:50] or "solver"
    return f"{words}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"


def check_labels(labels: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        breaks = any(unicodedata.category(c) in _UNPRINTABLE for c in label)
        if breaks or not label.strip() or len(label) > _MAX_LABEL:
            fix = f"use 1 to {_MAX_LABEL} printable characters"
            raise CampaignError(f"{label[:40]!r} cannot be a label: {fix}")
        folder = folder_of(label).lower()  # some file systems ignore case
        if folder in seen:
            raise CampaignError(
                f"the solvers {seen[folder]!r} and {label!r} would share a folder: give each its "
                "own label, with `label` in a campaign file or with --solvers LABEL=SOLVER"
            )
        seen[folder] = label
