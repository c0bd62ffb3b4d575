"""The campaign that a folder holds, as `cocons run DIR` continues and extends it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...solvers.solver import SolverError
from ..errors import CampaignError, Notify
from ..planning.campaign import Campaign, Request, check, settings_of
from ..planning.labels import template_of
from ..planning.options import as_json, build, has_own_init
from ..planning.overrides import new_entry, override, set_options
from ..planning.recipes import OBJECT
from ..planning.selection import ProblemSelection, split_names, vary
from ..planning.suite_choice import IN_PYTHON, choose_suite
from ..planning.variants import SolverEntry, make_variants
from ..storage.folder import Folder
from ..storage.manifest import Manifest, SolverRecord
from ..storage.reconciliation import changed_solver, survives_raise
from ..storage.store import Store


def continue_folder(
    folder: Folder,
    flags: Mapping[str, Any],
    solvers: str | None,
    options: Sequence[str],
    warn: Notify,
    *,
    replace: bool = False,
    raise_budget: bool = False,
    debug: bool = False,
) -> Campaign:
    """Flags add to what the folder expects. If `solvers` names only solvers that it has, just
    those go on. A solver is loaded only if it has work to do.

    For `debug`, the flags choose the runs instead, finished or not, and a solver may have changed.
    """
    manifest = folder.manifest()
    with folder.store() as store:
        request = override(_request(manifest, folder, store, flags), flags)
        suite = choose_suite(request.suite)
        settings = settings_of(request, suite.testbed)
        named = [] if solvers is None else _named(solvers, manifest, folder)
        if solvers is None and (options or debug):
            named = [_entry(label, manifest, folder) for label in manifest.solvers]
        named, renamed = _change_options(named, options, manifest, warn)
        variants = make_variants(named) if solvers is not None or named else []
        labels = [variant.label for variant in variants]
        retired = [k for k, _ in renamed if replace and k not in labels]
        known = manifest.solvers.keys() | {new for _, new in renamed if replace}
        picking = debug or (bool(labels) and set(labels) <= known)
        others = [] if picking else [k for k in manifest.solvers if k not in labels + retired]

        def selections_of(label: str) -> list[ProblemSelection]:
            origins = [old for old, new in renamed if new == label]
            origins = [label] if label in manifest.solvers else origins
            records = [manifest.solvers[old] for old in origins or manifest.solvers]
            own = [selection for record in records for selection in record.selections]
            wanted = request.functions, request.dimensions, request.instances
            varied = [vary(suite.testbed, base, wanted) for base in own] if any(wanted) else []
            if debug:
                varied = [selection.model_copy(update={"shard": None}) for selection in varied]
            return list(dict.fromkeys([*own, *varied] if origins and not debug else varied or own))

        if not manifest.solvers:
            raise CampaignError(f"{folder} has no solver left: start anew with --output {folder}")
        selections = {label: selections_of(label) for label in [*others, *labels]}
        rest = request.trace, request.timeout, replace, raise_budget, retired
        campaign = Campaign(settings, suite, selections, variants, *rest)
        obstacles = []
        for label in others:
            if replace or _has_work(campaign, label, manifest, store):
                try:
                    (variant,) = make_variants([_entry(label, manifest, folder)])
                    old, new = manifest.solvers[label], SolverRecord.of(variant, [], folder.path)
                    if old.difference(new) and store.has_finished(label) and not replace:
                        raise changed_solver(label, old, new, folder, store)
                    variants.append(variant)
                except (CampaignError, SolverError) as error:
                    obstacles.append(error)
                    del selections[label]
    # One solver that cannot go on does not hold up the others, unless it would lose runs.
    if obstacles and (raise_budget or not variants):
        raise obstacles[0]
    for obstacle in obstacles:
        warn(str(obstacle))
    return check(campaign)


def _request(manifest: Manifest, folder: Folder, store: Store, flags: Mapping[str, Any]) -> Request:
    settings, last = manifest.settings, manifest.history[-1] if manifest.history else None
    suite = manifest.own_suite.find(folder.path) if manifest.own_suite else settings.suite
    if suite == IN_PYTHON and flags.get("suite") is None:
        fix = "call run() with it again, or name its file with --suite file.py:NAME"
        raise CampaignError(f"the suite of {folder} was defined in Python: {fix}")
    traced = {t for label in manifest.solvers for _, done, t, _ in store.scan(label) if done}
    trace = traced == {True} if traced else bool(last and last.trace)
    rest = {"suite": suite, "timeout": last and last.timeout, "trace": trace}
    return Request.model_validate(settings.as_keys() | rest)


def _named(solvers: str, manifest: Manifest, folder: Folder) -> list[SolverEntry]:
    """LABEL=SOLVER with a label of the folder tells where that solver is now."""
    entries = []
    for item in split_names(solvers, manifest.solvers):
        entry = new_entry(item, manifest.solvers)
        if entry.label is None and entry.solver in manifest.solvers:
            entry = _entry(entry.solver, manifest, folder)
        elif entry.name() in manifest.solvers:
            entry = _entry(entry.name(), manifest, folder, entry.solver)
        entries.append(entry)
    return entries


def _change_options(
    entries: list[SolverEntry], options: Sequence[str], manifest: Manifest, warn: Notify
) -> tuple[list[SolverEntry], list[tuple[str, str]]]:
    """Set the options. A label of the folder that states an old value gets the new one.

    Return the entries, with equal ones joined, and each such pair of an old and a new label.
    """
    before = [entry.options for entry in entries]
    set_options(entries, options, warn)
    renamed: list[tuple[str, str]] = []
    distinct: dict[object, SolverEntry] = {}
    for entry, old in zip(entries, before, strict=True):
        if not (record := manifest.solvers.get(origin := entry.name())):
            distinct[id(entry)] = entry
            continue
        for key, value in list(entry.options.items()):
            if value != old.get(key, record.options.get(key)):
                entry.label = template_of(entry.name(), key, record.options, entry.load().name)
                if f"{{{key}}}" in entry.label and not isinstance(value, list):
                    entry.options[key] = [value]
        for label, point in entry.grid():
            values = {k: tuple(v) if isinstance(v, list) else v for k, v in point.items()}
            single = entry.model_copy(update={"label": label, "options": entry.options | values})
            (variant,) = make_variants([single])
            distinct.setdefault((label, repr((variant.recipe.spec, variant.options))), single)
            renamed += [(origin, label)] * (entry.label != origin)
    return list(distinct.values()), renamed


def _entry(label: str, manifest: Manifest, folder: Folder, spec: str | None = None) -> SolverEntry:
    record = manifest.solvers[label]
    if spec is None and OBJECT in record.source:
        fix = "call run() with it again, or give up its missing runs with `cocons drop --missing`"
        raise CampaignError(f"{label} was defined in Python: {fix}")
    entry = SolverEntry(solver=spec or record.find(folder.path), label=label)
    try:
        defaults = as_json(build(entry.load(), {}).options)
    except SolverError as error:
        raise CampaignError(
            f"{label} cannot go on, since {error}; if it has moved, name it with --solvers "
            "LABEL=SOLVER, and if it is abandoned, use `cocons drop`"
        ) from None
    own_init = has_own_init(entry.load())  # it may take undeclared options
    entry.options = {
        key: tuple(value) if isinstance(value, list) else value  # a list would span a grid
        for key, value in record.options.items()
        if (key in defaults or own_init)
        and (value != defaults.get(key) if record.chosen is None else key in record.chosen)
    }
    for key, path in record.paths.items():
        found = (folder.path / path).resolve()
        if key in entry.options and found.exists() and found != Path(entry.options[key]).resolve():
            entry.options[key] = str(found)
    return entry


def _has_work(campaign: Campaign, label: str, manifest: Manifest, store: Store) -> bool:
    solver, old = manifest.solvers[label], manifest.settings
    raised, left = campaign.settings.budget > old.budget, set(campaign.problems(label))
    for problem, finished, traced, record in store.scan(label):
        stands = finished and (traced or not campaign.trace)
        if stands and (not raised or survives_raise(record, solver, old)):
            left.discard(problem)
    return bool(left)
