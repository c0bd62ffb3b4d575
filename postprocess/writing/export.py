"""Packs a campaign's data in the form that COCO's data archive takes."""

import gzip
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from ..analysis.runs import SolverRuns
from ..analysis.suite_facts import COCO_FUNCTIONS, COCO_SUITE, Suite
from ..errors import ReportError, writing_to
from ..reading.campaign_folders import Campaign
from ..reading.coco_files import Folder
from ..reading.online import DEFINITION, checksum

_COCO_FILES = (".info", ".dat", ".tdat", ".rdat", ".mdat")
_USUAL_DIMENSIONS = (2, 3, 5, 10, 20)
_USUAL_INSTANCES = 15


def export_archive(
    campaign: str | Path, output: str | Path, *, notify: Callable[[str], None] | None = None
) -> list[Path]:
    """Write `<solver>.tgz` for each solver into the folder `output`, and return their paths.

    Beside them goes the list of checksums that makes the folder an archive for cocopp. The same
    data gives the same bytes, and a file with other content is never replaced.

    Raises:
        ReportError: For another suite, or missing or failed runs, which COCO's files would hide.
    """
    output = Path(output)
    source = Campaign.at(Folder(Path(campaign).resolve(), str(campaign)))
    if source is None:
        raise ReportError(f"{campaign} is no campaign folder: it has no manifest.json")
    if (suite := source.manifest.settings.suite) != COCO_SUITE:
        raise ReportError(f"{campaign} ran the suite {suite}; COCO archives only {COCO_SUITE}")
    for solver in source.read(Suite.named(COCO_SUITE)):
        if solver.missing or solver.failures:
            raise ReportError(
                f"{solver.label} has {solver.missing} missing and {len(solver.failures)} failed "
                "runs, which an archive would hide; run the campaign again to finish them"
            )
        if notify and (remark := _unusual(solver)):
            notify(f"{solver.label} {remark}")
    with writing_to(output):
        output.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=output) as scratch:
            packed = [_pack(data, Path(scratch)) for data in source.solver_folders().values()]
            entries = [(file.name, checksum(file), file.stat().st_size // 1000) for file in packed]
            definition = Path(scratch, DEFINITION)
            definition.write_bytes(("[" + ",\n".join(map(ascii, entries)) + "]\n").encode())
            for file in [*packed, definition]:
                old = output / file.name
                if old.exists() and checksum(old) != checksum(file):
                    raise ReportError(f"{old} holds other data; remove it or choose another output")
            for file in [*packed, definition]:
                file.replace(output / file.name)
    return [output / file.name for file in packed]


def _unusual(solver: SolverRuns) -> str | None:
    if solver.restricted:
        return "saw only max(g, 0), which COCO's files do not record: say so when you submit it"
    complete = all(
        f in solver.cells.get(n, {}) and len(solver.cells[n][f].runs) >= _USUAL_INSTANCES
        for n in _USUAL_DIMENSIONS
        for f in COCO_FUNCTIONS
    )
    return None if complete else "is not a full experiment (54 functions, 15 instances, 2- to 20-D)"


def _pack(data: Folder, destination: Path) -> Path:
    """Without dates or owners, so that the checksum depends on the data alone."""
    archive = destination / f"{data.path.name}.tgz"
    with (
        gzip.GzipFile(archive, "wb", compresslevel=6, mtime=0) as zipped,
        tarfile.open(fileobj=zipped, mode="w") as tar,
    ):
        for file in data.files():
            if file.suffix in _COCO_FILES:
                entry = tarfile.TarInfo(file.relative_to(data.path.parent).as_posix())
                entry.size = file.stat().st_size
                with file.open("rb") as stream:
                    tar.addfile(entry, stream)
    return archive
