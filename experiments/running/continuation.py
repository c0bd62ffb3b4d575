"""The campaign that a folder holds, as `cocons run DIR` continues and extends it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...solvers.solver import SolverError
from ..errors import CampaignError
from ..planning.campaign import Campaign, Request, check, settings_of
from ..planning.overrides import new_entry, override, set_options
from ..planning.recipes import OBJECT
from ..planning.selection import ProblemSelection, split_names, vary
from ..planning.suite_choice import IN_PYTHON, choose_suite
from ..planning.variants import SolverEntry, Variant, build, make_variants, options_of
from ..storage.folder import Folder, Notify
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
) -> Campaign:
    """Flags add to what the folder expects. If `solvers` names only solvers that it has, just
    those go on. A solver is loaded only if it has work to do."""
    manifest = folder.manifest()
    with folder.store() as store:
        request = override(_request(manifest, folder, store, flags), flags)
        suite = choose_suite(request.suite)
        settings = settings_of(request, suite.testbed)
        named = [] if solvers is None else _named(solvers, manifest, folder)
        if solvers is None and options:
            named = [_entry(label, manifest, folder) for label in manifest.solvers]
        set_options(named, options, warn)
        variants = make_variants(named) if solvers is not None or options else []
        labels = [variant.label for variant in variants]
        picking = bool(labels) and set(labels) <= manifest.solvers.keys()
        others = [] if picking else [label for label in manifest.solvers if label not in labels]

        def selections_of(label: str) -> list[ProblemSelection]:
            records = [manifest.solvers[label]] if label in manifest.solvers else None
            own = [s for record in records or manifest.solvers.values() for s in record.selections]
            wanted = request.functions, request.dimensions, request.instances
            varied = [vary(suite.testbed, base, *wanted) for base in own] if any(wanted) else []
            return list(dict.fromkeys([*own, *varied] if records else varied or own))

        if not manifest.solvers:
            raise CampaignError(f"{folder} has no solver left: start anew with --output {folder}")
        selections = {label: selections_of(label) for label in [*others, *labels]}
        campaign = Campaign(
            settings,
            suite,
            selections,
            variants,
            request.trace,
            request.timeout,
            replace,
            raise_budget,
        )
        obstacles = []
        for label in others:
            if replace or _has_work(campaign, label, manifest, store):
                try:
                    variants.append(_stored_variant(label, manifest, folder, store, replace))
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
        raise CampaignError(
            f"the suite of {folder} was defined in Python: call run() with it again, or name its "
            "file with --suite file.py:NAME"
        )
    traced = {t for label in manifest.solvers for _, done, t, _ in store.scan(label) if done}
    return Request.model_validate(
        dict(settings)
        | {
            "suite": suite,
            "patience": settings.patience or 0,
            "max_restarts": -1 if settings.max_restarts is None else settings.max_restarts,
            "timeout": last and last.timeout,
            "trace": traced == {True} if traced else bool(last and last.trace),
        }
    )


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


def _entry(label: str, manifest: Manifest, folder: Folder, spec: str | None = None) -> SolverEntry:
    record = manifest.solvers[label]
    if spec is None and OBJECT in record.source:
        raise CampaignError(
            f"{label} was defined in Python: call run() with it again, or give up its missing "
            "runs with `cocons drop --missing`"
        )
    entry = SolverEntry(solver=spec or record.find(folder.path), label=label)
    try:
        defaults = options_of(build(entry.load(), {}))
    except SolverError as error:
        raise CampaignError(
            f"{label} cannot go on, since {error}; if it has moved, name it with --solvers "
            "LABEL=SOLVER, and if it is abandoned, use `cocons drop`"
        ) from None
    entry.options = {
        key: tuple(value) if isinstance(value, list) else value  # a list would span a grid
        for key, value in record.options.items()
        if key in defaults
        and (value != defaults[key] if record.chosen is None else key in record.chosen)
    }
    return entry


def _stored_variant(
    label: str, manifest: Manifest, folder: Folder, store: Store, replace: bool
) -> Variant:
    (variant,) = make_variants([_entry(label, manifest, folder)])
    old, new = manifest.solvers[label], SolverRecord.of(variant, [], folder.path)
    if old.difference(new) and store.has_finished(label) and not replace:
        raise changed_solver(label, old, new, folder, store)
    return variant


def _has_work(campaign: Campaign, label: str, manifest: Manifest, store: Store) -> bool:
    raised = campaign.settings.budget > manifest.settings.budget
    kept = {
        problem
        for problem, finished, traced, record in store.scan(label)
        if finished
        and (traced or not campaign.trace)
        and (not raised or survives_raise(record, manifest.solvers[label], manifest.settings))
    }
    return not kept.issuperset(campaign.problems(label))
