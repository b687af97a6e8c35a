"""However a notebook is run, and in whatever order, its folder describes the files in it."""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from matplotlib.figure import Figure

from tests.support.scratch import notebook
from wsnlab.cli import main
from wsnlab.experiments import Report
from wsnlab.experiments.record.folder import Folder, files_under
from wsnlab.files import FileWarning

NAME = "02_compression"  # the notebook that measures the claim below
DEFAULTS = 'seed = 0\nstop = False\noutput_dir = "results"'
START = f"""from matplotlib.figure import Figure
from wsnlab.experiments import Report
report = Report("{NAME}", output_dir)"""
WORK = "open('begun', 'wb').close()"
FIRST = 'report.save(Figure(), "first", "The first.", [{"x": seed}])'
REST = """assert not stop
report.claim("toy-carriers", seed)
report.save(Figure(), "second", "The second.", [{"x": seed}])
with open(f"{output_dir}/own.txt", "w", encoding="utf-8") as file:
    file.write(str(seed))"""
SOURCE = f"{NAME}.ipynb"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook(SOURCE, START, WORK, FIRST, REST, defaults=DEFAULTS)


def text(name):
    return Path(name).read_text("utf-8")


def described(out="results"):
    """Check that the manifest lists the folder exactly, and return each table's seed in it."""
    folder, seeds = Folder(Path(out)), {}
    files = {name for name in files_under(folder.path) if name[0] != "."} - {"manifest.json"}
    assert files == set(folder.record["written"])
    assert None not in map(folder.writer, files)
    for latest in folder.record["notebooks"].values():
        for run in [latest, *latest.get("earlier", [])]:
            assert set(run["files"]) <= files
            for figure in run["figures"]:
                assert figure not in seeds and text(f"{out}/{figure}.csv") == f"x\n{run['seed']}\n"
                seeds[figure] = run["seed"]
    assert {f"{figure}.png" for figure in seeds} == {f for f in files if f.endswith(".png")}
    links = re.findall(r'(?:href|src)="([^"#]+)"', text(f"{out}/index.html"))
    assert all(Path(out, unquote(link)).is_file() for link in links)
    return seeds


def measured(out="results"):
    rows = json.loads(text(f"{out}/claims.json"))["claims"]
    return next(row["measured"] for row in rows if row["id"] == "toy-carriers")


def test_papermill_and_the_runner_in_every_order(papermill):
    for seed, plain in enumerate([True, False, True, True, False]):
        if plain:
            done = papermill(SOURCE, "out.ipynb", "-p", "seed", str(seed), "--inject-paths")
            assert done.returncode == 0, done.stderr
        else:
            assert main(["reproduce", SOURCE, "-p", "seed", str(seed)]) == 0
        assert described() == {"first": seed, "second": seed} and measured() == seed
        assert re.findall(r"seed = (\d)", text("results/index.html")) == [str(seed)]
        assert Path(f"results/notebooks/{NAME}.html").exists() != plain
        assert text("results/own.txt") == str(seed)


def test_a_notebook_whose_report_has_another_name(papermill):
    notebook("a.ipynb", START.replace(NAME, "mine"), FIRST, defaults=DEFAULTS)
    assert main(["reproduce", "a.ipynb"]) == 0
    assert papermill("a.ipynb", "out.ipynb", "-p", "seed", "1").returncode == 0
    assert described() == {"first": 1}
    assert main(["reproduce", "a.ipynb", "-p", "seed", "2"]) == 0
    assert described() == {"first": 2} and "mine" not in Folder(Path("results")).record["notebooks"]


def test_a_plain_run_that_stops_midway_loses_and_mislabels_nothing(papermill):
    assert main(["reproduce", SOURCE]) == 0
    assert papermill(SOURCE, "out.ipynb", "-p", "seed", "1", "-p", "stop", "True").returncode
    assert described() == {"first": 1, "second": 0} and measured() == 0
    assert "From an earlier run, with seed = 0" in text("results/index.html")


def test_an_edit_is_refused_before_the_work_and_a_number_is_a_folder(papermill):
    arguments = SOURCE, "out.ipynb", "-p", "output_dir", "0.01"
    assert papermill(*arguments).returncode == 0 and described("0.01")
    Path("begun").unlink()
    Path("0.01/second.csv").write_bytes(b"edited")
    assert "second.csv was changed since a run wrote it" in papermill(*arguments).stderr
    assert main(["reproduce", SOURCE, "--out", "0.01"]) == 2
    assert text("0.01/second.csv") == "edited" and not Path("begun").exists()


def test_the_runner_refuses_a_stranger_by_its_name_in_the_code(capsys):
    Path("results").mkdir()
    Path("results/second.png").write_bytes(b"mine")
    assert main(["reproduce", SOURCE]) == 2 and not Path("begun").exists()
    assert "second.png was not written by a run" in capsys.readouterr().err


def test_runs_at_once_leave_one_runs_files(papermill):
    meet = """import pathlib, time
pathlib.Path(f"at{seed}").touch()
for _ in range(1200):
    if len(list(pathlib.Path().glob("at?"))) < 3:
        time.sleep(0.1)"""
    notebook(SOURCE, START, FIRST, meet, REST.partition("\nwith")[0], defaults=DEFAULTS)
    with ThreadPoolExecutor() as pool:
        plain = [pool.submit(papermill, SOURCE, f"{k}.ipynb", "-p", "seed", k) for k in "12"]
        assert main(["reproduce", SOURCE]) == 0
    assert [each.result().returncode for each in plain] == [0, 0]
    assert described() == {"first": measured(), "second": measured()}


def test_a_reader_changes_a_parameter_and_runs_one_cell_again():
    manager, client = start_new_kernel()
    try:
        for cell in DEFAULTS, START, FIRST, REST, DEFAULTS.replace("0", "5"), FIRST:
            reply = client.execute_interactive(cell, allow_stdin=True, timeout=120)
            assert reply["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert described() == {"first": 5, "second": 0}


def test_a_file_that_turns_up_in_the_way_is_kept():
    Path("results").mkdir()
    for content in (b"from a run without a manifest", b"edited meanwhile"):
        report = Report("mine", "results")
        Path("results/plot.csv").write_bytes(content)
        with pytest.warns(FileWarning, match="plot.csv was edited, or is from no recorded run"):
            report.save(Figure(), "plot", "A caption.", [{"x": 1}])
    assert text("results/kept/plot.csv").startswith("from") and text("results/plot.csv") == "x\n1\n"
    assert text("results/kept/plot.2.csv") == "edited meanwhile"


def test_another_programs_index_and_manifest_stay():
    for name in ("index.html", "manifest.json"):
        Path(name).write_bytes(b"{}")
    for x in (1, 2):
        with pytest.warns(FileWarning, match="index.html is not a run's"):
            Report("mine", ".").save(Figure(), "plot", "A caption.", [{"x": x}])
    assert text("index.html") == text("manifest.json") == "{}" and text("plot.csv") == "x\n2\n"
    assert not Path("kept").exists()


def test_line_endings_that_git_changed_are_no_edit():
    Report("mine", "results").save(Figure(), "plot", "A caption.", [{"x": 1}])
    for path in [*Path("results").glob("claims.*"), Path("results/plot.csv")]:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    Report("mine", "results").save(Figure(), "plot", "A caption.", [{"x": 2}])
    assert text("results/plot.csv") == "x\n2\n" and not Path("results/kept").exists()


@pytest.mark.parametrize(
    ("defaults", "flags", "shown"),
    [
        ("%matplotlib inline\ncount = 6", ["-p", "count", "7"], "7"),
        ("import math\ncount = math.factorial(3)", [], "6"),
        ("import math\ncount = math.factorial(3)", ["-p", "count", "7"], "7"),
        (None, [], "4"),
    ],
)
def test_the_runner_takes_what_papermill_takes(defaults, flags, shown):
    document = nbformat.read(
        notebook("a.ipynb", "print(count)", defaults=defaults or "count = 4"), 4
    )
    if defaults is None:
        document.cells[0].metadata.tags = []
        nbformat.write(document, "a.ipynb")
        assert main(["reproduce", "a.ipynb", "-p", "count", "1"]) == 2
    assert main(["reproduce", "a.ipynb", *flags]) == 0
    assert nbformat.read("results/notebooks/a.ipynb", 4).cells[-1].outputs[0].text.strip() == shown


def test_an_untagged_notebook_that_names_its_own_folder():
    document = nbformat.read(SOURCE, 4)
    document.cells[0].metadata.tags = []
    nbformat.write(document, SOURCE)
    assert main(["reproduce", SOURCE]) == 0
    assert described() == {"first": 0, "second": 0}


@pytest.mark.parametrize("copied", [False, True])
def test_a_folder_of_results_can_be_sent(copied, tmp_path):
    main(["notebooks", "mine"])
    assert main(["reproduce", "mine/00_start_here.ipynb" if copied else "00"]) == 0
    page = Path(shutil.move("results", "sent"), "notebooks", "00_start_here.html")
    links = re.findall(r'(?:href|src)="(?!https:|data:)([^"#]+)', text(page))
    assert "reference/docs/errata.md" in links and "file:/" not in text(page)
    assert all((page.parent / link).is_file() for link in links), links
