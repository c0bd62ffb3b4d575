"""Packs a campaign's data in the form that COCO's data archive takes."""

import ast
import gzip
import io
import json
import re
import shutil
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from ..analysis.runs import SolverRuns, cells_of
from ..analysis.suite_facts import COCO_FUNCTIONS, COCO_SUITE, SuiteFacts
from ..errors import ReportError, writing_to
from ..pages.spelling import in_ascii, safe_names
from ..reading import labels
from ..reading.campaign_folders import CampaignSource
from ..reading.folders import SourceFolder
from ..reading.online import DEFINITION, checksum

_COCO_FILES = (".info", ".dat", ".tdat", ".rdat", ".mdat")
_USUAL_DIMENSIONS = (2, 3, 5, 10, 20)
_USUAL_INSTANCES = 15
_IN_README = ("settings", "versions")  # and no times, so that equal runs give equal archives
_TAKEN = "holds other data; remove it or choose another output"
_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,79}")
_HEADER = re.compile(r"^(.*algId = ')[^']*('.*)\n%.*$", re.M)


def export_archive(
    campaign: str | Path,
    output: str | Path,
    *,
    notify: Callable[[str], None] | None = None,
    solvers: labels.Names = None,
    rename: labels.Renaming = None,
) -> list[Path]:
    """Write `<solver>.tgz` for each solver into the folder `output`, and return their paths.

    Beside them goes the list of checksums that makes the folder an archive for cocopp. The same
    data gives the same bytes, and a file with other content is never replaced.

    Args:
        campaign: Its folder.
        output: A new folder, or one that holds earlier exports.
        notify: Receives a line on anything unusual.
        solvers: Export only these.
        rename: New labels by old ones.

    Raises:
        ReportError: For another suite, conditions, or missing or failed runs, which COCO's files
            would hide.
    """
    output = Path(output)
    source = _exportable(campaign)
    # Solvers are chosen before they are read, so that one that is left out cannot be in the way.
    unread = [SolverRuns(label, label, label, cells_of([])) for label in source.solver_folders()]
    chosen = {stub.label: stub.source for stub in labels.choose(unread, solvers, rename)}
    with writing_to(output), tempfile.TemporaryDirectory(prefix="cocons-") as scratch:
        packed = []
        for (label, old), name in zip(chosen.items(), _file_names(list(chosen)), strict=True):
            solver = source.read_solver(old, SuiteFacts.named(COCO_SUITE))
            if solver.missing or solver.failures:
                raise ReportError(
                    f"{old} has {solver.missing} missing and {len(solver.failures)} failed runs, "
                    f"which an archive would hide; finish them with `cocons run {campaign}`, "
                    f"forget them with `cocons drop {campaign}` and --missing or --solvers, "
                    "or export only other --solvers"
                )
            if notify and (remark := _unusual(solver)):
                notify(f"{label} {remark}")
            data = source.solver_folders()[old]
            packed.append(_pack(solver, label, data, Path(scratch, f"{name}.tgz")))
        _deliver(packed, output)
    return [output / file.name for file in packed]


def _exportable(campaign: str | Path) -> CampaignSource:
    source = CampaignSource.at(SourceFolder(Path(campaign).resolve(), str(campaign), limited=False))
    if source is None:
        raise ReportError(f"{campaign} is no campaign folder: it has no manifest.json")
    settings = source.manifest.settings
    if settings.suite != COCO_SUITE:
        why = f"{campaign} ran the suite {settings.suite}"
        raise ReportError(f"{why}; COCO archives only {COCO_SUITE}")
    if settings.condition:
        why = f"{campaign} ran with {settings.condition}, which COCO's files would hide"
        raise ReportError(f"{why}; share the campaign's folder instead")
    return source


def _file_names(chosen: list[str]) -> list[str]:
    """A label that is a good name as it is stays so."""
    names = safe_names(chosen)
    for k, label in enumerate(chosen):
        if _PLAIN.fullmatch(label) and label.lower() not in map(str.lower, names):
            names[k] = label
    return names


def _deliver(packed: list[Path], output: Path) -> None:
    """Move the archives in, and add them to the folder's list."""
    for file in packed:
        old = output / file.name
        if old.exists() and checksum(old) != checksum(file):
            raise ReportError(f"{old} {_TAKEN}")
    definition = output / DEFINITION
    try:
        listed = ast.literal_eval(definition.read_text("utf-8")) if definition.exists() else []
        entries = {e[0]: e for e in listed if e[0] == "_url_" or (output / e[0]).exists()}
    except (ValueError, SyntaxError, TypeError, LookupError):
        raise ReportError(f"{definition} {_TAKEN}") from None
    entries |= {f.name: (f.name, checksum(f), f.stat().st_size // 1000) for f in packed}
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=output) as drafts:
        for file in packed:
            shutil.move(file, drafts)
        listing = "[" + ",\n".join(map(ascii, entries.values())) + "]\n"
        Path(drafts, DEFINITION).write_bytes(listing.encode())
        for name in [*(file.name for file in packed), DEFINITION]:
            Path(drafts, name).replace(output / name)


def _unusual(solver: SolverRuns) -> str | None:
    if solver.restricted:
        return "saw only max(g, 0), which COCO's files do not record: say so when you submit it"
    complete = all(
        f in solver.cells.get(n, {}) and len(solver.cells[n][f].runs) >= _USUAL_INSTANCES
        for n in _USUAL_DIMENSIONS
        for f in COCO_FUNCTIONS
    )
    return None if complete else "is not a full experiment (54 functions, 15 instances, 2- to 20-D)"


def _description(solver: SolverRuns, label: str) -> str:
    """One line. Folders of the first release record no description, but the solver's name."""
    recorded, settings = solver.provenance["solver"], solver.provenance["settings"]
    options = ", ".join(f"{k}={json.dumps(v)}" for k, v in recorded.get("options", {}).items())
    run_as = Path(recorded.get("spec", label)).name + (f" with {options}" if options else "")
    sentences = [
        f"{label}:",
        recorded.get("description"),
        f"Run by cocons as {run_as}, within {settings['budget']:g}*n f+g evaluations.",
        "It saw only max(g, 0)." if solver.restricted else None,
    ]
    return " ".join(filter(None, sentences))


def _pack(solver: SolverRuns, label: str, data: SourceFolder, archive: Path) -> Path:
    """Without dates or owners, so that the checksum depends on the data alone."""
    name = archive.stem
    # cocopp copies the comment into its pages and tables as it is.
    comment = re.sub(r"[<>&\\{}$%#]", " ", in_ascii(_description(solver, label)))
    with (
        gzip.GzipFile(archive, "wb", compresslevel=6, mtime=0) as zipped,
        tarfile.open(fileobj=zipped, mode="w") as tar,
    ):

        def add(path: str, content: bytes) -> None:
            entry = tarfile.TarInfo(f"{name}/{path}")
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))

        facts = [f"{k.title()}: {json.dumps(solver.provenance.get(k))}\n" for k in _IN_README]
        add("README.txt", f"{_description(solver, label)}\n\n{''.join(facts)}".encode())
        for file in (file for file in data.files() if file.suffix in _COCO_FILES):
            if file.suffix == ".info":
                text = _HEADER.sub(lambda m: f"{m[1]}{name}{m[2]}\n% {comment}", data.text(file))
                content = text.encode()
            else:
                content = file.read_bytes()
            add(file.relative_to(data.path).as_posix(), content)
    return archive
