"""Join the folders of shards, or of any campaigns that agree, into one."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from ..errors import CampaignError, Notify
from ..planning.campaign import Job
from ..planning.labels import check_labels
from .assembly import publish
from .folder import Folder
from .manifest import Manifest
from .store import Addition, Finished, Store


def merge(sources: Sequence[Folder], target: Folder, warn: Notify) -> tuple[int, int]:
    """Add all runs to `target`, or none if there is a conflict. The sources are only read.

    Return how many finished runs were new, and how many were there already.
    """
    sources = [source for source in sources if source.path.resolve() != target.path.resolve()]
    if not sources:
        raise CampaignError(f"there is nothing to merge into {target}: name other folders")
    manifests = [(source, source.manifest()) for source in sources]
    _join(manifests, lambda message: None)  # refuse what can be refused before making a folder
    _problem_revisions(manifests)
    for source in sources:
        if source.is_running():
            warn(f"{source} is still running: merge again once it has ended")
    with ExitStack() as stack:
        others = [(source, stack.enter_context(source.store())) for source in sources]
        stack.enter_context(target.owned())
        store = stack.enter_context(target.store())
        if target.manifest_file.exists():
            manifests.insert(0, (target, target.manifest()))
        manifest = _join(manifests, warn)
        for function, revision in _problem_revisions(manifests).items():
            manifest.set_problem_revision(function, revision)
        counts: Counter[Addition] = Counter()
        for source, other in others:
            counts.update(_copy(source, other, store, list(manifest.solvers)))
        target.save(manifest)
        store.commit()
        publish(target, store, warn)
    return counts[Addition.NEW], counts[Addition.DUPLICATE]


def _join(manifests: Sequence[tuple[Folder, Manifest]], warn: Notify) -> Manifest:
    first, base = manifests[0]
    joined = base.model_copy(update={"solvers": {}, "history": []})
    origin: dict[str, Folder] = {}
    for folder, manifest in manifests:
        if change := joined.difference(manifest):
            fix = f"{folder} has {change}, which {first} has: merge only folders that agree"
            raise CampaignError(f"conflict: {fix}")
        if not (changes := joined.changed_problems(manifest)):
            joined.adopt_suite(manifest)  # it may have more problems
        elif manifest.changed_problems(joined):
            why = f"conflict: {next(iter(changes.values()))} between {first} and {folder}"
            raise CampaignError(f"{why}: merge only folders that agree")
        if drift := joined.drift(manifest):
            warn(f"{folder} has {drift}, so its runs may differ from the others in rounding")
        for label, solver in manifest.solvers.items():
            origin.setdefault(label, folder)
            if label in joined.solvers and (change := joined.solvers[label].difference(solver)):
                why = f"conflict: {label} in {folder} has {change}, unlike in {origin[label]}"
                raise CampaignError(f"{why}: leave one out, or run it again under another label")
            # The whole of a shard's campaign is expected, so that a forgotten shard shows.
            whole = [part.model_copy(update={"shard": None}) for part in solver.selections]
            if label not in joined.solvers or set(whole) - set(joined.solvers[label].selections):
                joined.include(label, solver.model_copy(update={"selections": whole}))
        joined.history += [launch for launch in manifest.history if launch not in joined.history]
    check_labels(list(joined.solvers))
    return joined


def _problem_revisions(manifests: Sequence[tuple[Folder, Manifest]]) -> dict[int, int]:
    """Where folders disagree about a problem's revision, that of the ones with runs on it."""
    stated = [manifest.problem_revisions() for _, manifest in manifests]
    disputed = {f for own in stated for f in own if own[f] != stated[0].get(f, own[f])}
    found: dict[int, int] = {}
    for (folder, manifest), own in zip(manifests, stated, strict=True):
        with folder.store() as store:
            for function in disputed and disputed & store.finished_functions():
                if found.setdefault(function, own[function]) != own[function]:
                    raise CampaignError(
                        f"conflict: {folder} has runs on revision {own[function]} of the problem "
                        f"{manifest.testbed().names[function]!r}, and another folder on revision "
                        f"{found[function]}: repeat the older ones with `cocons run DIR --replace`"
                    )
    return found


def _copy(source: Folder, other: Store, store: Store, labels: list[str]) -> Iterator[Addition]:
    for label in labels:
        for problem, *_ in other.scan(label):
            job = Job(label, problem)
            outcome = other.get(job)
            addition = store.add(job, outcome) if outcome else None
            if addition is Addition.CONFLICT:
                raise CampaignError(
                    f"conflict: the run of {label} on {job.where()} in {source} differs from one "
                    "merged before it. Most likely they were made on different processors, which "
                    "round differently, or else the solver draws from more than its rng: leave one "
                    "folder out, or remove the solver from one with `cocons drop`"
                )
            if addition and isinstance(outcome, Finished):
                yield addition
