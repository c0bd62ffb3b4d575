"""Flags and campaign files: what they select, and what is refused before any work."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.experiments.planning.campaign import Request, plan
from cocons.experiments.planning.campaign_file import find_file, read_file, shipped_names
from cocons.experiments.planning.labels import folder_of
from cocons.experiments.planning.overrides import override, pick_solvers, set_options
from cocons.experiments.planning.selection import numbers, ranges, select
from cocons.experiments.suites import get_suite

FILE = """# Müller's comparison
functions = "1-3,13"
dimensions = [2, 5]
instances = 2
budget = 1e2

[[solvers]]
solver = "random-search"

[[solvers]]
solver = "walker.py:Walker"
label = "σ={sigma}"
options = { sigma = [0.5, 2], steps = [5, "none"] }
"""


def variants(text=FILE, solvers=None, options=()):
    Path("c.toml").write_text(text)
    request = read_file(Path("c.toml"))
    if solvers:
        request.solvers = pick_solvers(solvers, request.solvers)
    set_options(request.solvers, options, pytest.fail)
    return {variant.label: variant.options for variant in plan(request).variants}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--solvers al-cmaa", "did you mean 'al-cma'"),
        ("--solvers nothing.py:X", "no solver file"),
        ("--solvers ,", "no solver is selected"),
        ("--solvers random-search,random-search", "own label"),
        ("--solvers A=random-search,a=random-search", "own label"),
        ("--solvers =random-search", "cannot be a label"),
        ("--suite bbob", "choose from bbob-constrained, classic, klee-minty"),
        ("--functions 99", "no function 99: choose from 1-54"),
        ("--functions 0-3", "choose from 1-54"),
        ("--functions 6-1", "reversed: write 1-6"),
        ("--functions ,", "no functions are selected"),
        ("--dimensions 7", "choose from 2,3,5,10,20,40"),
        ("--dimensions two", "not understood"),
        ("--instances 0", "choose from 1-2147483647"),
        ("--instances 1000000000000", "choose from 1-2147483647"),
        ("--instances 1-999999999", "at most 1,000,000"),
        ("--instances 1-99999999999999999999999", "at most 1,000,000"),
        ("--instances 1-900000", "at most 1,000,000"),
        ("--budget 0", "--budget cannot be 0.0"),
        ("--budget nan", "--budget cannot be nan"),
        ("--budget 0.5", "choose at least 1"),
        ("--budget lots", "--budget"),
        ("--seed -1", "--seed cannot be -1"),
        ("--target 1e-12", "no target below 1e-08"),
        ("--timeout 0", "--timeout cannot be"),
        ("--noise -1", "--noise cannot be"),
        ("--digits 0", "--digits cannot be"),
        ("--box 0.5", "--box cannot be"),
        ("--start middle", "it should be 'random'"),
        ("--suite walker.py", "write walker.py:NAME"),
        ("--suite walker.py:Walker", "has no Suite named 'Walker'"),
        ("--suite nothing.py:X", "no suite file"),
        ("--jobs 0", "--jobs"),
        ("--shard 3/2", "I from 1 to N"),
        ("--budgte 3", "--budget"),
        ("--option sigm=1", "did you mean 'sigma'"),
        ("--option sigma=wide", "option sigma of walker is 'wide'"),
        ("--option sigma", "KEY=VALUE"),
        ("--option runner.sigma=1", "choose from walker"),
        ("--suite classic --functions 2.4", "did you mean '2.4"),
        ("--suite classic --functions G6,G7 --dimensions 2", "G7 has none of the dimensions"),
        ("--output walker.py/out", "cannot write to walker.py/out"),
        ("quik", "did you mean 'quick'"),
        (".", "is a folder"),
    ],
)
def test_bad_flags_are_refused_before_any_work(refused, small, words, message):
    assert message in refused("run", *small, *words.split())
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgt", "budgt is an unknown key: did you mean 'budget'"),
        ("label", "lable", "lable of solver 2 is an unknown key: did you mean 'label'"),
        ("label", "seed", "move it above the first"),
        ("1e2", '"many"', "budget cannot be 'many': it should be a valid number"),
        ("1e2", "true", "budget cannot be True"),
        ('"1-3,13"', "[2.40]", "in quotes"),
        ('solver = "random-search"', "", "solver of solver 1 is missing"),
        ("[0.5, 2]", "[]", "grid of option sigma is empty"),
        ("[0.5, 2]", str(list(range(600))), "more than 1000 solver variants"),
        ("sigma =", "sigmas =", "did you mean 'sigma'"),
        ("σ=", "\\n", "cannot be a label"),
        ("instances = 2", "instances = 1-2", "not valid TOML"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_files_name_the_key(refused, small, old, new, message):
    Path("c.toml").write_text(FILE.replace(old, new))
    assert message in refused("run", "c.toml")
    assert not Path("results").exists()


def test_a_range_of_dimensions_needs_only_one_that_exists():
    assert select(get_suite("bbob-constrained"), (None, "4-15", None)).dimensions == "5,10"


def test_conditions_have_folders_of_their_own():
    request = Request(solvers=["random-search"], digits=6, box=1, noise=0, start="random")
    assert plan(request).default_folder("quick") == Path("results/quick-digits-6-start-random")


def test_a_code_page_is_not_guessed(refused):
    Path("c.toml").write_bytes('# Müller\noutput = "Müller"'.encode("cp1252"))
    assert "line 2: save it as UTF-8" in refused("run", "c.toml")


def test_a_code_page_does_not_matter_in_comments():
    Path("c.toml").write_bytes('# Müller – 5 €\nseed = 7 # é\noutput = "#"'.encode("cp1252"))
    assert read_file(Path("c.toml")) == Request(seed=7, output="#")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_from_windows_read_the_same(encoding):
    Path("a.toml").write_text(FILE)
    Path("b.toml").write_bytes(FILE.replace("\n", "\r\n").encode(encoding))
    assert read_file(Path("b.toml")) == read_file(Path("a.toml"))


def test_grids_span_their_product(small):
    assert variants() == {
        "random-search": {},
        "σ=0.5_steps-5": {"sigma": 0.5, "steps": 5},
        "σ=0.5_steps-none": {"sigma": 0.5, "steps": None},
        "σ=2_steps-5": {"sigma": 2, "steps": 5},
        "σ=2_steps-none": {"sigma": 2, "steps": None},
    }


def test_flags_pick_add_and_change_the_files_solvers(small):
    chosen = "σ={sigma},mine=walker.py:Walker"
    assert variants(solvers=chosen, options=["steps=1e3", "mine.sigma=.1,3"]) == {
        "σ=0.5": {"sigma": 0.5, "steps": 1000},
        "σ=2": {"sigma": 2, "steps": 1000},
        "mine_sigma-0.1": {"sigma": 0.1, "steps": 1000},
        "mine_sigma-3": {"sigma": 3, "steps": 1000},
    }


def test_a_grids_variant_can_be_picked_by_its_label(small):
    assert variants(solvers="σ=2_steps-5") == {"σ=2_steps-5": {"sigma": 2, "steps": 5}}


def test_flags_override_the_file_and_its_paths_are_its_own(small, tmp_path, monkeypatch):
    Path("c.toml").write_text(FILE)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    flags = {"dimensions": "3-10", "budget": None}
    campaign = plan(override(read_file(tmp_path / "c.toml"), flags))
    (selection,) = campaign.distinct_selections()
    assert (selection.dimensions, campaign.settings.budget) == ("3,5,10", 100)


def test_solvers_with_different_modules_of_one_name_are_refused(refused, small):
    Path("v2").mkdir()
    Path("v2/walker.py").write_text(Path("walker.py").read_text())
    Path("v2/walker_steps.py").write_text("step = None")
    solvers = "a=walker.py:Walker,b=v2/walker.py:Walker"
    assert "different modules of one name" in refused("run", *small, "--solvers", solvers)


def test_names_win_over_numbers():
    suite = get_suite("classic")
    selection = select(suite, ("2.40, g6", None, None))
    cells = {(suite.names[function], n) for function, n in selection.cells(suite)}
    assert cells == {("2.40", 5), ("G6", 2)}


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_campaigns_are_valid(name):
    assert plan(read_file(find_file(name))).jobs()


def test_the_full_campaign_is_the_whole_suite():
    request = read_file(find_file("bbob"))
    request.solvers = pick_solvers("random-search", request.solvers)
    assert len({job.problem for job in plan(request).jobs()}) == 4860


def test_the_manuals_campaign_file_is_valid():
    page = (Path(__file__).parents[3] / "docs" / "campaigns.md").read_text()
    assert "AL k1=20" in variants(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])


@given(st.integers(1, 9))
def test_shards_split_a_campaign_evenly(count):
    request = Request(solvers=["random-search"], functions="1-5", dimensions="2,3", instances="1-2")
    shards = [plan(request, f"{index}/{count}").jobs() for index in range(1, count + 1)]
    assert sorted(job for shard in shards for job in shard) == sorted(plan(request).jobs())
    assert max(map(len, shards)) - min(map(len, shards)) <= 1


@given(st.sets(st.integers(0, 30), min_size=1))
def test_ranges_round_trip(values):
    assert numbers(ranges(values)) == sorted(values)


@given(st.text(min_size=1) | st.sampled_from(["..", "../x", "/etc", "nul", "a.", "x.info", "-x"]))
def test_any_label_has_a_safe_folder(label):
    folder = folder_of(label)
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,79}", folder)
    assert folder != "nul" and not folder.endswith((".", ".info"))
    assert folder != folder_of(label + "?")
