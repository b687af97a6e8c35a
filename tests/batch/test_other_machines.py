"""Clusters, containers and other systems, as far as one Linux machine can stand in for them."""

import ast
import errno
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import filelock
import psutil
import pytest

from wsncore import memory
from wsnlab.experiments.record import locks

ROOT = Path(__file__).resolve().parents[2]
SOURCES = [
    path
    for part in ["wsncore", "wsnlab", "tests", "docs", "notebooks"]
    for path in (ROOT / part).rglob("*.py")
]
BINARY_OPENERS = r"(os|tarfile|Image|gzip|bz2|lzma|archive|import_module)\b"
NO_FLOCK = """
import fcntl, os, pathlib, sys
def flock(*_): raise OSError({}, "no locks")
fcntl.flock = flock
from wsnlab.experiments.record import locks
held = locks.acquire(pathlib.Path(sys.argv[1]), 0)
os._exit(0)
"""


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EINVAL, 45, 524])
def test_any_failure_of_flock_means_that_there_is_none(code, tmp_path, monkeypatch):
    """Shares on macOS give 45, and Cray's file systems 524."""
    fcntl = pytest.importorskip("fcntl")
    monkeypatch.setattr(fcntl, "flock", Mock(side_effect=OSError(code, "no locks")))
    with locks.acquire(tmp_path / "lock", 0):
        assert (tmp_path / "lock.lease").exists()


def test_a_lock_that_is_held_is_not_taken_in_another_way(tmp_path):
    with locks.acquire(tmp_path / "lock", 0), pytest.raises(filelock.Timeout):
        locks.acquire(tmp_path / "lock", 0)


def test_without_flock_a_dead_holders_lock_is_taken_over(tmp_path, monkeypatch):
    code = errno.ENOLCK
    fcntl, path = pytest.importorskip("fcntl"), tmp_path / "lock"
    path.touch()  # as a run on a machine that has flock leaves it
    subprocess.run([sys.executable, "-c", NO_FLOCK.format(code), path], check=True)
    assert path.with_suffix(".lease").exists()  # its holder has died

    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    with locks.acquire(path, 0):
        other = filelock.SoftFileLease(f"{path}.lease", lease_duration=10)
        with pytest.raises(filelock.Timeout):
            other.acquire(0)
    with locks.acquire(path, 0):
        pass


@pytest.mark.parametrize(
    ("membership", "limited"),
    [
        ("0::/", "memory.max"),
        ("0::/slurm/job_7/step_0/task_0", "slurm/job_7/memory.max"),
        (
            "5:cpu:/other\n4:memory:/slurm/job_7/step_0\n0::/",
            "memory/slurm/job_7/memory.limit_in_bytes",
        ),
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_any_enclosing_control_group_counts(
    membership, limited, tmp_path, monkeypatch
):
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    (tmp_path / "cgroup").write_text(membership + "\n", "utf-8")
    limit = psutil.Process().memory_info().rss + 10**8
    files = {"slurm/job_7/step_0/memory.max": "max", "slurm/job_8/memory.max": 1, limited: limit}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n", "utf-8")
    assert memory.available() == pytest.approx(10**8, rel=0.2)


@pytest.mark.parametrize("before", ["", pytest.param("import scs", marks=pytest.mark.slow)])
def test_a_blas_that_is_loaded_late_gets_one_thread_too(before):
    program = f"""
from threadpoolctl import threadpool_info
from wsnlab.experiments import sweep
def threads(case, rng):
    import scs
    return max(pool["num_threads"] for pool in threadpool_info())
sweep(print, [1], {{"first": lambda case, rng: 0}}, 1, 0, jobs=1)
{before}
assert sweep(print, [1], {{"late": threads}}, 2, 0, jobs=1).values["late"].max() == 1
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)


def test_ctrl_c_inside_scs_stops_a_sweep_and_a_command(monkeypatch, capsys):
    import scs

    import wsncore as wsn
    from wsnlab.cli import main
    from wsnlab.experiments import fusion_centre, solver, sweep

    def interrupted(*arguments, solve=scs.solve, **options):
        found = solve(*arguments, **options)
        found["info"].update(status="interrupted", status_val=scs.SIGINT)
        return found

    monkeypatch.setattr(scs, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep(fusion_centre, [4], {"SDP": solver(wsn.PhaseOnly(), "sdp")}, 2, 0, jobs=1)
    flags = ["--sensor-noise=1", "--receiver-noise=1", "--constraint=phase", "--method=sdp"]
    assert main(["design", str(ROOT / "wsncore" / "examples" / "channel.csv"), *flags]) == 130
    assert capsys.readouterr().err.endswith("wsncore: interrupted\n")


def uses_the_default_encoding(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    keywords = {keyword.arg for keyword in call.keywords}
    if "encoding" in keywords:
        return False
    if name == "open" and not re.match(BINARY_OPENERS, ast.unparse(call.func)):
        modes = [each.value for each in call.args[:2] if isinstance(each, ast.Constant)]
        return not any(
            isinstance(mode, str) and mode in ("rb", "wb", "ab", "r+b") for mode in modes
        )
    is_method = isinstance(call.func, ast.Attribute) and ast.unparse(call.func.value) != "atomic"
    least = {"read_text": 1, "write_text": 2}.get(name, 0) if is_method else 0
    return len(call.args) < least or (
        "text" in keywords and name in ("run", "Popen", "check_output")
    )


def test_no_text_is_read_or_written_in_the_default_encoding():
    faults = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and uses_the_default_encoding(node)
    ]
    assert not faults, "\n".join(faults)
