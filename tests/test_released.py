"""What the first edition offered, and what it stored, still works."""

import importlib
import json
import shutil
from functools import reduce
from pathlib import Path

import pytest
from released import surface

import wsncore
from wsncore import moved
from wsncore.cli import main
from wsncore.experiments import ledger

HERE = Path(surface.__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text())


@pytest.mark.parametrize("path", RELEASED["modules"])
def test_names_and_arguments(path):
    module = importlib.import_module(path)
    for name, then in RELEASED["modules"][path].items():
        value = reduce(getattr, name.split("."), module)
        if then is not None:
            now = surface.arguments(value)
            now = [then[0], *now] if then[:1] == ["cls"] else now
            positional = [each for each in then if not each.startswith("*")]
            assert now[: len(positional)] == positional and set(then) <= set(now), name
            assert all("=" in each for each in set(now) - set(then)), f"{name} needs a new argument"


@pytest.mark.parametrize(("old", "new"), moved.MOVED.items())
def test_an_old_path_is_the_same_module(old, new):
    assert reduce(getattr, old.split(".")[1:], wsncore) is importlib.import_module(new)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    assert set(RELEASED["flags"][command]) <= set(surface.flags(command))


def test_notebooks_keep_their_names_and_parameters():
    now = surface.parameters()
    for name, then in RELEASED["parameters"].items():
        assert then.items() <= now[name].items()


def test_copied_notebooks_find_their_imports_and_claims():
    exec("\n".join(RELEASED["notebook_imports"]), {})
    assert set(RELEASED["claims"]) <= set(ledger.claims())


def test_a_stored_result_folder_takes_a_new_run_and_loses_nothing(tmp_path):
    out = Path(shutil.copytree(HERE / "stored", tmp_path / "results"))
    runs = json.loads((out / "manifest.json").read_text("utf-8"))["notebooks"]
    claims = json.loads((out / "claims.json").read_text("utf-8"))["claims"]
    (out / "notebooks").mkdir()
    for name in ["index.html", *(file for run in runs.values() for file in run["files"])]:
        (out / name).write_text("stored")

    assert main(["reproduce", "00", "--out", str(out)]) == 0
    after = json.loads((out / "manifest.json").read_text("utf-8"))["notebooks"]
    assert after.pop("00_start_here") != runs.pop("00_start_here") and after == runs
    assert (out / "fig4_variance.csv").read_text() == "stored"
    assert "fig4_variance.png" in (out / "index.html").read_text("utf-8")
    rows = {
        row["id"]: row for row in json.loads((out / "claims.json").read_text("utf-8"))["claims"]
    }
    assert all(rows[row["id"]]["measured"] == row["measured"] for row in claims)
    verdicts = [rows[key]["verdict"] for key in ("schur", "eta0-57", "shift", "handles-quantized")]
    assert verdicts == [ledger.HOLDS, ledger.HOLDS, ledger.RETIRED, ledger.INCONCLUSIVE]
