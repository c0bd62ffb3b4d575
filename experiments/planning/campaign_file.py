"""Read a campaign file, and lay the command line's flags over it."""

import codecs
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...solvers.registry import load_solver
from ...solvers.solver import suggest
from ..errors import CampaignError
from .campaign import Request
from .variants import SolverEntry, build

SHIPPED = Path(__file__).parents[1] / "campaigns"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def find_file(name: str) -> Path:
    """A file of the user's, or else a shipped campaign by its name."""
    path = Path(name).expanduser()
    if path.exists() and not path.is_dir():
        return path
    if (stem := name.removesuffix(".toml")) in shipped_names():
        return SHIPPED / f"{stem}.toml"
    if path.is_dir():
        raise CampaignError(f"{name} is a folder, not a campaign file: pass it as --output {name}")
    raise CampaignError(
        f"there is no campaign file {name}: check the path, or name a shipped campaign; "
        + suggest(stem, shipped_names())
    )


def read_file(path: Path) -> Request:
    """Paths in the file are relative to the file."""
    try:
        table = tomllib.loads(_decode(path))
    except tomllib.TOMLDecodeError as error:
        raise CampaignError(f"{path} is not valid TOML: {error}") from None
    request = _validate(table, lambda key: f"{path}: {key}")
    for entry in request.solvers:
        file, _, name = entry.solver.rpartition(":")
        if file.endswith(".py"):
            entry.solver = f"{path.parent / Path(file).expanduser()}:{name}"
    if request.output:
        request.output = str(path.parent / Path(request.output).expanduser())
    return request


def override(
    request: Request, flags: Mapping[str, Any], solvers: str | None, options: Sequence[str]
) -> Request:
    """`flags` holds None for each flag that was not given."""
    given = {key: value for key, value in flags.items() if value is not None}
    request = _validate(dict(request) | given, lambda key: "--" + key.replace("_", "-"))
    if solvers is not None:
        items = [item.strip() for item in solvers.split(",") if item.strip()]
        request.solvers = [entry for item in items for entry in _pick(item, request.solvers)]
    for option in options:
        _set_option(request.solvers, option)
    return request


def _decode(path: Path) -> str:
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in raw[:2]:  # UTF-16 without its mark
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        return re.sub(r"\r+\n?", "\n", raw.decode(encoding))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise CampaignError(f"{path} is not Unicode in line {line}: save it as UTF-8") from None


def _validate(table: Mapping[str, Any], where: Callable[[str], str]) -> Request:
    try:
        return Request.model_validate(table)
    except ValidationError as invalid:
        # A misspelt key also makes the right one missing, and is the better clue.
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key = str(error["loc"][0])
    inner = len(error["loc"]) > 1
    if inner:
        key = f"solver {int(error['loc'][1]) + 1}"
        key = f"{error['loc'][2]} of {key}" if error["loc"][2:] else key
    if error["type"] == "extra_forbidden":
        word = str(error["loc"][-1])
        hint = suggest(word, (SolverEntry if inner else Request).model_fields)
        if inner and word in Request.model_fields:
            hint = "move it above the first [[solvers]]"
        elif inner:
            hint += f"; an option goes in options = {{ {word} = ... }}"
        raise CampaignError(f"{where(key)} is an unknown key: {hint}")
    if error["type"] == "missing":
        raise CampaignError(f'{where(key)} is missing: add a line like solver = "al-cma"')
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] in ("model_type", "list_type"):
        reason = 'write solvers = ["al-cma", ...], or a [[solvers]] table for each'
    raise CampaignError(f"{where(key)} cannot be {error['input']!r}: {reason}")


def _pick(item: str, known: Sequence[SolverEntry]) -> list[SolverEntry]:
    """The file's solvers that carry this label, or else a new one from [LABEL=]SOLVER."""
    if entries := [entry for entry in known if item == (entry.label or entry.solver)]:
        return entries
    for entry in known:
        if entry.label is None and ":" not in entry.solver and not item.startswith(entry.solver):
            continue  # spare its import
        for label, point in entry.grid():
            if label == item:
                narrowed = entry.options | {key: [value] for key, value in point.items()}
                return [entry.model_copy(update={"options": narrowed})]
    label, equals, spec = item.rpartition("=")
    if not equals or Path(item.rpartition(":")[0]).is_file():
        return [SolverEntry(solver=item)]
    return [SolverEntry(solver=spec.strip(), label=label.strip())]


def _set_option(entries: Sequence[SolverEntry], text: str) -> None:
    """[LABEL.]KEY=VALUE. Without a label, it goes to every solver that has the option."""
    name, equals, value = text.rpartition("=")
    if not equals:
        raise CampaignError(f"--option {text} has no value: write KEY=VALUE or LABEL.KEY=VALUE")
    label, _, key = name.strip().rpartition(".")
    solvers = [(entry, load_solver(entry.solver)) for entry in entries]
    if label:
        labels = [entry.label or solver.name for entry, solver in solvers]
        if label not in labels:
            raise CampaignError(f"--option {text} names no solver: {suggest(label, labels)}")
        solvers = [pair for pair, own in zip(solvers, labels, strict=True) if own == label]
    offered = [build(solver, {}).options for _, solver in solvers]
    if not any(key in options for options in offered):
        keys = dict.fromkeys(key for options in offered for key in options)
        raise CampaignError(f"no selected solver has an option {key!r}: {suggest(key, keys)}")
    for (entry, _), options in zip(solvers, offered, strict=True):
        if key in options:
            entry.options = entry.options | {key: _value(value.strip())}


def _value(text: str) -> Any:
    """A TOML value or a bare word. Several, with commas between them, make a grid."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        pass
    if "," in text:
        return [_value(item.strip()) for item in text.strip("[]").split(",") if item.strip()]
    try:
        return float(text)  # ".5" is not TOML
    except ValueError:
        return {"True": True, "False": False, "None": "none"}.get(text, text)
