"""A campaign's folder: its manifest, its database and its locks."""

import errno
import json
import os
import shutil
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain, count
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from ..errors import CampaignError, Notify
from ..planning.labels import folder_of
from .manifest import FORMAT, Manifest
from .store import Store

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


class Folder:
    """The locks are the operating system's, so they end with the process that holds them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest_file = path / "manifest.json"
        self.database = path / "runs.sqlite"
        self.work = path / ".work"

    def __str__(self) -> str:
        return str(self.path)

    def log(self, label: str) -> Path:
        """The file with what a solver has printed."""
        return self.path / "logs" / f"{folder_of(label)}.log"

    def manifest(self) -> Manifest:
        if not self.manifest_file.is_file():
            fix = "name a folder that `cocons run --output` has written"
            raise CampaignError(f"{self} is no campaign, since it has no manifest.json: {fix}")
        try:
            table = json.loads(self.manifest_file.read_bytes())
            if table["format"] == FORMAT:
                return Manifest.model_validate(table)
        except ValidationError as invalid:
            error = invalid.errors()[0]
            raise self._damaged(f"{'.'.join(map(str, error['loc']))}: {error['msg']}") from None
        except (ValueError, KeyError, TypeError) as error:
            raise self._damaged(f"{type(error).__name__}: {error}") from None
        why = f"{self} has format {table['format']!r}, and this cocons reads {FORMAT}"
        raise CampaignError(f"{why}: upgrade cocons")

    def save(self, manifest: Manifest) -> None:
        draft = self.work / "manifest.new"
        with draft.open("w", encoding="utf-8") as file:
            file.write(json.dumps(manifest.model_dump(mode="json"), indent=2) + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.manifest_file)

    def store(self) -> closing[Store]:
        """The database is made before the manifest, so a manifest without one has lost it."""
        is_new = not self.manifest_file.exists()
        if not is_new and not self.database.exists():
            fix = "restore it, or use another folder (`cocons report` works without it)"
            raise CampaignError(f"{self.database} is missing: {fix}")
        if not is_new:
            self._check_locks(self.manifest_file)
        try:
            return closing(Store(self.database, create=is_new))
        except sqlite3.OperationalError:  # the disk's fault, not the file's
            raise
        except sqlite3.DatabaseError as error:
            fix = "restore it, or delete it and use data/ as it is"
            raise CampaignError(f"{self.database} is damaged ({error}): {fix}") from None

    @contextmanager
    def owned(self) -> Iterator[None]:
        """Make the folder if need be, and be the only process that adds runs to it."""
        try:
            for name in () if self.manifest_file.exists() else ("data", "traces", "report"):
                if (self.path / name).exists():
                    why = f"{self} holds {name}/ but no manifest.json, so it is no campaign of ours"
                    raise CampaignError(f"{why}: choose another --output")
            self.work.mkdir(parents=True, exist_ok=True)
            self._check_locks(self.work / "probe.lock")
            held = FileLock(self.work / "run.lock").acquire(timeout=1)  # `is_running` may hold it
        except Timeout:
            fix = "wait for it, or choose another --output"
            raise CampaignError(f"another process is running a campaign in {self}: {fix}") from None
        except OSError as error:
            fix = "choose another --output"
            raise CampaignError(f"cannot write to {self} ({error.strerror}): {fix}") from None
        with held:
            yield

    @contextmanager
    def frozen(self, notify: Notify) -> Iterator[None]:
        """Keep other processes from assembling data/, and from writing a report of it."""
        self.work.mkdir(exist_ok=True)
        self._check_locks(self.work / "probe.lock")
        lock = FileLock(self.work / "data.lock")
        try:
            held = lock.acquire(timeout=1)
        except Timeout:
            notify(f"Waiting for another process that is using {self.path / 'data'}")
            held = lock.acquire()
        with held:
            yield

    def is_running(self) -> bool:
        if not self.work.is_dir():
            return False
        try:
            with FileLock(self.work / "run.lock", timeout=0.1):
                return False
        except Timeout:
            return True
        except (OSError, NotImplementedError):  # not ours to write, or not to lock
            return False

    def copy(self, store: Store, name: str) -> "Folder":
        """Keep the campaign as it is now, as one of its own in a sub-folder. Hold `owned`."""
        draft = Folder(self.work / "copy")
        shutil.rmtree(draft.path, ignore_errors=True)
        draft.path.mkdir()
        store.copy_to(draft.database)
        shutil.copyfile(self.manifest_file, draft.manifest_file)
        return Folder(draft.path.rename(_vacant(self.path / name)))

    def set_aside(self) -> "Folder":
        """Rename the folder, to make room for a new one."""
        with self.owned():
            pass  # refused while it runs; Windows cannot rename it with the lock held
        return Folder(self.path.rename(_vacant(self.path.with_name(f"{self.path.name}-old"))))

    def _check_locks(self, file: Path) -> None:
        """Try both kinds of lock on `file`: SQLite needs the one, and our own locks the other."""
        if sys.platform == "win32":
            return
        import fcntl

        if not file.exists():
            file.touch()
        with file.open("rb") as probe:
            for lock in (fcntl.lockf, fcntl.flock):
                try:
                    lock(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
                except OSError as error:
                    if error.errno in _NO_LOCKS:  # and not just held by another process
                        raise CampaignError(
                            f"the file system of {self} has no file locks ({error.strerror}): work "
                            "in a folder on a local disk and copy it afterwards, or have the file "
                            "system mounted with locks (on Lustre, the option flock)"
                        ) from None

    def _damaged(self, detail: str) -> CampaignError:
        why = f"{self.manifest_file} is no manifest of ours, or is damaged ({detail})"
        return CampaignError(f"{why}: restore it, or use another folder")


def _vacant(path: Path) -> Path:
    numbered = (path.with_name(f"{path.name}-{k}") for k in count(2))
    return next(other for other in chain([path], numbered) if not other.exists())
