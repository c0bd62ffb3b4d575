"""`run(temporary=True)`, as a tuner calls it."""

import tempfile
from pathlib import Path

from cocons.experiments import api, run
from cocons.postprocess import load

SMALL = {"functions": "1-3", "dimensions": "2,3", "instances": "1-4", "budget": 40, "jobs": 1}


def test_it_keeps_its_workers_and_nothing_else(
    small, serial_folder, plan, tools, capfd, monkeypatch
):
    def tune(sigma):
        solver = {"solver": "walker.py:Walker", "options": {"sigma": sigma}}
        results = run(solvers=[solver], temporary=True, **SMALL)
        assert not list(Path("tmp").iterdir()) and not Path("results").exists()
        return results

    def workers():
        return len({note["pid"] for note in plan.notes()})

    Path("tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("tmp").resolve()))
    monkeypatch.syspath_prepend(Path.cwd())  # before the fixtures' folder
    plan.set({"1": "warn"})
    other, usual = tune(3.0), tune(0.5)
    assert usual.runtimes(100) == load(serial_folder).runtimes(100) != other.runtimes(100)
    assert workers() == 1

    # The worker has imported this module, so it must give way to a new one.
    Path("walker_steps.py").write_text("def step(rng, dimension):\n    raise KeyError\n")
    assert "failed" in " ".join(tune(0.5).notes) and workers() == 2
    assert capfd.readouterr() == ("", "")
    api._idle.close()
    tools.wait(plan.all_gone)
