"""`pytest --nbval`, in a reader's folder with a copy of the notebooks' conftest.py."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

ROOT = Path(__file__).resolve().parents[2]
CELLS = {  # what a cell prints, and what is stored
    "timing": ("[timing] 2.5 s", "[timing] 1.5 s"),
    "number": ("variance 0.25", "variance 0.24"),
    "date": ("on Monday", "on Friday"),
}


@pytest.fixture
def failures(tmp_path):
    """Run pytest on a notebook of CELLS, and return the names of those that fail."""
    folder = tmp_path / "mine"
    folder.mkdir()
    shutil.copy(ROOT / "notebooks" / "conftest.py", folder)
    cells = [
        new_code_cell(
            f"print({now!r})",
            execution_count=count,
            outputs=[new_output("stream", name="stdout", text=f"{stored}\n")],
        )
        for count, (now, stored) in enumerate(CELLS.values(), 1)
    ]
    elsewhere = {"name": "not-installed", "display_name": "Python", "language": "python"}
    document = new_notebook(cells=cells, metadata={"kernelspec": elsewhere})
    (folder / "tiny.ipynb").write_text(nbformat.writes(document), "utf-8")

    def run(*arguments):
        command = [sys.executable, "-m", "pytest", "-v", "--color=no", *arguments]
        variables = os.environ | {"JUPYTER_PATH": str(tmp_path), "PYTHONIOENCODING": "utf-8"}
        text = subprocess.run(
            command, cwd=tmp_path, env=variables, stdout=subprocess.PIPE, encoding="utf-8"
        ).stdout
        failed = [name for k, name in enumerate(CELLS) if f"Cell {k} FAILED" in text]
        assert text.count(" PASSED") == len(CELLS) - len(failed), text
        return failed

    return run


def test_a_changed_timing_passes_and_a_changed_number_fails(failures):
    assert failures("--nbval") == ["number", "date"]


@pytest.mark.slow
def test_a_readers_own_patterns_are_added(failures, tmp_path):
    (tmp_path / "days.cfg").write_text("[days]\nregex: \\w+day\nreplace: DAY\n", "utf-8")
    assert failures("--nbval", "--nbval-sanitize-with", "days.cfg", "mine") == ["number"]


@pytest.mark.slow
def test_lax_compares_nothing(failures):
    assert failures("--nbval-lax", "mine") == []


@pytest.mark.slow
def test_a_named_kernel_is_the_one_that_runs(failures, tmp_path):
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    mute = "--IPKernelApp.exec_lines=print = lambda text: None"
    spec = {"argv": [*command, mute], "display_name": "Mute", "language": "python"}
    (tmp_path / "kernels" / "mute").mkdir(parents=True)
    (tmp_path / "kernels" / "mute" / "kernel.json").write_text(json.dumps(spec), "utf-8")
    assert failures("--nbval", "--nbval-kernel-name", "mute", "mine") == list(CELLS)


@pytest.mark.slow
def test_a_readers_plot_settings_change_nothing_and_no_result_is_left(tmp_path):
    """On one of our notebooks, cut off after its first picture, and with a figure to save."""
    document = nbformat.read(ROOT / "notebooks" / "00_start_here.ipynb", 4)
    first = next(k for k, cell in enumerate(document.cells) if "image/png" in str(cell))
    save = "report.save(plt.Figure(), 'plot', 'A caption.', [{'x': 1}])\nprint(output_dir)"
    stored = [new_output("stream", name="stdout", text="results\n")]
    document.cells[first + 1 :] = [new_code_cell(save, execution_count=99, outputs=stored)]
    folder = tmp_path / "mine"
    folder.mkdir()
    nbformat.write(document, folder / "start.ipynb")
    shutil.copy(ROOT / "notebooks" / "conftest.py", folder)

    (tmp_path / "matplotlibrc").write_bytes(b"text.usetex: True\naxes.xmargin: 0.4\n")
    profile = tmp_path / "profile_default" / "ipython_kernel_config.py"
    profile.parent.mkdir()
    profile.write_bytes(b"c.InlineBackend.figure_formats = ['svg']\n")
    settings = {"MATPLOTLIBRC": str(tmp_path), "IPYTHONDIR": str(tmp_path), "MPLBACKEND": "svg"}
    command = [sys.executable, "-B", "-m", "pytest", "--nbval", "-p", "no:cacheprovider"]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | settings, stdout=subprocess.PIPE, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout
    assert sorted(path.name for path in folder.iterdir()) == ["conftest.py", "start.ipynb"]


def test_pytest_runs_beside_the_notebooks_without_nbval(tmp_path):
    shutil.copy(ROOT / "notebooks" / "conftest.py", tmp_path)
    (tmp_path / "test_mine.py").write_text("def test_mine(): pass\n", "utf-8")
    script = "import sys, pytest; sys.modules['nbval'] = None; sys.exit(pytest.main([]))"
    variables = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=variables).returncode == 0
    )
