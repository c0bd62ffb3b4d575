"""Packing, reading and reporting reference runs, on a tiny campaign of the tests' own."""

import json
import lzma
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cocons.experiments import run
from cocons.experiments.cli import main
from cocons.postprocess import ReportError, load
from cocons.postprocess.analysis.results import run_set
from cocons.postprocess.pages import cocopp_pages
from cocons.postprocess.pages.cocopp_pages import cocopp_names, stage
from cocons.postprocess.reading import shipped

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/pack_reference.py"))
SOLVERS = ["al-cma", "lccmsa"]
AS_COCOPP_READS = """
import json, pathlib, runpy, sys
worker, *folders = sys.argv[1:]
cocopp = runpy.run_path(worker)["import_offline"](pathlib.Path("cache"))
print(json.dumps([
    [[d.evals.tolist(), d.maxevals.tolist(), d.finalfunvals.tolist(), d.funvals.tolist()]
     for d in sorted(cocopp.pproc.DataSetList(folder), key=lambda d: (d.funcId, d.dim))]
    for folder in folders
]))
"""


def script(*words):
    SCRIPT["main"](list(map(str, words)))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A campaign with successes and failures, and with f-counts that differ from the g-counts."""
    root = tmp_path_factory.mktemp("reference")
    selection = {"functions": [13, 14, 44], "dimensions": [2, 3], "instances": [1, 2]}
    run(solvers=SOLVERS, budget=300, target=1e-6, output=root / "full", jobs=1, **selection)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shipped, "FOLDER", root / "packed")
        script("pack", root / "full", "--partial")
    return root


@pytest.fixture
def full(made, tmp_path, monkeypatch):
    """The campaign, with its packed runs in the place of the shipped ones."""
    monkeypatch.setattr(shipped, "FOLDER", shutil.copytree(made / "packed", tmp_path / "packed"))
    return made / "full"


def test_packed_runs_give_the_figures_of_the_full_data(full):
    whole, small = load(full), load([], reference=SOLVERS)
    assert small.solvers == SOLVERS == load(reference="all").solvers
    assert {row.reached for row in whole.runtimes()} == {True, False}
    assert any(row.f_evals != row.g_evals for row in whole.runtimes())
    for target in whole.targets:
        assert small.runtimes(target) == whole.runtimes(target)
        assert small.art(target) == whole.art(target)
    for name in SOLVERS:
        assert np.array_equal(small.ecdf(name), whole.ecdf(name))
    np.testing.assert_equal(small.errors(), whole.errors())
    early = [[row.median for row in results.errors(50)] for results in (small, whole)]
    assert early[0] == pytest.approx(early[1], rel=0.005)


def test_cocopp_reads_the_same_runtimes_from_packed_runs(full, tmp_path):
    for name, results in [("whole", load(full)), ("small", load(reference=SOLVERS))]:
        for solver in run_set(results).solvers:
            stage(solver, tmp_path / name / solver.label)
    folders = [f"{name}/{label}" for name in ("whole", "small") for label in SOLVERS]
    command = [sys.executable, "-c", AS_COCOPP_READS, cocopp_pages._WORKER, *folders]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    read = json.loads(done.stdout.splitlines()[-1])
    pairs = list(zip(read[0] + read[1], read[2] + read[3], strict=True))
    assert len(pairs) == 12
    for (*exact, values), (*packed, rounded) in pairs:
        np.testing.assert_equal(packed, exact)
        np.testing.assert_allclose(rounded, values, rtol=0.005)


def test_every_target_is_a_level_so_no_rounding_crosses_one(full):
    assert set(load(full).targets) <= set(shipped.LEVELS.tolist())


def test_the_origin_is_recorded_without_local_paths(full):
    (solver,) = run_set(load(reference="al-cma")).solvers
    origin = solver.provenance
    assert origin["harness"] >= 1 and origin["solver"]["revision"] >= 1
    assert origin["versions"]["numpy"] == np.__version__
    assert origin["solver"]["command"] == (
        "cocons run --solvers al-cma --functions 13,14,44 --dimensions 2,3 --instances 1,2 "
        "--budget 300 --target 1e-06 --seed 1"
    )
    text = lzma.decompress((shipped.FOLDER / "al-cma.xz").read_bytes())
    assert bytes(full.parent) not in text


def test_reference_runs_join_in_the_users_dimensions_and_are_marked(full, plain):
    results = load(plain, solvers="two", reference="lccmsa, al-cma").shared()
    assert results.solvers == ["two", "lccmsa", "al-cma"]
    assert (results.dimensions, list(results.functions)) == ([2, 5], [13, 14])
    assert "No reference runs of lccmsa, al-cma are shipped in 5-D." in results.notes
    names = cocopp_names(run_set(results).solvers)
    assert list(names.values()) == ["two", "lccmsa-ref", "al-cma-ref"]


def test_a_label_that_is_taken_is_told_apart(full):
    results = load(full, reference="al-cma", rename={"al-cma": "mine"})
    assert results.solvers == ["mine", "lccmsa", "al-cma (reference)"]
    assert any("al-cma is taken" in note and "(reference)" in note for note in results.notes)


@pytest.mark.parametrize("setting", [{"noise": 0.01}, {"restricted": True}, {"yes_or_no": True}])
def test_a_condition_of_the_users_is_pointed_out(full, edited, setting):
    mine = edited(full, lambda manifest: manifest["settings"].update(setting))
    notes = load(mine, reference="lccmsa").notes
    assert any("lccmsa (reference) were made under no condition" in note for note in notes)


def test_what_cannot_be_compared_is_refused(full, edited, written):
    classic = edited(full, lambda manifest: manifest["settings"].update(suite="classic"))
    shutil.rmtree(classic / "data")
    high = written("high", {(13, 20): [(1, [(1, 1, 5.0)])]})
    for sources, names, message in [
        ([], ["al-cma,cma"], r"no reference runs of 'cma'; choose from \['al-cma', 'lccmsa'"),
        ([], ["../packed/al-cma"], "no reference runs of"),
        ([], [], "at least one campaign.*--reference"),
        (classic, ["al-cma"], "are of bbob-constrained, but .* ran classic"),
        (high, ["al-cma"], "no reference runs in 20-D, only in 2-D, 3-D"),
    ]:
        with pytest.raises(ReportError, match=message):
            load(sources, reference=names)
    (shipped.FOLDER / "al-cma.xz").write_bytes(b"\xfd7zXZ")
    with pytest.raises(ReportError, match=r"al-cma\.xz.*install cocons again"):
        load(reference="al-cma")


def test_the_command_needs_no_folder_and_shows_an_earlier_revision(full, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script("mark-earlier", "lccmsa")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["report", "--reference", "al-cma,lccmsa", "--no-cocopp"])
    for name in ("index.html", "art.tex"):
        text = Path("report", name).read_text("utf-8")
        assert "reference" in text.lower() and "earlier revision" in text
    script("pack", full, "--partial", "--solvers", "lccmsa")
    assert shipped.marked_as_earlier() == []


def test_only_whole_dimensions_of_default_solvers_are_packed(full, edited):
    tuned = edited(full, lambda manifest: manifest["solvers"]["al-cma"].update(chosen=["k1"]))
    (tuned / "runs.sqlite").unlink()
    for words, message in [([full], "only 6 runs in 2-D"), ([tuned, "--partial"], "its defaults")]:
        with pytest.raises(SystemExit, match=message):
            script("pack", *words)


def test_a_dimension_can_be_added_without_the_folder_of_the_others(full, edited):
    at_once = list(run_set(load(reference="al-cma")).solvers[0].runs)
    logs = list(shipped.reread([block for run in at_once for block in run.blocks]))
    script("pack", full, "--partial", "--dimensions", 3)

    def refused(folder, dimensions, message):
        with pytest.raises(SystemExit, match=message):
            script("pack", folder, "--partial", "--add", "--dimensions", dimensions)

    reseeded = edited(full, lambda manifest: manifest["settings"].update(seed=2))
    (reseeded / "runs.sqlite").unlink()
    refused(reseeded, 2, "another revision or other settings")
    refused(full, "2,3", "already shipped in 3-D")
    assert load(reference=SOLVERS).dimensions == [3]

    script("pack", full, "--partial", "--add", "--dimensions", 2)
    assert load(reference=SOLVERS).runtimes() == load(full).runtimes()
    (solver,) = run_set(load(reference="al-cma")).solvers
    assert list(shipped.reread([block for run in solver.runs for block in run.blocks])) == logs
    assert "--dimensions 2,3 " in solver.provenance["solver"]["command"]
    assert solver.missing == 0


def test_the_check_passes_fresh_runs_and_fails_worse_ones(full, monkeypatch):
    sample = "check --solvers al-cma --functions 13-14 --dimensions 2,3 --instances 1-2 --jobs 1"
    script(*sample.split())
    worse = load(full, solvers="al-cma").select(functions=[13, 14]).shared(budget=1)
    monkeypatch.setitem(SCRIPT["main"].__globals__, "run", lambda **_: worse)
    with pytest.raises(SystemExit, match="fresh runs differ from the shipped ones: al-cma"):
        script(*sample.split())
