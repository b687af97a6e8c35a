"""Notebooks that allow it run two at a time, and the others alone."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import joblib
import nbformat
import psutil
import pytest

from tests.support.scratch import notebook
from wsnlab.batch import notebooks
from wsnlab.cli import main

pytestmark = pytest.mark.skipif(joblib.cpu_count() < 2, reason="it takes two cores")
MEET = """import os, pathlib, time
pathlib.Path("{}.tmp").write_text(str(os.getpid()))
pathlib.Path("{}.tmp").rename("{}")
for _ in range(1200):
    if pathlib.Path("{}").exists():
        break
    time.sleep(0.1)
else:
    raise TimeoutError
"""


def meeting(name, other):
    """A notebook that ends only once the other has begun."""
    document = nbformat.read(notebook(f"{name}.ipynb", MEET.format(name, name, name, other)), 4)
    document.metadata.wsncore = {"side_by_side": True}
    nbformat.write(document, f"{name}.ipynb")
    return f"{name}.ipynb"


@pytest.mark.slow
def test_two_run_at_once_and_the_third_after_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    after = "import os\nassert all(os.path.exists(f'results/notebooks/{x}.html') for x in 'ab')"
    assert (
        main(["reproduce", notebook("c.ipynb", after), meeting("a", "b"), meeting("b", "a")]) == 0
    )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_stops_both(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = [sys.executable, "-m", "wsncore", "reproduce", meeting("a", "x"), meeting("b", "x")]
    reset = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8", **reset) as run:
        while run.poll() is None and not (Path("a").exists() and Path("b").exists()):
            time.sleep(0.1)
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=100)[1] and run.returncode == 130
    assert not any(psutil.pid_exists(int(Path(name).read_text("utf-8"))) for name in "ab")


@pytest.mark.parametrize("path", notebooks.bundled(), ids=lambda path: path.stem)
def test_a_notebook_that_times_something_runs_alone(path):
    cells = nbformat.read(path, 4).cells
    times = any("[timing]" in str(cell.get("outputs")) for cell in cells)
    assert notebooks.read(path).side_by_side != times
