"""Sweeps on a Dask cluster of this machine, some of whose members lack our code."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest
from distributed import Client, LocalCluster

import wsncore as wsn
from wsnlab.experiments import fusion_centre, solver, sweep
from wsnlab.experiments.montecarlo import workers

METHODS = {"Table I": solver(wsn.PhaseOnly(), "cyclic"), "Ours": solver(wsn.Selection(2))}
REFUSAL = "install the same code on every worker"
WITHOUT_OUR_CODE = """
import runpy, sys
sys.modules["wsnlab"] = sys.modules["wsncore"] = None
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


def run(methods=METHODS, **options):
    return sweep(fusion_centre, [4, 6], methods, 5, 1, jobs=1, **options)


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A busy machine may take longer to connect than a user would wait."""
    monkeypatch.setattr(workers, "connect", partial(workers.connect, timeout=300))


@pytest.fixture
def cluster(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as running:
        yield running


@pytest.fixture
def start_without_our_code(tmp_path):
    def start(member, *flags):
        command = [sys.executable, "-c", WITHOUT_OUR_CODE, f"distributed.cli.dask_{member}"]
        command += [*flags, "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0"]
        process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        yield start


def test_dask_gives_the_same_numbers_and_a_worker_with_other_code_is_refused(cluster):
    methods = METHODS | {"process": lambda problem, rng: os.getpid()}
    remote = run(methods, scheduler=cluster.scheduler_address).values
    assert all((remote[name] == values).all() for name, values in run().values.items())
    assert os.getpid() not in remote["process"]

    with Client(cluster) as client:
        client.run(exec, "import wsnlab.installed as ours; ours.CODE = 'wsncore 0.1'")
    with pytest.raises(ValueError, match=f"a Dask worker runs wsncore 0.1, .*{REFUSAL}"):
        run(scheduler=cluster.scheduler_address)


def test_a_scheduler_without_our_code_is_refused(start_without_our_code, tmp_path):
    file = tmp_path / "scheduler.json"
    process = start_without_our_code("scheduler", "--port=0", f"--scheduler-file={file}")
    while process.poll() is None and not file.exists():
        time.sleep(0.1)
    with Client(scheduler_file=str(file), timeout=300) as client:
        address = client.scheduler.address
    with pytest.raises(ValueError, match=f"the Dask scheduler runs .* or none, .*{REFUSAL}"):
        workers.connect(address)


def test_a_late_worker_without_our_code_refuses_its_task(start_without_our_code, monkeypatch):
    monkeypatch.setattr(workers, "_require_our_code", lambda *_, **__: None)  # it came after that
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        start_without_our_code("worker", cluster.scheduler_address, "--no-nanny", "--nthreads=1")
        with pytest.raises(ValueError, match=f"a Dask worker runs .* or none, .*{REFUSAL}"):
            run(scheduler=cluster.scheduler_address)


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ValueError, match=f"no Dask scheduler answers at '{address}'"):
            workers.connect(address, timeout=0.3)
