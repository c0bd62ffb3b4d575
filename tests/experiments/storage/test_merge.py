import shutil
import sqlite3
from contextlib import closing
from pathlib import Path


def test_shards_merge_into_the_serial_run(cocons, small, serial, tools):
    for index in (1, 2, 3):
        assert cocons("run", *small, "--shard", f"{index}/3", "--output", f"s{index}").code == 0
    assert "complete; 8 done" in cocons("status", "s1").out
    assert "16 done, 0 failed, 8 missing" in cocons("merge", "s3", "s1", "--output", "out").out
    result = cocons("merge", "s1", "s2", "out", "--output", "out")
    assert result.code == 0 and "Added 8 runs, and skipped 8 duplicates" in result.out
    assert tools.data("out") == serial
    assert "24 of 24 runs are already done" in cocons("run", *small).out


def test_a_finished_run_wins_over_a_failure(cocons, small, plan, serial_folder, serial, tools):
    plan.set({"1": "raise"})
    assert cocons("run", *small).code == 1
    assert cocons("merge", "out", "--output", "failed").code == 1
    for order, name in ((["out", serial_folder], "a"), ([serial_folder, "out"], "b")):
        assert cocons("merge", *order, "--output", name).code == 0
        assert tools.data(name) == serial


def test_conflicts_stop_a_merge(cocons, refused, done, serial, tools):
    def copy(name, old="", new=""):
        shutil.copytree("out", name)
        manifest = Path(name, "manifest.json")
        manifest.write_text(manifest.read_text().replace(old, new))
        return name

    seed = copy("seed", '"seed": 1', '"seed": 2')
    assert "seed 2 instead of 1" in refused("merge", "out", seed, "--output", "new")
    option = copy("option", '"sigma": 0.5', '"sigma": 2')
    assert "option sigma 2 instead of 0.5" in refused("merge", "out", option, "--output", "new")
    assert "is no campaign" in refused("merge", "out", "nowhere", "--output", "new")
    assert not Path("new").exists()

    with closing(sqlite3.connect(Path(copy("run"), "runs.sqlite"))) as database, database:
        database.execute("UPDATE runs SET digest = 'other' WHERE function = 3 AND instance = 2")
    line = refused("merge", "run", "--output", "out")
    assert "function 3, 2-D, instance 2 in run" in line and "different processors" in line
    assert tools.data("out") == serial
    assert "conflict" in refused("merge", "out", "run", "--output", "new")
    assert "Added 24 runs" in cocons("merge", "out", "--output", "new").out
