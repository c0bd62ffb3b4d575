"""Labelled solver variants: a class, its options, and the folder that its runs go to."""

import hashlib
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict
from pydantic_core import to_jsonable_python

from ...solvers import Solver
from ...solvers.registry import load_solver
from ...solvers.solver import SolverError
from ..errors import CampaignError
from .source_files import Source, find_source

_MAX_VARIANTS = 1000
_TOO_MANY = f"there are more than {_MAX_VARIANTS} solver variants: thin the grid"
_MAX_LABEL = 200
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")  # controls, surrogates and line breaks
_PLAIN = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.+-]{0,78}[A-Za-z0-9_+-])?")
# Windows' devices, and endings by which cocopp takes a folder for a file.
_RESERVED = re.compile(
    r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.(info|pickle|tar|tgz|gz|zip)", re.IGNORECASE
)


class SolverEntry(BaseModel):
    """A solver as the user asks for it. An option whose value is a list spans a grid."""

    model_config = ConfigDict(strict=True, extra="forbid")

    solver: str
    label: str | None = None
    options: dict[str, Any] = {}

    def grid(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """The label of each point of the grid, and the options that vary."""
        template = load_solver(self.solver).name if self.label is None else self.label
        axes = {key: values for key, values in self.options.items() if isinstance(values, list)}
        for key in axes:
            if not axes[key]:
                raise CampaignError(f"the grid of option {key} is empty: list at least one value")
        if math.prod(map(len, axes.values())) > _MAX_VARIANTS:
            raise CampaignError(_TOO_MANY)
        for values in itertools.product(*axes.values()):
            point = dict(zip(axes, values, strict=True))
            yield _label(template, point), point


@dataclass(frozen=True)
class Variant:
    label: str
    spec: str
    given: dict[str, Any]
    """The options that the user set."""
    options: dict[str, Any]
    """All options, defaults included, as JSON values."""
    source: Source


def make_variants(entries: Sequence[SolverEntry]) -> list[Variant]:
    """Load every solver, and check every point of its grid."""
    if not entries:
        raise CampaignError("no solver is selected: `cocons solvers` lists them")
    variants = list(itertools.islice((v for e in entries for v in _expand(e)), _MAX_VARIANTS + 1))
    if len(variants) > _MAX_VARIANTS:
        raise CampaignError(_TOO_MANY)
    check_labels([variant.label for variant in variants])
    _check_imports(variants)
    return variants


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
            raise CampaignError(
                f"{label[:40]!r} cannot be a label: use 1 to {_MAX_LABEL} printable characters"
            )
        folder = folder_of(label).lower()  # some file systems ignore case
        if folder in seen:
            raise CampaignError(
                f"the solvers {seen[folder]!r} and {label!r} would share a folder: give each its "
                "own label, with `label` in a campaign file or with --solvers LABEL=SOLVER"
            )
        seen[folder] = label


def _expand(entry: SolverEntry) -> Iterator[Variant]:
    solver = load_solver(entry.solver)
    source = find_source(entry.solver, solver)
    for label, point in entry.grid():
        chosen = entry.options | point
        given = {key: _adapt(solver, key, value) for key, value in chosen.items()}
        options = to_jsonable_python(
            build(solver, given).options, fallback=_describe, inf_nan_mode="strings"
        )
        yield Variant(label, entry.solver, given, options, source)


def build(solver: type[Solver], options: Mapping[str, Any]) -> Solver:
    try:
        return solver(**options)
    except SolverError:
        raise
    except Exception as error:
        raise SolverError(
            f"cannot create {solver.name} ({type(error).__name__}: {error}): mend its options "
            "or its __init__"
        ) from error


def _adapt(solver: type[Solver], key: str, value: Any) -> Any:
    """TOML has no None and no tuple, and reads 1e3 as a float: try those if the option asks."""
    meant: Any
    if value == "none":
        meant = None
    elif isinstance(value, list):
        meant = tuple(value)
    elif isinstance(value, float) and value.is_integer():
        meant = int(value)
    else:
        return value
    for candidate in (value, meant):
        try:
            build(solver, {key: candidate})
        except SolverError:
            continue
        return candidate
    return value


def _describe(value: object) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _label(template: str, point: Mapping[str, Any]) -> str:
    for key, value in point.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        field = f"{{{key}}}"
        template = (
            template.replace(field, text) if field in template else f"{template}_{key}-{text}"
        )
    return template


def _check_imports(variants: Sequence[Variant]) -> None:
    """One process holds one module of a name, so two solvers cannot each have their own."""
    seen: dict[str, Source] = {}
    for variant in variants:
        if ":" not in variant.spec:
            continue
        files = list(variant.source.files)
        for name in files[1:] if ".py:" in variant.spec else files:
            other = seen.setdefault(name, variant.source)
            if other.files[name] != variant.source.files[name]:
                raise CampaignError(
                    f"two solvers import different modules of one name, {other.root / name} and "
                    f"{variant.source.root / name}: rename one, or run them in two commands"
                )
