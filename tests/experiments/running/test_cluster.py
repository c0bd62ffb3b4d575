"""A real Dask scheduler and its workers, on the loopback interface."""

import json
import runpy
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from cocons.experiments import run

pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path, tools):
    home = tmp_path / "node"
    home.mkdir()
    processes = []

    def start(*words):
        local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *words, *local.split()]
        processes.append(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))
        return psutil.Process(processes[-1].pid)

    try:
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "address.json")
        file = home / "address.json"
        tools.wait(lambda: file.exists() and file.read_text().strip().endswith("}"))
        address = json.loads(file.read_text())["address"]

        def worker(nanny):
            return start("worker", address, "--nthreads", "1", "--local-directory", home, nanny)

        yield SimpleNamespace(address=address, scheduler=scheduler, worker=worker)
    finally:
        for process in processes:
            family = [] if process.poll() is not None else psutil.Process(process.pid).children()
            for member in [process, *family]:
                member.kill()
            process.wait()


def test_a_cluster_gives_the_serial_data(cluster, launch, cocons, small, plan, serial, tools):
    remote = [*small, "--scheduler", cluster.address]

    # Without a worker it waits, and promises no time.
    process = launch(*remote, env={"PYTHONUNBUFFERED": "1"})
    line = next(line for line in process.stdout if "so far" in line)
    assert "the cluster has no worker" in line and "left" not in line
    process.terminate()
    assert process.wait() == 130

    doomed = cluster.worker("--no-nanny")
    cluster.worker("--nanny")

    # Another version of a library is refused.
    Path("other/numpy-1.0.dist-info").mkdir(parents=True)
    Path("other/numpy-1.0.dist-info/METADATA").write_text("Name: numpy\nVersion: 1.0\n")
    process = launch(*remote, "--output", "refused", env={"PYTHONPATH": "other"})
    assert "install the same versions" in process.communicate()[1] and process.returncode == 2

    # Ctrl-C ends the runs on the workers.
    plan.set({"sleep": 300})
    process = launch(*remote)
    tools.wait(lambda: len(plan.notes()) == 2)
    process.terminate()
    assert process.wait() == 130
    tools.wait(plan.all_gone)

    # A worker is killed in the middle of a run, and a solver crashes in the other.
    process = launch(*remote)
    tools.wait(lambda: len(plan.notes()) == 4)
    pids = {note["pid"] for note in plan.notes()[2:]}
    (survivor,) = pids - {child.pid for child in doomed.children()}
    plan.set({})
    doomed.kill()
    psutil.Process(survivor).kill()
    out = process.communicate()[0]
    assert process.returncode == 1 and "1 x walker: the worker process was killed" in out

    result = cocons("run", *remote)
    assert result.code == 0 and "23 of 24 runs are already done" in result.out
    assert tools.data("out") == serial
    assert str(Path("walker.py").resolve()) not in {note["file"] for note in plan.notes()}

    # A user's suite travels too, as a file and as an object.
    Path("own.py").write_text(
        "from cocons.experiments import Benchmark, Suite\n"
        "SUITE = Suite('own', {'bowl': Benchmark(lambda x: x @ x, [1, 1], f_opt=0)})\n"
    )
    words = ["--suite", "own.py:SUITE", "--functions", "bowl", "--dimensions", 2]
    assert cocons("run", *remote, *words, "--output", "file").code == 0
    suite = runpy.run_path("own.py")["SUITE"]
    arguments = {"solvers": "walker.py:Walker", "instances": "1-4", "budget": 40}
    run(suite=suite, scheduler=cluster.address, output="object", **arguments)
    assert tools.data("file") == tools.data("object")

    # The scheduler is lost.
    plan.set({"sleep": 300})
    before = len(plan.notes())
    process = launch(*remote, "--instances", 5)
    tools.wait(lambda: len(plan.notes()) > before)
    cluster.scheduler.kill()
    err = process.communicate()[1]
    assert process.returncode == 2 and err.count("\n") == 1 and "is gone" in err
    tools.wait(plan.all_gone)


def test_a_scheduler_that_does_not_answer(refused, small, monkeypatch):
    monkeypatch.setattr("cocons.experiments.running.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*closed.getsockname())
        assert "cannot reach a Dask scheduler" in refused("run", *small, "--scheduler", address)
