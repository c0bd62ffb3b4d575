"""Whom a running campaign tells how it goes."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

from ..planning.campaign import Campaign, Job
from ..storage.folder import Folder
from ..storage.outcomes import Failed
from ..storage.tally import Tally


class Listener(Protocol):
    def say(self, message: str) -> None: ...

    def warn(self, message: str) -> None: ...

    def announce(self, campaign: Campaign, folder: Folder, tally: Tally) -> None: ...

    def solver_warning(self, label: str, message: str) -> None: ...

    def failure(self, job: Job, failed: Failed, folder: Folder) -> None: ...

    def progress(self, tally: Tally) -> AbstractContextManager[Callable[[int], None]]:
        """What it yields is called several times a second, with the number of workers."""


class SilentListener:
    def _ignore(self, *arguments: Any, **more: Any) -> None:
        pass

    say = warn = announce = solver_warning = failure = _ignore

    def progress(self, tally: Tally) -> AbstractContextManager[Callable[[int], None]]:
        return nullcontext(self._ignore)
