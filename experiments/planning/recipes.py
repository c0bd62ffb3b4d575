"""How a worker gets a solver or a suite: by its name, from its files, or as a pickled object."""

import pickle
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Self

import cloudpickle

from ..errors import CampaignError
from .fingerprints import Survey
from .source_files import Source, is_installed

OBJECT = "the object"  # stands for a file's name in the digests of what was given as an object


@dataclass(frozen=True)
class Recipe:
    spec: str
    source: Source = field(default_factory=Source)
    pickled: bytes | None = None
    fingerprint: str | None = None  # of the object that is pickled
    travels: bool = False  # whether the worker lacks our files, and uses the text of `source`

    @classmethod
    def of_object(cls, spec: str, thing: object, name: str) -> Self:
        """The user's own code goes along as it is in memory. Where something in a module of
        theirs cannot be pickled, the worker imports that module instead."""
        survey = Survey(thing)
        own = list(survey.modules.values())
        try:
            try:
                pickled = _pickle(thing, own)
            except (pickle.PicklingError, TypeError, AttributeError, ValueError):
                pickled = _pickle(thing, (module for module in own if not is_importable(module)))
        except Exception as error:
            raise CampaignError(
                f"{name} cannot be sent to the workers ({type(error).__name__}: {error}): make "
                "that part inside a function, or define it all in a file and name it as "
                '"file.py:NAME"'
            ) from error
        return cls(spec, pickled=pickled, fingerprint=survey.digest)

    def digests(self) -> dict[str, str]:
        return {OBJECT: self.fingerprint} if self.fingerprint else self.source.digests()

    def for_cluster(self) -> Self:
        """Files that are not installed go along, since other machines are unlikely to have them."""
        own = ".py:" in self.spec or (":" in self.spec and not is_installed(self.source.root))
        return replace(self, travels=own and bool(self.source.files))

    def unpack(self, folder: Path) -> str:
        """Write the files that came along, and return the spec that loads them."""
        if not self.travels:
            return self.spec
        for name, text in self.source.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text)
        where, _, name = self.spec.rpartition(":")
        if where.endswith(".py"):
            sys.path.append(str(folder))
            return f"{folder / next(iter(self.source.files))}:{name}"
        sys.path.insert(0, str(folder))
        return self.spec


def is_importable(module: ModuleType) -> bool:
    """Whether a new process with our `sys.path` finds this very module by its name."""
    top = module.__name__.partition(".")[0]
    if top == "__main__" or top not in sys.modules:
        return False
    found = (finder.find_spec(top, None) for finder in sys.meta_path)
    spec = next(filter(None, found), None)
    return spec is not None and spec.origin == getattr(sys.modules[top], "__file__", None)


def _pickle(thing: object, by_value: Iterable[ModuleType]) -> bytes:
    known = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in by_value if module.__name__ not in known]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(thing))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
