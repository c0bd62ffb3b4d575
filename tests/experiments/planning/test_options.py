"""Options as authors declare them: Enums, paths, tables, and an `__init__` of their own."""

import json
from pathlib import Path

import pytest

from cocons.experiments import run_one
from cocons.experiments.planning.overrides import pick_solvers, set_options
from cocons.experiments.planning.variants import SolverEntry, make_solver, make_variants

SOURCE = """
import enum
from dataclasses import dataclass
from pathlib import Path
from cocons.solvers import Solver

class Repair(enum.Enum):
    CLIP = enum.auto()
    MIRROR = enum.auto()

class Typed(Solver):
    repair: Repair = Repair.CLIP
    weights: Path | None = None
    rule: str = "plain"
    extra: dict = {}
    sigma: float = 1.0
    cannot_work_under = {"yes_or_no": "it needs slopes"}

    def solve(self, problem, rng):
        problem.warn(f"{self.repair.name} {self.weights and self.weights.read_text()}")
        problem.f(problem.x0)

@dataclass
class Data(Typed):
    repair: Repair = Repair.CLIP

class Forgets(Typed):
    def __init__(self, **options):
        self.step = self.sigma

class Renames(Typed):
    def __init__(self, sigma=1.0, hidden=0):
        self.step = sigma + hidden

class Overwrites(Typed):
    def __init__(self, **options):
        super().__init__(**options)
        self.step, self.sigma = self.sigma, 1.0
"""
SMALL = ["--functions", 1, "--dimensions", 2, "--budget", 2, "--no-report", "--jobs", 1]


@pytest.fixture(autouse=True)
def _source(_isolated):
    Path("mine.py").write_text(SOURCE)


@pytest.mark.parametrize(
    ("text", "key", "values"),
    [
        ("repair=MIRROR,1", "repair", [2, 1]),
        (
            "weights=data/b.npy,none,2024-01-31,1e3",
            "weights",
            ["data/b.npy", None, "2024-01-31", "1e3"],
        ),
        ("rule=top=3", "rule", ["top=3"]),
        ("rule=v1.k=3", "rule", ["v1.k=3"]),
        ("rule=007", "rule", ["007"]),
        ('rule="a=1,b=2"', "rule", ["a=1,b=2"]),
        ("k=1.5.rule=x=y", "rule", ["x=y"]),
        ("extra={a=1,b=2}", "extra", [{"a": 1, "b": 2}]),
        ("extra={a=1,b=2},{a=3}", "extra", [{"a": 1, "b": 2}, {"a": 3}]),
    ],
)
def test_a_flag_sets_any_kind_of_option(text, key, values):
    entries = pick_solvers("k=1.5=mine.py:Typed", [])
    set_options(entries, [text], pytest.fail)
    assert [variant.options[key] for variant in make_variants(entries)] == values


def test_a_files_paths_hold_from_any_directory(cocons, tools, monkeypatch):
    Path("w.txt").write_text("heavy")
    Path("c.toml").write_text(
        'output = "out"\n[[solvers]]\nsolver = "mine.py:Typed"\n'
        'options = { repair = "MIRROR", weights = ["w.txt"] }'
    )
    result = cocons("run", "c.toml", *SMALL, "--instances", 1, "--yes-or-no")
    assert "cannot work under --yes-or-no, since it needs slopes" in result.err
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert cocons("run", "../out", *SMALL, "--instances", 2).code == 0
    result = cocons("run", "../c.toml", *SMALL, "--instances", "1-2", "--yes-or-no")
    assert "2 of 2 runs are already done" in result.out and not result.err
    rows = tools.data("../out")["Typed_weights-w.txt/runs.jsonl"]
    assert [row["warnings"] for row in rows] == [["MIRROR heavy"]] * 2
    assert json.loads(Path("../out/manifest.json").read_text())["settings"]["yes_or_no"]


@pytest.mark.parametrize(
    ("name", "key"), [("Forgets", "sigma"), ("Renames", "sigma"), ("Renames", "hidden")]
)
def test_an_own_init_gets_its_values_and_they_are_recorded(name, key):
    entry = SolverEntry(solver=f"mine.py:{name}", options={key: [0.25, 5]})
    steps = [make_solver(maker, given).step for _, maker, given in entry.makers()]
    assert steps == ([0.25, 5] if key == "sigma" else [1.25, 6])
    assert [(v.options[key], v.chosen) for v in make_variants([entry])] == [
        (0.25, [key]),
        (5, [key]),
    ]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Overwrites", {"sigma": 5}, "would not keep sigma=5"),
        ("Forgets", {"sigma": "wide"}, "would not keep sigma='wide'"),
        ("Forgets", {"sigm": 5}, "did you mean 'sigma'"),
    ],
)
def test_an_option_without_effect_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        make_variants([SolverEntry(solver=f"mine.py:{name}", options=options)])


def test_a_dataclass_gets_its_enum_and_run_one_warns_of_a_setting():
    solver = {"solver": "mine.py:Data", "options": {"repair": "MIRROR"}}
    with pytest.warns(UserWarning, match="it needs slopes"):
        one = run_one(solver, 1, 2, budget=2, yes_or_no=True)
    assert one.record["warnings"] == ["MIRROR None"]
