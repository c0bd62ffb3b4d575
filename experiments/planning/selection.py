"""Which problems of a suite a campaign runs."""

import re
import zlib
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import groupby

from pydantic import BaseModel

from ...solvers.solver import suggest
from ..errors import CampaignError
from ..suites.base import ProblemId, Testbed

MAX_RUNS = 1_000_000  # the most runs, over all solvers, that one command may select
_MAX_INSTANCE = 2**31 - 1  # beyond it, COCO's instances repeat and then crash
_MOST_COMMAS = 20  # in a name
_RANGE = re.compile(r"([0-9]{1,30})(?:\s*-\s*([0-9]{1,30}))?")
Wanted = tuple[str | None, str | None, str | None]  # functions, dimensions and instances, as typed


class ProblemSelection(BaseModel, frozen=True):
    """Every function in each of the dimensions that it has, on every instance."""

    functions: str
    dimensions: str
    instances: str
    shard: tuple[int, int] | None = None  # (I, N): only every N-th of those problems

    def cells(self, suite: Testbed) -> list[tuple[int, int]]:
        functions, sizes = numbers(self.functions), numbers(self.dimensions)
        return [(f, n) for n in sizes for f in functions if n in suite.dimensions(f)]

    def problems(self, suite: Testbed, label: str) -> Iterator[ProblemId]:
        """The problems of one solver. Each solver deals them to the shards from its own offset."""
        instances = numbers(self.instances)
        every = (ProblemId(f, d, i) for f, d in self.cells(suite) for i in instances)
        index, count = self.shard or (1, 1)
        for k, problem in enumerate(every, start=zlib.crc32(label.encode())):
            if k % count == index - 1:
                yield problem


def select(suite: Testbed, wanted: Wanted, shard: str | None = None) -> ProblemSelection:
    """Check what the user typed against the suite. None selects the suite's default."""
    functions, dimensions, instances = wanted
    chosen = suite.default_functions if functions is None else _functions(suite, functions)
    offered = _offered(suite, chosen)
    sizes = offered if dimensions is None else _dimensions(dimensions, offered)
    if functions is None and dimensions is None:
        sizes = [n for n in offered if n in (suite.default_dimensions or offered)]
    for function in chosen:
        if functions is not None and not set(sizes) & set(suite.dimensions(function)):
            why = f"function {suite.names[function]} has none of the dimensions {dimensions}"
            fix = f"leave it out, or add one of {ranges(suite.dimensions(function))}"
            raise CampaignError(f"{why}: {fix}")
    instances = ranges(_instances(f"1-{suite.instances}" if instances is None else instances))
    texts = {"functions": ranges(chosen), "dimensions": ranges(sizes), "instances": instances}
    return ProblemSelection(**texts, shard=None if shard is None else _shard(shard))


def vary(suite: Testbed, base: ProblemSelection, wanted: Wanted) -> ProblemSelection:
    """`base`, with the functions, dimensions and instances that the user typed for its own."""
    (functions, dimensions, instances), sizes = wanted, numbers(base.dimensions)
    chosen = numbers(base.functions) if functions is None else _functions(suite, functions)
    stranded = any(set(sizes).isdisjoint(suite.dimensions(f)) for f in chosen)
    if functions is not None and (dimensions is not None or stranded):
        sizes = numbers(select(suite, (functions, dimensions, None)).dimensions)
    elif dimensions is not None:
        sizes = _dimensions(dimensions, _offered(suite, chosen))
    instances = base.instances if instances is None else ranges(_instances(instances))
    parts = {"functions": ranges(chosen), "dimensions": ranges(sizes), "instances": instances}
    return base.model_copy(update=parts)


def covering(problems: Iterable[ProblemId]) -> list[ProblemSelection]:
    """A few selections that together hold exactly these problems."""
    instances, functions, dimensions = defaultdict(list), defaultdict(list), defaultdict(list)
    for function, dimension, instance in sorted(problems):
        instances[function, dimension].append(instance)
    for (function, dimension), own in instances.items():
        functions[dimension, ranges(own)].append(function)
    for (dimension, text), own in functions.items():
        dimensions[ranges(own), text].append(dimension)
    return [
        ProblemSelection(functions=key[0], dimensions=ranges(own), instances=key[1])
        for key, own in dimensions.items()
    ]


def numbers(text: str, what: str = "numbers") -> list[int]:
    """The distinct numbers in text like "1-6,13", in ascending order."""
    spans = [_span(item, what) for item in _items(text, what)]
    if sum(span.stop - span.start for span in spans) > MAX_RUNS:
        fix = f"a campaign has at most {MAX_RUNS:,} runs, so select fewer"
        raise CampaignError(f"{what} {text} are too many: {fix}")
    return sorted({number for span in spans for number in span})


def ranges(values: Iterable[int]) -> str:
    """The inverse of `numbers`."""
    parts = []
    for _, group in groupby(enumerate(sorted(values)), lambda pair: pair[1] - pair[0]):
        run = [str(value) for _, value in group]
        parts += [f"{run[0]}-{run[-1]}"] if len(run) > 2 else run
    return ",".join(parts)


def _items(text: str, what: str) -> list[str]:
    items = [item.strip() for item in text.replace("–", "-").split(",") if item.strip()]
    if not items:
        raise CampaignError(f"no {what} are selected: name some, or leave the setting out")
    return items


def split_names(text: str, known: Container[str]) -> list[str]:
    """The items between commas. A known name stays whole, even if it has commas of its own."""
    parts, items = text.split(","), []
    while parts:
        ends = range(min(len(parts), _MOST_COMMAS + 1), 1, -1)
        end = next((end for end in ends if ",".join(parts[:end]).strip() in known), 1)
        items.append(",".join(parts[:end]).strip())
        del parts[:end]
    return list(filter(None, items))


def _span(item: str, what: str) -> range:
    match = _RANGE.fullmatch(item)
    if not match:
        raise CampaignError(f"{what} {item!r} is not understood: write whole numbers, like 1-3,5")
    first, last = int(match[1]), int(match[2] or match[1])
    if first > last:
        raise CampaignError(f"the range of {what} {item} is reversed: write {last}-{first}")
    return range(first, last + 1)


def _functions(suite: Testbed, text: str) -> list[int]:
    """A name wins over a number, since "2.40" is a name."""
    by_name = {name.casefold(): number for number, name in suite.names.items()}
    named = any(name != f"f{number}" for number, name in suite.names.items())
    by_name |= {name: number for number, name in suite.names.items()}
    chosen: set[int] = set()
    _items(text, "functions")  # which refuses an empty list
    for typed in split_names(text, by_name):
        item = typed if typed in by_name else typed.replace("–", "-")
        span = _span(item, "functions") if _RANGE.fullmatch(item) and item not in by_name else ()
        if number := by_name.get(item) or by_name.get(item.casefold()):
            chosen.add(number)
        elif item == "all":
            chosen.update(suite.names)
        elif span and span[0] in suite.names and span[-1] in suite.names:
            chosen.update(span)
        else:
            hint = suggest(item, suite.names.values()) if named else None
            hint = hint or f"choose from {ranges(suite.names)}"
            raise CampaignError(f"{suite.name} has no function {item}: {hint}")
    return sorted(chosen)


def _offered(suite: Testbed, functions: Iterable[int]) -> list[int]:
    return sorted({dimension for function in functions for dimension in suite.dimensions(function)})


def _dimensions(text: str, offered: Sequence[int]) -> list[int]:
    """A range selects the dimensions between its ends."""
    chosen: set[int] = set()
    for item in _items(text, "dimensions"):
        found = offered if item == "all" else [n for n in offered if n in _span(item, "dimensions")]
        if not found:
            raise CampaignError(f"there is no dimension {item}: choose from {ranges(offered)}")
        chosen.update(found)
    return sorted(chosen)


def _instances(text: str) -> list[int]:
    chosen = numbers(text, "instances")
    for end in (chosen[0], chosen[-1]):
        if not 1 <= end <= _MAX_INSTANCE:
            raise CampaignError(f"there is no instance {end}: choose from 1-{_MAX_INSTANCE}")
    return chosen


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise CampaignError(f"there is no shard {text}: write I/N with I from 1 to N, like 2/8")
    return int(match[1]), int(match[2])
