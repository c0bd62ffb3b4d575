"""Reads large folders side by side, in forked processes."""

import importlib
import multiprocessing
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import IO, TypeVar

from .folders import SourceFolder

_T = TypeVar("_T")
_LEAST_BYTES = 20_000_000  # less data is read before a process would pay


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def read_all(tasks: Sequence[tuple[SourceFolder, Callable[[], _T]]], jobs: int) -> list[_T]:
    """Each task's result. One that fails in its process is repeated here, to raise its error."""
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    can_fork &= not multiprocessing.current_process().daemon
    sizes = (file.lstat().st_size for folder, _ in tasks for file in folder.path.rglob("*.dat"))
    if min(jobs, len(tasks)) < 2 or not can_fork or sum(sizes) < _LEAST_BYTES:
        return [task() for _, task in tasks]
    with ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile()) for _ in tasks]
        processes: list[multiprocessing.context.ForkProcess] = []
        for (_, task), file in zip(tasks, files, strict=True):
            if len(processes) >= jobs:
                processes[-jobs].join()
            processes.append(multiprocessing.context.ForkProcess(target=_work, args=(task, file)))
            processes[-1].start()
            stack.callback(processes[-1].kill)
        importlib.import_module("scipy.stats")  # slow, needed next, and there is time for it now
        results = []
        for (_, task), file, process in zip(tasks, files, processes, strict=True):
            process.join()
            file.seek(0)
            results.append(task() if process.exitcode else pickle.load(file))
        return results


def _work(task: Callable[[], object], file: IO[bytes]) -> None:
    with suppress(BaseException):  # Ctrl-C too, which the parent reports
        pickle.dump(task(), file)
        file.flush()
        os._exit(0)
    os._exit(1)
