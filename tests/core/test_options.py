"""How a solver's options are declared, set and described."""

import enum
import inspect
import pydoc
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import pytest

from cocons.experiments.cli import main
from cocons.experiments.planning.fingerprints import fingerprint
from cocons.solvers import Solver
from cocons.solvers.lagrangian import AlCma
from cocons.solvers.options import descriptions, summary
from cocons.solvers.registry import load_solver
from cocons.solvers.solver import SolverError


class Repair(enum.Enum):
    CLIP = "clip"
    MIRROR = "mirror"


class Order(enum.Enum):
    FIRST = 1
    SECOND = 2


class Typed(Solver):
    """Has options of many types."""

    limit: ClassVar[int] = 3
    """Not an option."""

    repair: Repair = Repair.CLIP
    """What becomes of a point
    outside the bounds."""
    order: Order | None = None
    table: Path | None = None
    tables: tuple[Path, ...] = ()
    either: str | Path = ""
    sigma: float = 1.0
    "The step size."

    def solve(self, problem, rng):
        problem.f(problem.x0)


@pytest.mark.parametrize(
    ("key", "given", "meant"),
    [
        ("repair", "mirror", Repair.MIRROR),
        ("repair", "MIRROR", Repair.MIRROR),
        ("order", 2, Order.SECOND),
        ("order", "SECOND", Order.SECOND),
        ("order", None, None),
        ("table", "a=b.npy", Path("a=b.npy")),
        ("tables", ("a", "b"), (Path("a"), Path("b"))),
        ("either", "a", "a"),
    ],
)
def test_an_enum_or_a_path_may_come_as_text(key, given, meant):
    assert Typed(**{key: given}).options[key] == meant


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repair": "wrap"}, "choose from clip, mirror"),
        ({"order": True}, "choose from 1, 2"),
        ({"table": "none"}, "table"),  # so that a campaign reads it as None
        ({"sigma": "2"}, "number"),
    ],
)
def test_other_text_is_refused(options, message):
    with pytest.raises(SolverError, match=message):
        Typed(**options)


def test_options_survive_a_constructor_that_does_not_pass_them_on():
    class Forgets(Typed):
        def __init__(self, **options):
            self.archive = []

    class Renames(Typed):
        def __init__(self, sigma=1.0):
            self.step = sigma

    assert Forgets(sigma=5, repair="mirror").options == Typed(sigma=5, repair="mirror").options
    assert Renames(sigma=5).options["sigma"] == 5


def test_attributes_keep_the_order_in_which_a_constructor_sets_them():
    """Stored fingerprints depend on it."""

    class Passes(Typed):
        def __init__(self, **options):
            self.archive = []
            super().__init__(**options)

    class Assigns(Typed):
        def __init__(self, sigma):
            self.archive, self.sigma = [], sigma

    @dataclass(frozen=True)
    class Frozen(Typed):
        archive: tuple = ()
        sigma: float = 1.0

    for solver in Passes, Assigns, Frozen:
        assert list(vars(solver(sigma=2.0))) == ["archive", "sigma"]


def test_help_and_the_signature_show_the_options():
    page = " ".join(pydoc.plain(pydoc.render_doc(Typed)).replace("|", " ").split())
    assert "repair: What becomes of a point outside the bounds. sigma: The step size." in page
    assert "Not an option" not in page
    parameters = inspect.signature(AlCma).parameters
    assert {key: parameter.default for key, parameter in parameters.items()} == AlCma().options
    assert parameters["k1"].annotation is float


def test_a_subclass_inherits_descriptions_but_no_summary():
    class Wider(Typed):
        sigma: float = 2.0
        repair: Repair = Repair.MIRROR
        "Another meaning."

        def __init__(self, model, sigma=3.0, **options):
            super().__init__(sigma=sigma, **options)

    assert descriptions(Wider) == {"repair": "Another meaning.", "sigma": "The step size."}
    assert (summary(Wider), summary(Typed)) == ("", "Has options of many types.")
    assert list(inspect.signature(Wider).parameters)[:3] == ["model", "sigma", "repair"]


def test_a_class_without_a_source_works_and_has_the_same_fingerprint(tmp_path):
    source = "from cocons.solvers import Solver\nclass A(Solver):\n k: int = 1\n 'Doc.'\n solve = 0"
    (tmp_path / "a.py").write_text(source)
    from_file, space = load_solver(f"{tmp_path}/a.py:A"), {"__name__": "nowhere"}
    exec(source, space)
    assert (descriptions(from_file), descriptions(space["A"])) == ({"k": "Doc."}, {})
    assert fingerprint(from_file) == fingerprint(space["A"])


def test_the_command_describes_the_options_of_a_named_solver(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["solvers", f"{__file__}:Typed", "lccmsa"])
    text = " ".join(capsys.readouterr().out.split())
    assert "repair=clip" in text
    assert "- sigma: The step size." in text
    assert "cannot work with --yes-or-no: it fits planes" in text


@pytest.mark.parametrize("declared", [{"yes-or-no": "why"}, ["restricted"]])
def test_a_misspelt_setting_is_refused(declared):
    with pytest.raises(SolverError, match="restricted, feasible_only, yes_or_no"):
        type("Picky", (Typed,), {"cannot_work_under": declared})
