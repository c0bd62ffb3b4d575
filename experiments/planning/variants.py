"""Labelled solver variants: a class or an object, and its options."""

import itertools
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict

from ...solvers import Solver
from ...solvers.options import summary
from ...solvers.registry import BUILT_IN, load_solver
from ...solvers.solver import SolverError
from ..errors import CampaignError
from .fingerprints import fingerprint
from .labels import check_labels, fill_label
from .options import adapt, as_json, build, check_effect, typed
from .recipes import Recipe, is_importable
from .revisions import is_built_in, revision_of
from .source_files import Source, find_source

_MAX_VARIANTS = 1000
_TOO_MANY = f"there are more than {_MAX_VARIANTS} solver variants: thin the grid"
Maker = Solver | type[Solver]


def _check_solver(value: Any) -> Any:
    is_class = isinstance(value, type) and issubclass(value, Solver)
    if not (is_class or isinstance(value, str | Solver)):
        raise ValueError("give a solver's name, or in Python a subclass of Solver or its object")
    return value


class SolverEntry(BaseModel):
    """A solver as the user asks for it. An option whose value is a list spans a grid."""

    model_config = ConfigDict(strict=True, extra="forbid")

    solver: Annotated[Any, AfterValidator(_check_solver)]
    label: str | None = None
    options: dict[str, Any] = {}

    def load(self) -> type[Solver]:
        if isinstance(self.solver, str):
            return load_solver(self.solver)
        solver: type[Solver] = type(self.solver) if isinstance(self.solver, Solver) else self.solver
        return solver

    def name(self) -> str:
        """The label, before a grid has filled it in."""
        if self.label is not None:
            return self.label
        return (self.solver if isinstance(self.solver, Solver) else self.load()).name

    def grid(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """The label of each point of the grid, and the options that vary."""
        template = self.name()
        axes = {key: values for key, values in self.options.items() if isinstance(values, list)}
        for key in axes:
            if not axes[key]:
                raise CampaignError(f"the grid of option {key} is empty: list at least one value")
        if math.prod(map(len, axes.values())) > _MAX_VARIANTS:
            raise CampaignError(_TOO_MANY)
        for values in itertools.product(*axes.values()):
            point = dict(zip(axes, values, strict=True))
            yield fill_label(template, point), point

    def makers(self) -> Iterator[tuple[str, Maker, dict[str, Any]]]:
        """For each point of the grid, its label and what `make_solver` takes."""
        solver = self.load()
        preset = _set_on(self.solver) if isinstance(self.solver, Solver) else {}
        if isinstance(self.solver, Solver) and not _can_be_rebuilt(self.solver, preset):
            if self.options:
                fix = "pass the options to its constructor"
                raise CampaignError(f"{self.name()} is an object with a state of its own: {fix}")
            yield self.name(), self.solver, {}
            return
        for label, point in self.grid():
            chosen = self.options | point
            given = preset | {key: adapt(solver, key, value) for key, value in chosen.items()}
            check_effect(build(solver, given), given)
            yield label, solver, given


@dataclass(frozen=True)
class Variant:
    label: str
    recipe: Recipe
    given: dict[str, Any]  # the options that the user set, unless they are pickled with the solver
    options: dict[str, Any]  # all options, defaults included, as JSON values
    chosen: list[str]  # the options that differ from their defaults
    paths: list[str]  # those of the given options that are paths
    revision: int
    description: str
    cannot_work_under: dict[str, str]


def make_variants(entries: Sequence[SolverEntry]) -> list[Variant]:
    """Load every solver, and check every point of its grid."""
    if not entries:
        raise CampaignError("no solver is selected: `cocons solvers` lists them")
    entries, counts = list(entries), Counter(entry.name() for entry in entries)
    for k, entry in enumerate(entries):
        # Objects that would share a label get their options appended, as in a grid.
        if isinstance(entry.solver, Solver) and entry.label is None and counts[entry.name()] > 1:
            label = fill_label(entry.name(), _set_on(entry.solver))
            entries[k] = entry.model_copy(update={"label": label})
    variants = list(itertools.islice((v for e in entries for v in _expand(e)), _MAX_VARIANTS + 1))
    if len(variants) > _MAX_VARIANTS:
        raise CampaignError(_TOO_MANY)
    check_labels([variant.label for variant in variants])
    _check_imports(variants)
    return variants


def make_solver(maker: Maker, options: dict[str, Any]) -> Solver:
    if isinstance(maker, Solver):
        return deepcopy(maker)
    return maker(**typed(maker, deepcopy(options)))


def source_of(spec: str, solver: type[Solver]) -> Source:
    return find_source(spec.rpartition(":")[0] or solver.__module__)


def _expand(entry: SolverEntry) -> Iterator[Variant]:
    spec = entry.solver if isinstance(entry.solver, str) else _spec_of(entry.load())
    recipe = Recipe(spec, source_of(spec, entry.load())) if spec else None
    for label, maker, given in entry.makers():
        by_name = not isinstance(maker, Solver) and _is_plain(given)
        yield _variant(label, maker, recipe if by_name else None, given)


def _variant(label: str, maker: Maker, recipe: Recipe | None, given: dict[str, Any]) -> Variant:
    built = maker if isinstance(maker, Solver) else build(maker, given)
    # A solver's own __init__ may take more than the options that it declares.
    undeclared = {key: value for key, value in given.items() if key not in built.options}
    solver, options = type(built), as_json(built.options | undeclared)
    if recipe is None:
        # A plain option is compared as an option, so it stays out of the fingerprint.
        pickled = {key: value for key, value in given.items() if not _is_plain(value)}
        given = {key: value for key, value in given.items() if key not in pickled}
        recipe = Recipe.of_object(f"{solver.__module__}:{solver.__name__}", (maker, pickled), label)
    set_on = _set_on(built).items()
    chosen = [k for k, v in set_on if not _is_plain(v) or v != getattr(solver, k)] + [*undeclared]
    paths = [key for key in given if isinstance(built.options.get(key), PurePath)]
    about = revision_of(solver), summary(solver), dict(solver.cannot_work_under)
    return Variant(label, recipe, given, options, chosen, paths, *about)


def _set_on(solver: Solver) -> dict[str, Any]:
    return {key: value for key, value in solver.options.items() if key in vars(solver)}


def _can_be_rebuilt(solver: Solver, options: dict[str, Any]) -> bool:
    """Whether its class and its options say all about this object."""
    with suppress(SolverError):
        twin = build(type(solver), options)
        return is_built_in(type(solver)) or fingerprint(vars(twin)) == fingerprint(vars(solver))
    return False


def _spec_of(solver: type[Solver]) -> str | None:
    """The name by which the command line would load this class, if there is one."""
    if solver.name in BUILT_IN and is_built_in(solver) and load_solver(solver.name) is solver:
        return solver.name
    module = sys.modules.get(solver.__module__)
    if module and getattr(module, solver.__name__, None) is solver and is_importable(module):
        return f"{solver.__module__}:{solver.__name__}"
    return None


def _is_plain(value: object) -> bool:
    """Whether a campaign file could hold it."""
    if isinstance(value, dict):
        return all(map(_is_plain, value.items()))
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or type(value) in (bool, int, float, str)


def _check_imports(variants: Sequence[Variant]) -> None:
    """One process holds one module of a name, so two solvers cannot each have their own."""
    seen: dict[str, Source] = {}
    for variant in variants:
        spec, source = variant.recipe.spec, variant.recipe.source
        if ":" not in spec:
            continue
        files = list(source.files)
        for name in files[1:] if ".py:" in spec else files:
            other = seen.setdefault(name, source)
            if other.files[name] != source.files[name]:
                raise CampaignError(
                    f"two solvers import different modules of one name, {other.root / name} and "
                    f"{source.root / name}: rename one, or run them in two commands"
                )
