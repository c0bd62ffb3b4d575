import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from cocons.experiments.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
RUN_SUITE = Path(__file__).parents[2] / "experiments" / "run_suite.py"
# 24 runs, on functions with 1, 3 and 9 constraints
SMALL = "--functions 1-3 --dimensions 2,3 --instances 1-4 --budget 40 --no-report --jobs 1"


def call(*words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code


def read_data(folder):
    """Every file below data/, without the timings."""
    files = {}
    for path in sorted(filter(Path.is_file, (Path(folder) / "data").rglob("*"))):
        content = path.read_text()
        if path.suffix == ".jsonl":
            rows = map(json.loads, content.splitlines())
            content = [{k: v for k, v in row.items() if "seconds" not in k} for row in rows]
        files[path.relative_to(Path(folder) / "data").as_posix()] = content
    return files


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """Loading a user's solver extends sys.path, and starting a worker sets variables."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("WALKER_PLAN", str(tmp_path / "plan.json"))
    monkeypatch.setenv("PYTHONHASHSEED", "0")


@pytest.fixture(scope="session")
def tools():
    return SimpleNamespace(data=read_data, wait=wait_until, gone=is_gone, fixtures=FIXTURES)


@pytest.fixture
def cocons(capsys):
    """Call the command in this process. Its workers are real processes."""

    def run(*words):
        code = call(*words)
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def refused(cocons):
    """Call the command, which must fail with one line, and return that line."""

    def run(*words):
        result = cocons(*words)
        assert result.code == 2
        assert result.err.startswith("error: ") and result.err.count("\n") == 1
        return result.err

    return run


@pytest.fixture
def small(tmp_path):
    """The arguments of a small campaign of a user's solver, which lies in the working folder."""
    for name in ("walker.py", "walker_steps.py"):
        shutil.copy(FIXTURES / name, tmp_path)
    return ["--solvers", "walker.py:Walker", *SMALL.split(), "--output", "out"]


@pytest.fixture(scope="session")
def serial_folder(tmp_path_factory):
    """That campaign, run undisturbed by one worker."""
    folder = tmp_path_factory.mktemp("serial")
    solver = f"{FIXTURES / 'walker.py'}:Walker"
    assert call("run", "--solvers", solver, *SMALL.split(), "--output", folder) == 0
    return folder


@pytest.fixture(scope="session")
def serial(serial_folder):
    data = read_data(serial_folder)
    assert len(data["walker/runs.jsonl"]) == 24
    return data


@pytest.fixture
def done(serial_folder, small):
    """As `small`, with the campaign already finished."""
    shutil.copytree(serial_folder, "out")
    return small


@pytest.fixture
def plan(tmp_path):
    """Tells the walker how to behave, and lists the processes that it ran in or started."""

    class Plan:
        def set(self, acts):
            (tmp_path / "plan.new").write_text(json.dumps(acts))
            (tmp_path / "plan.new").replace(tmp_path / "plan.json")

        def notes(self):
            log = tmp_path / "plan.log"
            return list(map(json.loads, log.read_text().split("\n")[:-1])) if log.exists() else []

        def all_gone(self):
            return all(is_gone(note["pid"]) for note in self.notes())

    return Plan()


@pytest.fixture
def launch(tmp_path):
    """Start run_suite.py as a process, with a temporary folder of its own."""
    started = []
    (tmp_path / "tmp é").mkdir()

    def start(*words, env=(), **more):
        environment = os.environ | {"TMPDIR": str(tmp_path / "tmp é")} | dict(env)
        command = [sys.executable, RUN_SUITE, *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, env=environment, **pipes, **more))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
