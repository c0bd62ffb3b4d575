"""Read and check a campaign file."""

import codecs
import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...solvers.solver import abridged, suggest
from ..errors import CampaignError
from .campaign import Request
from .options import TextInFile
from .variants import SolverEntry

SHIPPED = Path(__file__).parents[1] / "campaigns"
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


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
        fix = f"to start one there, pass it as --output {name}"
        raise CampaignError(f"{name} is a folder without a campaign: {fix}")
    raise CampaignError(
        f"there is no campaign file {name}: check the path, or name a shipped campaign; "
        + suggest(stem, shipped_names())
    )


def read_file(path: Path) -> Request:
    """Paths in the file are relative to the file."""
    try:
        table = _parse(path)
    except tomllib.TOMLDecodeError as error:
        raise CampaignError(f"{path} is not valid TOML: {error}") from None
    request = validate(table, lambda key: f"{path}: {key}")
    for entry in request.solvers:
        entry.solver = relative_to(path.parent, entry.solver)
        entry.options = {key: _placed(value, path.parent) for key, value in entry.options.items()}
    request.suite = relative_to(path.parent, request.suite)
    if request.output:
        request.output = str(path.parent / Path(request.output).expanduser())
    return request


def relative_to(folder: Path, spec: str) -> str:
    """`spec`, with the file that it may name taken from `folder`."""
    file, _, name = spec.rpartition(":")
    return f"{folder / Path(file).expanduser()}:{name}" if file.endswith(".py") else spec


def _placed(value: Any, folder: Path) -> Any:
    """Only the solver can tell whether an option's text is a path."""
    if isinstance(value, list):
        return [TextInFile(item, folder) if isinstance(item, str) else item for item in value]
    return TextInFile(value, folder) if isinstance(value, str) else value


def _parse(path: Path) -> dict[str, Any]:
    """A code page is never guessed, but it does not matter in comments."""
    raw = path.read_bytes()
    encoding = next((_MARKS[mark] for mark in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in raw[:2]:  # UTF-16 without its mark
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    marked, bare = (re.sub(r"\r+\n?", "\n", raw.decode(encoding, e)) for e in ("replace", "ignore"))
    table = tomllib.loads(bare)
    if marked == bare:
        return table
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(marked) == table:
            return table
    lines = [(k, line) for k, line in enumerate(marked.split("\n"), 1) if "\ufffd" in line]
    line = min(lines, key=lambda pair: "\ufffd" not in pair[1].partition("#")[0])[0]
    raise CampaignError(f"{path} is not Unicode in line {line}: save it as UTF-8")


def validate(table: Mapping[str, Any], where: Callable[[str], str]) -> Request:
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
    raise CampaignError(f"{where(key)} cannot be {abridged(error['input'])}: {reason}")
