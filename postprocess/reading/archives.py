"""Unpacks the data files of a .tgz or .zip archive, and nothing else, within limits."""

import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import ReportError
from .folders import check_file_size, megabytes, too_large

SUFFIXES = (".tar.gz", ".tar.bz2", ".tar.xz", ".tgz", ".tar", ".zip")
LIMIT_VARIABLE = "COCONS_ARCHIVE_LIMIT_MB"
MAX_MEMBERS = 200_000
_WANTED = (".info", ".dat", ".tdat", ".jsonl")
_BROKEN = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeError)


def size_limit() -> int:
    """The most bytes that one archive may unpack to, or one download may have."""
    return megabytes(LIMIT_VARIABLE, 4000)


def stem(name: str) -> str:
    return next((name[: -len(s)] for s in SUFFIXES if name.lower().endswith(s)), name)


def unpack(archive: Path, shown: str, destination: Path) -> None:
    """Links, devices and files of other kinds, pickles among them, are left in the archive."""
    left = size_limit()
    try:
        for number, (name, size, stream) in enumerate(_members(archive)):
            left -= size
            if left < 0:
                raise too_large(shown, size_limit(), LIMIT_VARIABLE)
            if number >= MAX_MEMBERS:
                raise ReportError(f"{shown} has over {MAX_MEMBERS} entries; unpack it yourself")
            path = PurePosixPath(name.replace("\\", "/"))
            has_drive = any(part[1:2] == ":" for part in path.parts)
            if path.is_absolute() or ".." in path.parts or has_drive:
                raise ReportError(f"{shown} is unsafe: {name!r} would land outside its folder")
            if stream and (path.suffix in _WANTED or path.name == "manifest.json"):
                check_file_size(size, f"{name!r} in {shown}")
                file = destination.joinpath(*path.parts)
                file.parent.mkdir(parents=True, exist_ok=True)
                with file.open("wb") as copy:
                    shutil.copyfileobj(stream, copy)
    except (*_BROKEN, OSError, RuntimeError) as error:  # the last is an encrypted or unusual .zip
        reason = (str(error).splitlines() or [type(error).__name__])[0].rstrip(":")
        raise ReportError(f"cannot unpack {shown} ({reason}); it may be truncated") from error


def _members(archive: Path) -> Iterator[tuple[str, int, IO[bytes] | None]]:
    """Each entry's name, size and content. Neither library reads past the stated size."""
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                with zipped.open(entry) as stream:
                    yield entry.filename, entry.file_size, None if entry.is_dir() else stream
        return
    with tarfile.open(archive) as tar:
        for member in tar:
            yield member.name, member.size, tar.extractfile(member) if member.isfile() else None
        # tarfile takes a cut between two members for the end. A whole archive ends in zeros,
        # and reading them also makes gzip verify its checksum.
        assert tar.fileobj is not None
        if not tar.fileobj.read(1 << 20):
            raise EOFError("it ends early")
