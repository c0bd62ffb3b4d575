"""The order of a campaign's runs. It changes no result, only the time and its estimate."""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, zip_longest

from ..planning.campaign import Job
from ..storage.timings import TimingCell, Timings, cell_of

_SAMPLED = 3  # of the cells that have one run left and none timed, every third goes first
_SORT_AGAIN = 0.8  # when this share of the runs is left since the last sorting


def in_order(jobs: Iterable[Job], timings: Timings) -> Iterator[Job]:
    """First a sample, to learn the times from. Then the longest runs first, so that no worker is
    left alone with one at the end. `timings` may grow while this is read."""
    waiting: defaultdict[TimingCell, list[Job]] = defaultdict(list)
    for job in sorted(jobs, reverse=True):
        waiting[cell_of(job)].append(job)
    for cell in _sample(waiting, timings):
        yield waiting[cell].pop()
    rest = list(chain.from_iterable(waiting.values()))
    while rest:
        seconds = timings.predict()
        rest.sort(key=lambda job: seconds[cell_of(job)])
        for _ in range(len(rest) - int(_SORT_AGAIN * len(rest))):
            yield rest.pop()


def _sample(waiting: dict[TimingCell, list[Job]], timings: Timings) -> list[TimingCell]:
    """Solvers and dimensions take turns, on functions at random, so that it is fair early on."""
    cells = [cell for cell in waiting if not timings.is_timed(cell)]
    random.Random(0).shuffle(cells)
    groups: defaultdict[tuple[str, int], list[TimingCell]] = defaultdict(list)
    for cell in cells:
        groups[cell.label, cell.dimension].append(cell)
    turns = (
        [cell for k, cell in enumerate(group) if len(waiting[cell]) > 1 or k % _SAMPLED == 0]
        for group in groups.values()
    )
    return list(filter(None, chain.from_iterable(zip_longest(*turns))))
