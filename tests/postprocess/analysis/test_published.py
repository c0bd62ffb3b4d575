import csv
import math

import pytest

from cocons.postprocess import ReportError, load, published_art, write_report
from cocons.postprocess.analysis import published


def test_the_table_is_whole_and_gives_the_known_standings():
    rows = published_art()
    assert len({row[:3] for row in rows}) == len(rows) == 8 * 54 * 6
    assert all((row.art < math.inf) == (0 < row.successes <= row.runs) for row in rows)
    standings = {
        row.solver: (row.solved, row.ratio and published.two_digits(row.ratio), row.covered)
        for row in published.compare(row for row in rows if row.dimension == 10)
    }
    assert standings["AL4"] == (43, "97", 43)
    assert standings["COBYLA"] == (36, "1.2", 36)
    assert standings["best of BBOB-2022"] == (52, "1.0", 52)


def test_a_ratio_covers_only_what_both_solve(written, tmp_path):
    """In 40-D the best published aRT of f1 is 689, of f54 66437, and nobody solved f21."""
    outcomes = {1: (2 * 689, 0), 54: (8 * 66437, 0), 21: (10, 0), 2: (10, 1)}
    mine = written(
        "mine", {(f, 40): [(1, [(cost, 0, merit)])] for f, (cost, merit) in outcomes.items()}
    )
    own, *field = load(mine).beside_published()
    assert own == ("mine", 40, False, 4, 3, pytest.approx(4), 2)
    assert [(row.published, row.functions) for row in field] == [(True, 4)] * 9
    report = write_report(mine, tmp_path / "report", cocopp=False).parent
    with (report / "published.csv").open() as stream:
        assert list(csv.reader(stream))[1] == ["mine", "40", "0", "4", "3", "4", "2"]
    for name in ("index.html", "published.tex"):
        text = (report / name).read_text("utf-8")
        assert "Their instances and budgets differ" in text and "Hellwig and Beyer" in text


@pytest.mark.parametrize("setting", [{"restricted": True}, {"noise": 0.01}])
def test_only_plain_runs_stand_beside_them(campaign, edited, tmp_path, setting):
    other = edited(campaign, lambda manifest: manifest["settings"].update(setting))
    with pytest.raises(ReportError, match="only for plain"):
        load(other).beside_published()
    assert sum(not row.published for row in load([campaign, other]).beside_published()) == 2
    for source, expected in [(campaign, True), (other, False)]:
        index = write_report(source, tmp_path / "report", cocopp=False)
        assert ('id="published"' in index.read_text("utf-8")) == expected
        assert index.with_name("published.tex").exists() == expected
