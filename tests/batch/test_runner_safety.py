"""A batch run loses no work, reuses nothing stale, and takes notebooks as readers write them."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.support.scratch import notebook, printed, without_kernels
from wsnlab.cli import main
from wsnlab.experiments.record.folder import locked

COMMAND = [sys.executable, "-P", "-m", "wsncore", "reproduce"]
SAVE = """
from matplotlib.figure import Figure
from wsnlab.experiments import Report
Report("mine", output_dir).save(Figure(), "plot", "caption", [{"x": seed}])
"""
STOP = "import os\nassert not os.path.exists('stop')"
SWEEP = """
from wsnlab.experiments import sweep
result = sweep(lambda point, rng: None, [1], {"m": lambda case, rng: %s}, 4, 0, jobs=%d)
print(result.values["m"][0].tolist())
"""


def run(*arguments):
    return main(["reproduce", *arguments])


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


@pytest.mark.parametrize("name", ["notebooks/a.ipynb", "index.html", "claims.md", "plot.png"])
def test_a_file_of_the_users_is_kept(name, capsys, in_process):
    Path("notebooks").mkdir()
    Path(name).write_text("mine", "utf-8")
    assert run(notebook("a.ipynb", SAVE), "--out", ".") == 0
    assert f"{name} was not this run's to replace" in capsys.readouterr().err
    assert Path("kept", name).read_bytes() == b"mine" != Path(name).read_bytes()


def test_so_is_an_edited_result(in_process):
    assert run(notebook("a.ipynb", SAVE)) == 0
    Path("results/plot.csv").write_text("edited", "utf-8")
    assert run("a.ipynb") == 0
    assert [path.read_bytes() for path in Path("results/kept").iterdir()] == [b"edited"]


def test_so_are_the_figures_whose_names_a_renamed_copy_takes(in_process):
    assert run(notebook("a.ipynb", SAVE)) == 0
    assert run(notebook("copy.ipynb", SAVE), "-p", "seed", "7") == 0
    tables = [Path("results", at, "plot.csv").read_text("utf-8") for at in ("kept", "")]
    assert tables == ["x\n0\n", "x\n7\n"]
    assert Path("results/index.html").read_text("utf-8").count("<img") == 1


def test_a_notebook_whose_figures_were_taken_is_not_reused(in_process):
    Path("stop").touch()
    assert run(notebook("a.ipynb", SAVE), notebook("b.ipynb", STOP)) == 1
    assert run(notebook("copy.ipynb", SAVE), "b.ipynb", "-p", "seed", "7") == 1
    assert run("a.ipynb") == 0
    assert Path("results/plot.csv").read_text("utf-8") == "x\n0\n"


def test_a_notebooks_own_manifest_is_kept(in_process):
    write = "import pathlib\npathlib.Path(output_dir, 'manifest.json').write_bytes(b'mine')"
    assert run(notebook("a.ipynb", write)) == 0
    assert Path("results/kept/manifest.json").read_bytes() == b"mine"
    assert "a" in json.loads(Path("results/manifest.json").read_bytes())["notebooks"]


def test_the_notebook_that_runs_is_never_replaced(capsys):
    before = Path(notebook("notebooks/a.ipynb", SAVE)).read_bytes()
    assert run("notebooks/a.ipynb", "--out", ".") == 2
    assert "would overwrite" in capsys.readouterr().err
    assert Path("notebooks/a.ipynb").read_bytes() == before


def test_a_second_runner_is_refused(capsys):
    with locked(Path("results")):
        assert run(notebook("a.ipynb", SAVE)) == 2
    assert "another run is writing" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_one_run_at_a_time_and_a_killed_one_leaves_nothing_behind(how, capsys):
    slow = "open('begun', 'w').close() or __import__('time').sleep(600)"
    with subprocess.Popen([*COMMAND, notebook("slow.ipynb", SWEEP % (slow, 2))]) as first:
        try:
            wait_for(Path("begun").exists)
            assert run(notebook("a.ipynb", SAVE)) == 2
            assert "another run is writing" in capsys.readouterr().err
            family = psutil.Process(first.pid).children(recursive=True)
        finally:
            getattr(first, how)()

    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(family) >= 3
    wait_for(lambda: all(map(gone, family)))
    with without_kernels():
        assert run("a.ipynb") == 0


@pytest.mark.slow
def test_a_notebook_that_ends_early_fails_and_the_next_one_runs(capsys):
    dies = notebook("dies.ipynb", "import os; os._exit(9)", SAVE)
    exits = notebook("exits.ipynb", "import sys; sys.exit(0)", SAVE)
    assert run(dies, exits, notebook("a.ipynb", SAVE)) == 1
    said = capsys.readouterr().out
    assert "dies: FAILED in cell In [3] (import os" in said and "the kernel died" in said
    assert "exits: FAILED" in said and "a: done" in said
    assert Path("results/notebooks/dies.failed.ipynb").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "expression", "jobs"),
    [
        ("value.txt", "float(open(os.path.expanduser('~/value.txt')).read())", 2),
        ("helper.py", "helper.value", 1),
    ],
)
def test_nothing_is_reused_once_what_was_read_has_changed(file, expression, jobs, capsys):
    def write(value):
        Path(file).write_text(f"value = {value}" if file == "helper.py" else str(value), "utf-8")

    Path("helper.py").touch()
    work = "import os, helper" + SWEEP % (expression, jobs)
    both = notebook("away/a.ipynb", work), notebook("away/b.ipynb", work, STOP)
    write(1)
    Path("stop").touch()
    assert run(*both) == 1
    write(2)
    Path("stop").unlink()
    assert run(*both) == 0
    assert printed("a") == printed("b") == "[2.0, 2.0, 2.0, 2.0]"


def test_a_notebook_is_reused_only_while_what_it_read_is_the_same(capsys, in_process):
    read = "from wsnlab.experiments.record import reads\nreads._logged.clear()\n"
    read += "reads.log({'data': reads.digest('data')})"
    both = notebook("a.ipynb", read), notebook("b.ipynb", STOP)
    Path("stop").touch()
    for content, reused in [(b"1", False), (b"1", True), (b"2", False)]:
        Path("data").write_bytes(content)
        assert run(*both) == 1
        assert ("a: kept" in capsys.readouterr().out) == reused


def test_fresh_reuses_nothing(monkeypatch, in_process):
    work = "import os" + SWEEP % ("float(os.environ['VALUE'])", 1)
    both = notebook("a.ipynb", work), notebook("b.ipynb", work, STOP)
    monkeypatch.setenv("VALUE", "1")
    Path("stop").touch()
    assert run(*both) == 1
    monkeypatch.setenv("VALUE", "2")
    Path("stop").unlink()
    assert run(*both, "--fresh") == 0
    assert printed("a") == printed("b") == "[2.0, 2.0, 2.0, 2.0]"


def test_a_failed_draw_is_tried_again(in_process):
    work = "import os" + SWEEP % ("1 / (not os.path.exists('stop'))", 1)
    both = notebook("a.ipynb", work), notebook("b.ipynb", work, STOP)
    Path("stop").touch()
    assert run(*both) == 1 and "nan" in printed("a")
    Path("stop").unlink()
    assert run(*both) == 0
    assert printed("a") == printed("b") == "[1.0, 1.0, 1.0, 1.0]"


def test_executed_notebooks_have_pictures_and_no_hidden_folder(monkeypatch, capfd):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    plot = "import matplotlib.pyplot as plt\nplt.plot([1])\nplt.show()\nprint(output_dir)"
    out = "run-15:05 $HOME" if os.name == "posix" else "run $HOME"
    assert run(notebook("a.ipynb", plot, SWEEP % (1, 1)), "--out", out) == 0
    for suffix in ("ipynb", "html"):
        text = Path(out, "notebooks", f"a.{suffix}").read_text("utf-8")
        assert "image/png" in text and ".wsncore" not in text and os.getcwd() not in text
    assert "it/s" not in capfd.readouterr().err


@pytest.mark.slow
def test_a_message_survives_a_narrow_terminal():
    command = [*COMMAND, notebook("a.ipynb", "raise ValueError('θ is off')")]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert done.returncode == 1 and rb"ValueError: \u03b8 is off" in done.stdout


OWN = "# Parameters\nn: int = 3\ntheta = 1+2j\nlow, high = 1, 2\npair = (1, 2)\noutput_dir = '.'"
SHOW = "from wsnlab.experiments import Report\nReport('a', output_dir)\n"
SHOW += "print(n, theta * 2, high, pair)"


@pytest.mark.slow
def test_a_readers_own_notebook():
    Path("signal.py").write_text("raise RuntimeError('not the standard library')", "utf-8")
    Path("helper.py").write_text("def one(): return 1", "utf-8")
    notebook("a.ipynb", SHOW, "import helper" + SWEEP % ("helper.one()", 2), defaults=OWN)
    assert run("a.ipynb", "-p", "n", "4", "-p", "theta", "2-1j", "-p", "pair", "5,6") == 0
    assert printed() == "4 (4-2j) 2 (5, 6)\n[1.0, 1.0, 1.0, 1.0]"
    stored = json.loads(Path("results/manifest.json").read_text("utf-8"))["notebooks"]["a"][
        "parameters"
    ]
    assert stored["theta"] == "(2-1j)"


@pytest.mark.slow
def test_dask_gets_the_modules_beside_a_notebook(tmp_path):
    from distributed import LocalCluster

    work = "from helper import method\nfrom wsnlab.experiments import sweep\n"
    work += "print(sweep(lambda point, rng: 5, [1], {'m': method}, 2, 0).values['m'][0])"
    notebook("away/a.ipynb", work)
    Path("away/helper.py").write_text(
        "import inner\ndef method(case, rng): return inner.twice(case)", "utf-8"
    )
    Path("away/inner.py").write_text("def twice(x): return 2 * x", "utf-8")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        assert run("away/a.ipynb", "--scheduler", cluster.scheduler_address) == 0
        assert printed() == "[10. 10.]"

        notebook("b.ipynb", "import sys; sys.path.append('away')\n" + work)
        assert run("b.ipynb", "--scheduler", cluster.scheduler_address) == 1
    assert "a Dask worker cannot load the sweep" in Path("results/index.html").read_text("utf-8")
