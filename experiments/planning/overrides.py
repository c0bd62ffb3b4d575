"""Lay the command line's flags over a request."""

import re
import tomllib
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...solvers.solver import check_declared, suggest
from ..errors import CampaignError, Notify
from .campaign import Request
from .campaign_file import validate
from .options import accepts, build
from .selection import split_names
from .variants import SolverEntry


def override(request: Request, flags: Mapping[str, Any]) -> Request:
    """`flags` holds None for each flag that was not given."""
    given = {key: value for key, value in flags.items() if value is not None}
    return validate(dict(request) | given, lambda key: "--" + key.replace("_", "-"))


def pick_solvers(text: str, known: Sequence[SolverEntry]) -> list[SolverEntry]:
    """For each item of --solvers, the known solvers that carry this label, or else a new one."""
    labels = {entry.label for entry in known if entry.label}
    return [entry for item in split_names(text, labels) for entry in _pick(item, known)]


def new_entry(item: str, labels: Container[str] = ()) -> SolverEntry:
    """[LABEL=]SOLVER"""
    label, equals, spec = item.rpartition("=")
    if not equals or item in labels or Path(item.rpartition(":")[0]).is_file():
        return SolverEntry(solver=item)
    return SolverEntry(solver=spec.strip(), label=label.strip())


def set_options(entries: list[SolverEntry], options: Sequence[str], warn: Notify) -> None:
    """Each is [LABEL.]KEY=VALUE. Without a label, it goes to every solver that has the option."""
    setters: dict[tuple[int, str], str] = {}
    for text in options:
        label, key, value = _split(text, labels := [entry.name() for entry in entries])
        chosen = [entry for entry in entries if label in ("", entry.name())]
        if label and not chosen:
            raise CampaignError(f"--option {text} names no solver: {suggest(label, labels)}")
        for entry in _having(chosen, key):
            takes = partial(accepts, entry.load(), key)
            entry.options = entry.options | {key: _value(value, takes)}
            setters[id(entry), key] = text
    for text in dict.fromkeys(options):
        if text not in setters.values():
            fix = "to compare values, write them as one grid, like KEY=1,2"
            warn(f"--option {text} has no effect, since a later one sets the same option: {fix}")


def _split(text: str, labels: Sequence[str]) -> tuple[str, str, str]:
    """The label, the key and the value. Both a label and a value may hold "=" and "."."""
    for label in sorted(labels, key=len, reverse=True):
        if match := re.fullmatch(rf"\s*{re.escape(label)}\.(\w+)\s*=(.*)", text, re.DOTALL):
            return label, match[1], match[2].strip()
    name, equals, value = text.partition("=")
    if not equals:
        raise CampaignError(f"--option {text} has no value: write KEY=VALUE or LABEL.KEY=VALUE")
    label, _, key = name.strip().rpartition(".")
    return label, key, value.strip()


def _pick(item: str, known: Sequence[SolverEntry]) -> list[SolverEntry]:
    if entries := [entry for entry in known if item == (entry.label or entry.solver)]:
        return entries
    for entry in known:
        if entry.label is None and ":" not in entry.solver and not item.startswith(entry.solver):
            continue  # spare its import
        for label, point in entry.grid():
            if label == item:
                narrowed = entry.options | {key: [value] for key, value in point.items()}
                return [entry.model_copy(update={"options": narrowed})]
    return [new_entry(item)]


def _value(text: str, takes: Callable[[Any], bool]) -> Any:
    """A TOML value or a bare word. Several, with commas between them, make a grid.

    What only looks like a number or a date stays text, if the option `takes` nothing else.
    """
    value = _toml(text)
    if value is None and "," in text:
        if re.search(r"""[]["'{]""", text) and (grid := _toml(f"[{text}]")):
            return grid  # its items may have commas of their own
        return [_value(item.strip(), takes) for item in text.strip("[]").split(",") if item.strip()]
    if value is None:
        try:
            value = float(text)  # ".5" is not TOML
        except ValueError:
            value = {"True": True, "False": False, "None": "none"}.get(text, text)
    if isinstance(value, str | list | dict) or takes(value):
        return value
    return text if takes(text) else value


def _toml(text: str) -> Any:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    return None


def _having(entries: Sequence[SolverEntry], key: str) -> list[SolverEntry]:
    for entry in entries:
        check_declared(entry.load(), key)
    offered = [build(entry.load(), {}).options for entry in entries]
    if not any(key in options for options in offered):
        keys = dict.fromkeys(key for options in offered for key in options)
        raise CampaignError(f"no selected solver has an option {key!r}: {suggest(key, keys)}")
    return [entry for entry, options in zip(entries, offered, strict=True) if key in options]
