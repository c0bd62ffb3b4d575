"""Data as other people's scripts leave it, made with the real cocoex."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from itertools import product

import cocoex
import pytest

from cocons.postprocess import ReportError, load, write_report
from cocons.postprocess.reading import optima

SMALL = {"functions": "1,13", "dimensions": "2,3", "instances": "1-4", "budget": 30}
DAT = "data_f13/bbobexp_f13_DIM2.dat"
KILLED = """
import cocoex, os
suite = cocoex.Suite("bbob-constrained", "instances: 1-3", "dimensions: 2 function_indices: 1,2")
observer = cocoex.Observer("bbob", "outer_folder: . result_folder: killed")
for problem in suite:
    problem.observe_with(observer)
    problem.constraint(problem.initial_solution)
    problem(problem.initial_solution)
    if problem.index == suite.indices[{}]:
        os._exit(0)
"""


def runs(results, solver):
    own = results.select(solvers=[solver])
    return [sorted(row[1:] for row in own.runtimes(target)) for target in results.targets]


def change(file, edit):
    file.write_bytes(edit(file.read_bytes()))


def test_restarts_by_the_repeater_score_as_restarts_inside_the_run(observe, tmp_path):
    setting = {"seed": 1, "functions": "1,13", "dimensions": "2,3", "budget": 40, "restarts": 6}
    inside = observe(tmp_path / "inside", **setting)
    swept = observe(tmp_path / "swept", repeater=True, **setting)
    results = load([inside, swept]).shared()
    assert runs(results, "swept") == runs(results, "inside")
    assert results.reached()["swept"] == results.reached()["inside"]
    assert results.reached(40)["swept"][2] < results.reached()["swept"][2]
    assert {test.p for test in results.rank_sums()} == {1}
    (note,) = results.notes
    assert note.startswith("Repeats of an instance are chained") and "for swept." in note
    cut = results.shared(budget=100)
    assert cut.reached()["swept"] == results.reached(100)["inside"]
    assert {row.runs for row in results.select(solvers=["swept"]).art()} == {6 * 5}


def test_the_art_of_a_cut_chain_counts_what_was_spent_in_time(written):
    failed, solved = [(1, 1, 1e3), (20, 20, 1e3)], [(1, 1, 1e3), (5, 5, 0.0)]
    results = load(written("a", {(1, 2): [(1, failed), (2, failed), (1, solved), (2, failed)]}))
    assert results.art()[0].art == 40 + 40 + 10 + 40
    assert results.shared(budget=30).art()[0].art == 40 + 40 + 10 + 20
    assert results.shared(budget=24).art()[0].successes == 0


def test_sweeps_that_repeat_each_other_exactly_are_all_charged(observe, tmp_path):
    once = observe(tmp_path / "once", seed=1, **SMALL)
    twice = shutil.copytree(once, tmp_path / "twice")
    for file in list(twice.rglob("*dat")):
        shutil.copy(file, file.with_stem(file.stem + "-0001"))
    for info in twice.glob("*.info"):
        change(info, lambda text: text + b"\n" + text.replace(b".dat", b"-0001.dat"))
    spent = [sum(r.g_evals for r in load(f).runtimes() if not r.reached) for f in (once, twice)]
    assert spent[1] == 2 * spent[0] > 0


@pytest.mark.parametrize("algorithm", ["ALG", "mine"])
def test_a_script_that_ran_twice_gives_two_solvers(observe, tmp_path, algorithm):
    folders = [observe(tmp_path / "exdata/A", seed=s, algorithm=algorithm, **SMALL) for s in (1, 2)]
    archive = shutil.make_archive(tmp_path / "sent", "gztar", tmp_path, "exdata")
    for sources in (tmp_path / "exdata", folders, archive):
        results = load(sources)
        assert results.solvers == ["A", "A-0001"]
        assert results.notes[0].startswith("Different logs") and ": A, A-0001." in results.notes[0]
        assert runs(results, "A-0001") == runs(load(folders[1]), "A-0001") != runs(results, "A")


@pytest.mark.parametrize("split", [{"functions": ("1", "13")}, {"instances": ("1-2", "3-4")}])
@pytest.mark.parametrize(
    ("names", "algorithm", "label"),
    [
        (["A_batch0of2", "A_batch1of2"], "ALG", "A"),
        (["A_batch001of2_on_suite", "A_batch002of2_on_suite"], "ALG", "A_on_suite"),
        (["A", "A"], "ALG", "A"),
        (["A_i1-2", "A_i3-4"], "ALG", "A"),
        (["batch1", "batch2"], "ALG", "exdata"),
        (["first", "second"], "mine", "mine"),
    ],
)
def test_batches_are_one_solver_however_they_are_passed(
    observe, tmp_path, split, names, algorithm, label
):
    ((key, parts),) = split.items()
    batches = [
        observe(tmp_path / "exdata" / name, seed=1, algorithm=algorithm, **SMALL | {key: part})
        for name, part in zip(names, parts, strict=True)
    ]
    globbed, whole = load(batches), load(tmp_path / "exdata")
    assert (globbed.solvers, whole.solvers, whole.notes) == ([label], ["exdata"], ())
    assert runs(globbed, label) == runs(whole, "exdata")
    assert len(globbed.runtimes()) == 2 * 2 * 4
    assert globbed.notes[0].startswith(f"{label} is joined from 2 batches.")


def test_batches_of_several_experiments_find_their_own(observe, tmp_path):
    folders = [
        observe(tmp_path / f"{name}_batch{k}of2", seed=seed, **SMALL | {"functions": function})
        for seed, name in enumerate("AAB")
        for k, function in enumerate(["1", "13"])
    ]
    for sources in (sorted(folders), tmp_path):
        results = load(sources)
        assert sorted(results.solvers) == ["A", "A-0001", "B"]
        assert runs(results, "A-0001") == runs(load(folders[2:4]), "A-0001")


def test_unrelated_folders_are_not_taken_for_batches(observe, tmp_path):
    folders = [
        observe(tmp_path / name, seed=1, **SMALL | {"instances": instances})
        for name, instances in [("cma1", "1-2"), ("cma2", "3-4")]
    ]
    results = load(folders).shared()
    assert results.solvers == ["cma1", "cma2"]
    assert "name the folder that holds them" in results.notes[0]


@pytest.mark.parametrize("skip_damaged", [False, True])
def test_data_from_before_the_release_is_refused(observe, tmp_path, skip_damaged):
    old = observe(tmp_path / "old", seed=1, **SMALL)
    other = shutil.copytree(old, tmp_path / "other")
    change(old / "bbobexp_f13.info", lambda text: text.replace(b"bbob-new2", b"bbob-new"))
    with pytest.raises(ReportError, match=r"f13.info has the data format 'bbob-new'.*release"):
        load(old, skip_damaged=skip_damaged)
    change(other / "data_f1/bbobexp_f1_DIM2.dat", lambda t: t.replace(b"718400e+03", b"718400e+02"))
    with pytest.raises(ReportError, match=r"instance 2 the Fopt 396.579.*not 3965.79.*release"):
        load(other, skip_damaged=skip_damaged)


def test_the_tables_of_optima_and_starts_are_what_cocoex_logs():
    problems = list(product(range(1, 55), (2, 3, 5, 10, 20, 40), range(1, 16)))[::29]
    stored, logged = optima.landmarks(problems), optima.look_up(problems)
    for key, (f_opt, start_error) in logged.items():
        assert stored[key] == (pytest.approx(f_opt, rel=1e-7), pytest.approx(start_error, rel=1e-4))
    problem = cocoex.Suite("bbob-constrained", "instances: 1", "dimensions: 2").get_problem(0)
    assert problem(problem.initial_solution) == pytest.approx(sum(logged[1, 2, 1]))


def test_any_instance_passes_the_check_of_its_optimum(observe, tmp_path):
    instances = "99999,7,100-140"
    folder = observe(
        tmp_path / "a", seed=1, functions="54", dimensions="3", instances=instances, budget=1
    )
    assert len(load(folder).runtimes()) == 43


@pytest.mark.parametrize("suite", ["bbob", "bbob-biobj", "bbob-mixint"])
def test_another_suites_archive_is_named(suite, classic, tmp_path):
    problems = cocoex.Suite(suite, "", "dimensions: 5 function_indices: 1 instance_indices: 1")
    options = f"outer_folder: {tmp_path} result_folder: theirs"
    problem = problems.get_problem(0, cocoex.Observer(cocoex.default_observers()[suite], options))
    problem(problem.initial_solution)
    problem.free()
    archive = shutil.make_archive(tmp_path / "theirs", "gztar", tmp_path, "theirs")
    for sources in ([archive], [classic, archive]):
        with pytest.raises(ReportError, match=f"theirs.tar.gz.* the suite '{suite}'"):
            load(sources, skip_damaged=True)


@pytest.mark.parametrize(("last", "whole"), [(4, 4), (3, 3)], ids=["later run", "first run"])
def test_an_unfinished_run_is_left_out_on_request(tmp_path, last, whole):
    subprocess.run([sys.executable, "-c", KILLED.format(last)], cwd=tmp_path, check=True)
    with pytest.raises(ReportError, match=r"bbobexp_f2.*--skip-damaged"):
        load(tmp_path / "killed")
    results = load(tmp_path / "killed", skip_damaged=True)
    assert len(results.runtimes()) == whole
    assert results.notes[0].startswith("Left out of killed: 1 damaged or unfinished run.")


def third_run(edit):
    def edited(content):
        blocks = content.split(b"%")
        return b"%".join([*blocks[:3], *edit(blocks[3]), *blocks[4:]])

    return edited


@pytest.mark.parametrize(
    ("name", "edit", "lost"),
    [
        (DAT, lambda content: content[:-7], {5}),
        (DAT, third_run(lambda block: [block[:300] + b"\0" * 9 + block[309:]]), {3}),
        (DAT, third_run(lambda block: [block.replace(b"\n1 1 ", b"\n1 x ")]), {3}),
        (DAT, third_run(lambda block: []), {3, 4, 5}),
        (DAT.replace(".dat", ".tdat"), third_run(lambda block: []), {3, 4, 5}),
        (DAT, lambda content: b"", {1, 2, 3, 4, 5}),
        ("bbobexp_f13.info", lambda content: re.sub(rb" 2:\d+", b" 2:?", content, count=1), {2}),
    ],
)
def test_leaving_out_a_damaged_run_changes_no_other(plain, folder, name, edit, lost):
    change(folder / name, edit)
    with pytest.raises(ReportError, match="--skip-damaged"):
        load(folder)
    results = load(folder, skip_damaged=True)
    assert runs(results, "one") == [
        [row for row in rows if row[:2] != (13, 2) or row[2] not in lost]
        for rows in runs(load(plain[0]), "one")
    ]
    assert results.notes[0].startswith(f"Left out of one: {len(lost)} damaged")


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_other_encodings_and_line_ends_change_nothing(plain, folder, encoding):
    for file in [*folder.glob("*.info"), folder / DAT]:
        text = file.read_text().rstrip().replace("% \n", "% résumé\n").replace("\n", "\r\n")
        file.write_bytes(text.encode(encoding))
    assert runs(load(folder), "one") == runs(load(plain[0]), "one")


def test_large_files_and_runs_are_refused_but_not_in_ones_own_campaign(
    folder, campaign, edited, monkeypatch
):
    monkeypatch.setenv("COCONS_FILE_LIMIT_MB", "1")
    with zipfile.ZipFile(folder.parent / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.dat", bytes(1_000_001))
    with pytest.raises(ReportError, match=r"'a.dat' in .*big.zip holds more than 1 MB.*FILE_LIMIT"):
        load(folder.parent / "big.zip")

    def padded(content):
        return content.replace(b"\n", b" " * 200_000 + b"\n", 1)

    change(folder / DAT, padded)
    with pytest.raises(ReportError, match=r"one run or line in .*DIM2.dat holds more than 0.1 MB"):
        load(folder, skip_damaged=True)
    own = edited(campaign)
    change(own / "data/al-cma/data_f1/bbobexp_f1_DIM2.dat", padded)
    assert load(own).reached() == load(campaign).reached()


def test_the_command_takes_a_budget_a_selection_and_new_names(cocons, plain, folder, tmp_path):
    change(folder / DAT, lambda content: content[:-7])
    greek = "(μ,λ)-ES σ=0.1"
    os.rename(folder, tmp_path / greek)
    flags = ["--solvers", f"two,{greek}", "--rename", f"{greek}=a=b", "--budget", "50"]
    done = cocons("report", greek, *plain, *flags, "--skip-damaged", "--no-cocopp", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    table = (tmp_path / "report/art.tex").read_text()
    assert r"2-D & two & a=b \\" in table
    assert "Left out of a=b" in done.stdout and "the chosen budget, 50·n" in done.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solvers": ["three"]}, r"no solver 'three'; choose from \['one', 'two'\]"),
        ({"solvers": []}, "at least one solver"),
        ({"rename": {"three": "x"}}, "no solver 'three' to rename"),
        ({"rename": {"one": "two"}}, "two solvers would be called 'two'"),
        ({"rename": ["one"]}, "OLD=NEW"),
        ({"rename": ["one= "]}, "one line of text"),
        ({"budget": 0}, "not a positive number"),
    ],
)
def test_wrong_choices_are_named_before_anything_is_written(plain, tmp_path, options, message):
    with pytest.raises(ReportError, match=message):
        write_report(plain, tmp_path / "report", **options)
    assert not (tmp_path / "report").exists()
