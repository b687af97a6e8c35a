"""What each release offered, and what it stored, still works."""

import importlib
import json
import shutil
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

import wsncore
from tests.released import surface
from wsncore import moved
from wsnlab.cli import main
from wsnlab.experiments.record import ledger

HERE = Path(surface.__file__).parent
RELEASES = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(HERE.glob("*/interface.json"))
}


def each(part):
    """Parametrize over the entries of one part of every release's record."""
    cases = [
        pytest.param(name, then, id=f"{release}-{name}")
        for release, record in RELEASES.items()
        for name, then in record.get(part, {}).items()
    ]
    return pytest.mark.parametrize(("name", "then"), cases)


def assert_compatible(now, then):
    positional = [argument for argument in then if not argument.startswith("*")]
    assert now[: len(positional)] == positional and set(then) <= set(now)
    assert all("=" in argument for argument in set(now) - set(then)), "a new one needs a default"


@each("modules")
def test_names_and_arguments(name, then):
    module = importlib.import_module(name)
    for member, arguments in then.items():
        value = reduce(getattr, member.split("."), module)
        if arguments is not None:
            assert_compatible(surface.arguments(value), arguments)


@pytest.mark.parametrize(("old", "new"), moved.MOVED.items())
def test_an_old_path_is_the_same_module(old, new):
    assert reduce(getattr, old.split(".")[1:], wsncore) is importlib.import_module(new)
    assert importlib.import_module(old) is importlib.import_module(new)


def test_old_paths_load_nothing_twice_and_nothing_early():
    program = """
import sys, wsncore
assert not [name for name in sys.modules if name.startswith("wsnlab")]
from wsncore.files.guards import FileWarning
from wsncore.files import cells
from wsncore import *
import wsnlab.files
assert FileWarning is wsnlab.files.FileWarning and load_channel is wsnlab.files.load_channel
assert cells.__spec__.name == "wsnlab.files.spelling"
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    with pytest.raises(ModuleNotFoundError, match=r"wsncore\.files\.nothing"):
        importlib.import_module("wsncore.files.nothing")


def test_the_package_still_runs_as_a_command():
    printed = subprocess.check_output(
        [sys.executable, "-m", "wsncore", "--version"], encoding="utf-8"
    )
    assert printed.split() == ["wsncore", wsncore.__version__]


@each("flags")
def test_flags(name, then):
    assert set(then) <= set(surface.flags(name))


@each("method_options")
def test_methods_keep_their_options(name, then):
    assert_compatible(surface.method_options()[name], then)


@each("parameters")
def test_notebooks_keep_their_names_and_parameters(name, then):
    assert then.items() <= surface.parameters()[name].items()


@pytest.mark.parametrize("release", RELEASES)
def test_copied_notebooks_find_their_imports_and_claims(release):
    exec("\n".join(RELEASES[release]["notebook_imports"]), {})
    assert set(RELEASES[release]["claims"]) <= set(ledger.claims())


def test_figures_are_only_added_to():
    tables, labels = surface.tables(), surface.curve_labels()
    for record in (record for record in RELEASES.values() if "tables" in record):
        assert all((surface.ROOT / "figures" / name).is_file() for name in record["files"])
        for name, columns in record["tables"].items():
            assert list(tables[name])[: len(columns)] == list(columns), name
            assert all(set(then) <= set(tables[name][key]) for key, then in columns.items()), name
        for name, then in record["curve_labels"].items():
            assert set(then) <= set(labels[name]), name


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".csv", ".json"])
def test_saved_gains_open(suffix):
    assert wsncore.load_gains(HERE / "57e9403" / f"one_design{suffix}").tolist() == surface.GAINS[0]
    assert wsncore.load_gains(HERE / "57e9403" / f"two_draws{suffix}").tolist() == surface.GAINS


@pytest.mark.parametrize(
    ("release", "verdicts"),
    [
        ("e169720", {"shift": ledger.RETIRED, "handles-quantized": ledger.INCONCLUSIVE}),
        ("57e9403", {"handles-quantized": ledger.CONDITIONAL}),
        ("709565f", {"toy-carriers": ledger.HOLDS}),
    ],
)
@pytest.mark.slow
def test_a_stored_result_folder_takes_a_new_run_and_loses_nothing(tmp_path, release, verdicts):
    for name in ("manifest.json", "claims.json"):
        shutil.copy(HERE / release / name, tmp_path)

    def stored(name, part):
        return json.loads((tmp_path / name).read_text("utf-8"))[part]

    runs, claims = stored("manifest.json", "notebooks"), stored("claims.json", "claims")
    (tmp_path / "fig4_variance.csv").write_text("stored", "utf-8")
    if release == "e169720":  # it has no digests, so whatever is replaced goes to kept/
        (tmp_path / "notebooks").mkdir()
        for name in ["index.html", *(file for run in runs.values() for file in run["files"])]:
            (tmp_path / name).write_text("stored", "utf-8")

    assert main(["reproduce", "00", "--out", str(tmp_path)]) == 0
    kept = sorted(path.name for path in tmp_path.glob("kept/**/*.*"))
    replaced = ["00_start_here.html", "00_start_here.ipynb", "claims.json", "index.html"]
    assert kept == (replaced if release == "e169720" else [])
    after = stored("manifest.json", "notebooks")
    assert after.pop("00_start_here") != runs.pop("00_start_here") and after == runs
    assert (tmp_path / "fig4_variance.csv").read_text("utf-8") == "stored"
    assert "fig4_variance.png" in (tmp_path / "index.html").read_text("utf-8")
    rows = {row["id"]: row for row in stored("claims.json", "claims")}
    assert all(rows[row["id"]]["measured"] == row["measured"] for row in claims)
    verdicts = verdicts | {"schur": ledger.HOLDS, "eta0-57": ledger.HOLDS}
    assert {key: rows[key]["verdict"] for key in verdicts} == verdicts
