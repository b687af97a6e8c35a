"""A notebook's kernel starts on a busy machine, and one that cannot start costs one notebook."""

import socket
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from jupyter_client import connect

from tests.support.scratch import notebook, without_kernels
from wsnlab.batch.runner import reproduce


@pytest.fixture(autouse=True)
def two_notebooks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        notebook(f"{name}.ipynb", f"open('{name}.ran', 'w').close()")


@pytest.fixture
def rival(monkeypatch):
    """Takes the first kernel's TCP port after Jupyter has chosen it, as another process may."""
    choose, kernels = connect.write_connection_file, []

    def choose_and_lose(*arguments, **options):
        name, settings = choose(*arguments, **options)
        kernels.append(settings)
        if len(kernels) == 1 and settings["transport"] == "tcp":
            held.enter_context(socket.socket()).bind((settings["ip"], settings["shell_port"]))
        return name, settings

    monkeypatch.setattr(connect, "write_connection_file", choose_and_lose)
    with ExitStack() as held:
        yield kernels


@pytest.fixture
def no_room_for_a_socket(tmp_path, monkeypatch):
    """The path of a Unix socket holds about 100 bytes."""
    deep = tmp_path / ("x" * 110)
    deep.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))


def ran():
    return sorted(path.stem for path in Path().glob("*.ran"))


def test_no_other_process_can_take_the_kernels_address(rival):
    assert reproduce(["a.ipynb"]) == {}
    assert ran() == ["a"]
    assert [Path(kernel["ip"]).parent.exists() for kernel in rival] == [False]


@pytest.mark.slow
def test_without_unix_sockets_a_lost_port_is_chosen_again(rival, no_room_for_a_socket):
    assert reproduce(["a.ipynb"]) == {}
    assert ran() == ["a"]
    assert {kernel["transport"] for kernel in rival} == {"tcp"} and len(rival) > 1


@pytest.mark.slow
def test_a_kernel_that_cannot_start_fails_its_notebook_and_the_run_goes_on(monkeypatch, tmp_path):
    Path("ipykernel_launcher.py").write_text("raise ImportError('a broken installation')", "utf-8")
    with monkeypatch.context() as broken:
        broken.setenv("PYTHONPATH", str(tmp_path))
        failed = reproduce(["a.ipynb", "b.ipynb"])
    assert list(failed) == ["a", "b"] and ran() == []
    assert failed["a"].startswith("the kernel's start: Kernel died")
    assert "Kernel died" in Path("results/index.html").read_text("utf-8")

    with without_kernels():
        assert reproduce(["a.ipynb", "b.ipynb"]) == {}
    assert ran() == ["a", "b"]


@pytest.mark.slow
def test_a_notebook_that_has_begun_is_not_started_again():
    notebook("a.ipynb", "import os\nprint(1, file=open('log', 'a'), flush=True)\nos._exit(1)")
    assert "the kernel died" in reproduce(["a.ipynb"])["a"]
    assert Path("log").read_text("utf-8") == "1\n"
