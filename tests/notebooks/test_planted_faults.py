"""See that a notebook notices a fault in each algorithm: `make mutants [ONLY=notebook10]`.

A fault counts as caught only if a `check` fails, or a `remark` is not seen. A crash or a changed
number is not enough, since a reader who runs the notebook compares no numbers.
"""

import json
import os
import shutil
import subprocess
import sys
import traceback
from pathlib import Path

import pytest

import wsncore
from tests.notebooks.faults import FAULTS
from tests.support.notebook_script import cells_of, run, without_pictures
from wsnlab import experiments
from wsnlab.batch import notebooks

CORE = Path(wsncore.__file__).parent
HANG_SECONDS = 1800  # a fault may keep a loop from ending; a notebook takes under a minute
each_fault = pytest.mark.parametrize(
    "fault", FAULTS, ids=lambda fault: f"notebook{fault.notebook}-{fault.algorithm}"
)


def run_notebook(number):
    """Run a notebook's code in this process. Return how it ended, and why."""
    patch = pytest.MonkeyPatch()
    without_pictures(patch)
    patch.setattr(experiments, "remark", experiments.check)  # at the defaults every remark holds
    names = {"__name__": "__main__"}
    for cell in cells_of(number):
        try:
            if cell.cell_type == "code":
                run(cell, names, {})
        except Exception as error:
            inside = traceback.extract_tb(error.__traceback__)[-1].name
            if isinstance(error, AssertionError) and inside == "check":
                return "caught", str(error)
            return "crashed", traceback.format_exc()
    return "passed", "every check passed"


def outcome(number, folder, fault=None):
    """`run_notebook`, in a process whose wsncore is a copy with this fault."""
    copy = shutil.copytree(CORE, folder / "wsncore")
    if fault:
        source = (copy / fault.file).read_text("utf-8")
        (copy / fault.file).write_text(source.replace(fault.right, fault.wrong), "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", __name__, number],  # which puts the folder first on the path
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        encoding="utf-8",
        timeout=HANG_SECONDS,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@each_fault
def test_the_fault_has_one_place(fault):
    source = (CORE / fault.file).read_text("utf-8")
    assert source.count(fault.right) == 1 and fault.wrong != fault.right
    compile(source.replace(fault.right, fault.wrong), fault.file, "exec")
    assert notebooks.find(fault.notebook).is_file()


@pytest.mark.slow
@each_fault
def test_a_check_catches_it(fault, tmp_path):
    verdict, reason = outcome(fault.notebook, tmp_path, fault)
    assert verdict == "caught", reason


@pytest.mark.slow
@pytest.mark.parametrize(
    "number", sorted({fault.notebook for fault in FAULTS}), ids="notebook{}".format
)
def test_without_a_fault_every_check_passes(number, tmp_path):
    """A check that always failed here would catch anything."""
    verdict, reason = outcome(number, tmp_path)
    assert verdict == "passed", reason


if __name__ == "__main__":
    assert CORE.resolve().parent == Path.cwd().resolve(), "this is not the copy"
    print("\n" + json.dumps(run_notebook(sys.argv[1])))
