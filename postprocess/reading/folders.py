"""Opens the text files of a source, in whatever encoding they have, and within limits."""

import codecs
import io
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import DamageError, ReportError

LIMIT_VARIABLE = "COCONS_FILE_LIMIT_MB"
_PIECES_PER_FILE = 10  # what is held at once, such as a run's log, gets this part of a file's limit
_CHUNK = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def megabytes(variable: str = LIMIT_VARIABLE, default: int = 300) -> int:
    """A limit from the environment, in bytes."""
    text = os.environ.get(variable, str(default))
    if not text.isdecimal():
        raise ReportError(f"{variable}={text!r} is not a whole number of megabytes")
    return int(text) * 10**6


def check_file_size(size: int, shown: str) -> None:
    if size > (limit := megabytes()):
        raise too_large(shown, limit)


@dataclass(frozen=True)
class SourceFolder:
    """A folder on disk, and its name for the user, which differs if it came from an archive."""

    path: Path
    shown: str
    limited: bool = True  # a campaign's own folder is not, since it must open at any size

    def __truediv__(self, name: str) -> "SourceFolder":
        return replace(self, path=self.path / name, shown=os.path.join(self.shown, name))

    def name(self, file: Path) -> str:
        return os.path.join(self.shown, os.path.relpath(file, self.path))

    def damaged(self, file: Path, why: str) -> DamageError:
        return DamageError(f"{self.name(file)} {why}")

    def files(self) -> list[Path]:
        """Every file below the folder that is not hidden."""

        def refuse(error: OSError) -> None:  # skipping a batch in silence would change the figures
            raise ReportError(f"cannot read {self.name(Path(error.filename))}: {error.strerror}")

        found = []
        for parent, folders, names in os.walk(self.path, onerror=refuse):
            folders[:] = [name for name in folders if not name.startswith(".")]
            found += [os.path.join(parent, name) for name in names if not name.startswith(".")]
        return list(map(Path, sorted(found)))

    def head(self, file: Path) -> str:
        """The first characters, to tell what kind of file it is."""
        with self._open(file) as stream:
            return stream.read(200)

    def text(self, file: Path) -> str:
        """A small file. Bytes that are not UTF-8 are taken for Latin-1."""
        limit = self._piece_limit()
        with self._open(file, errors="surrogateescape") as stream:
            if os.fstat(stream.fileno()).st_size > limit:
                raise too_large(self.name(file), limit)
            text = stream.read()
        return text.translate({0xDC00 + byte: byte for byte in range(128, 256)})

    def pieces(self, file: Path, separator: str) -> Iterator[str]:
        """Like `text(file).split(separator)`, but only one piece is held at a time."""
        limit, rest = self._piece_limit(), ""
        with self._open(file) as stream:
            if self.limited:
                check_file_size(os.fstat(stream.fileno()).st_size, self.name(file))
            while chunk := stream.read(max(_CHUNK, len(rest) // 4)):
                *whole, rest = (rest + chunk).split(separator)
                if max(map(len, [*whole[:1], rest])) > limit:
                    raise too_large(f"one run or line in {self.name(file)}", limit)
                yield from whole
        yield rest

    def _piece_limit(self) -> float:
        return megabytes() / _PIECES_PER_FILE if self.limited else math.inf

    @contextmanager
    def _open(self, file: Path, errors: str = "replace") -> Iterator[io.TextIOWrapper]:
        try:
            with file.open("rb") as stream:
                encoding = _encoding(stream.peek(4)[:4])
                yield io.TextIOWrapper(stream, encoding, errors if "8" in encoding else "replace")
        except FileNotFoundError:
            raise self.damaged(file, "is missing") from None
        except OSError as error:
            raise ReportError(f"cannot read {self.name(file)}: {error.strerror}") from error


def _encoding(start: bytes) -> str:
    """All of these files begin in ASCII, so UTF-16 shows even without its mark."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    zeros = bytes(byte == 0 for byte in start)
    return {b"\0\1\0\1": "utf-16-le", b"\1\0\1\0": "utf-16-be"}.get(zeros, "utf-8-sig")


def too_large(shown: str, limit: float, variable: str = LIMIT_VARIABLE) -> ReportError:
    size = f"{limit / 10**6:.12g} MB"
    return ReportError(f"{shown} holds more than {size}; if you trust it, raise {variable}")
