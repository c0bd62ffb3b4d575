"""The tables as an author gets them: through pdflatex, in the classes that papers use."""

import os
import re
import shutil
import subprocess

import pytest

from cocons.postprocess import write_report
from cocons.postprocess.writing.latex import escape

LABELS = [
    "(μ/μ,λ)-ES σ=0.1",
    "[a]_b & 100% #1 {x} $y$ ~^\\ <b> Dufossé ≤ x² 探索 😀",
    "A-VERY-LONG-NAME-WITH-MANY-WIDE-LETTERS_sigma=0.30000000000000004",
    "*",
    "al-cma",
]
CLASSES = ["{article}", "[sigconf]{acmart}", "{acmart}"]


@pytest.fixture(scope="module", autouse=True)
def tex():
    if not all(map(shutil.which, ("pdflatex", "pdftotext"))):
        assert os.environ.get("CI") != "true", "CI must install TeX Live and Poppler"
        pytest.skip("pdflatex or pdftotext is not on PATH")


def compiled(folder, document_class, files):
    """The text of the PDF, which must have nothing that sticks out or is missing."""
    inputs = "".join(rf"\input{{{file.as_posix()}}}" for file in files)
    start = r"\begin{document}\title{A}\author{B}\maketitle"
    source = rf"\documentclass{document_class}{start}{inputs}\end{{document}}"
    (folder / "paper.tex").write_text(source)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="latin-1")
    assert done.returncode == 0, done.stdout[-2000:]
    log = (folder / "paper.log").read_text("latin-1")
    assert re.findall(r"Overfull.*|Missing character.*|.*too large.*", log) == []
    command = ["pdftotext", "paper.pdf", "-"]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8").stdout


def test_all_rows_and_any_label_fit_with_their_caveats(written, own, tmp_path):
    def runs(k, f):
        return [(i, [(1, 1, 1e3), (7 ** (k + 2) * f, 9, 0 if f % 9 else 1)]) for i in range(1, 16)]

    folders = [written(f"s{k}", {(f, 40): runs(k, f) for f in range(1, 55)}) for k in range(5)]
    rename = {folder.name: label for folder, label in zip(folders, LABELS, strict=True)}
    write_report(folders, tmp_path / "coco", cocopp=False, rename=rename, budget=1e5)
    write_report([own / "exact", own / "rounded"], tmp_path / "own")
    files = sorted(tmp_path.glob("*/*.tex"))
    stems = {"art", "published", "success", "timing", "errors", "wilcoxon", "friedman"}
    assert {file.stem for file in files} == stems
    sources = (file.read_text() for file in tmp_path.glob("coco/*.tex"))
    pieces = sum(source.count(r"\begin{minipage}") for source in sources)
    for document_class in CLASSES:
        (folder := tmp_path / str(CLASSES.index(document_class))).mkdir()
        text = " ".join(compiled(folder, document_class, files).split())
        assert all(re.search(rf"\bf{f}\b", text) for f in range(1, 55))
        assert re.search(r"\(\s?[µμ𝜇]\s?/\s?[µμ𝜇]\s?,\s?[λ𝜆]\s?\)-ES", text)
        assert text.count("up to the chosen budget") == pieces > 2


def test_escapes():
    assert escape("σ Σ Α é ç x² a--b") == (
        r"\ensuremath{\sigma} \ensuremath{\Sigma} A \'{e} \c{c} x$^{2}$ a-{}-b"
    )
    assert escape("探\n\x07") == "(U+63A2) (U+0007)"
