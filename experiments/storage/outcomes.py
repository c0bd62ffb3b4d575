"""How a run ends: what a worker hands back, and the store keeps."""

import hashlib
import json
import zlib
from typing import Any, NamedTuple, Self


class Finished(NamedTuple):
    record: dict[str, Any]
    """The run's line in runs.jsonl."""
    logs: bytes
    """The text of its COCO files by suffix, as packed JSON."""
    digest: str
    """Equal for runs with equal logs."""
    trace: bytes | None
    """Packed JSON lines, or None if no trace was asked for."""

    @classmethod
    def of(cls, record: dict[str, Any], logs: dict[str, str], trace: bytes | None) -> Self:
        text = json.dumps(logs, sort_keys=True).encode()
        return cls(record, pack(text), hashlib.sha256(text).hexdigest(), trace)


class Failed(NamedTuple):
    error: str
    """One line."""
    traceback: str = ""


Outcome = Finished | Failed


def pack(data: bytes) -> bytes:
    return zlib.compress(data, level=3)


def unpack(data: bytes) -> bytes:
    return zlib.decompress(data)
