"""However a notebook is run, and in whatever order, its folder describes the files in it."""

import errno
import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from matplotlib.figure import Figure

from tests.support.scratch import new_shell, notebook, run_plainly
from wsnlab.batch.runner import reproduce
from wsnlab.cli import main
from wsnlab.experiments import Report
from wsnlab.experiments.record.folder import Folder, files_under
from wsnlab.files import FileWarning

NAME = "02_compression"  # the notebook that measures the claim below
DEFAULTS = 'seed = 0\nstop = False\noutput_dir = "results"'
START = f"""from matplotlib.figure import Figure
from wsnlab.experiments import Report
report = Report("{NAME}", output_dir)"""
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
    notebook(SOURCE, START, FIRST, REST, defaults=DEFAULTS)


def text(name):
    return Path(name).read_text("utf-8")


def described(out="results"):
    """Check that the manifest lists the folder exactly, and return each table's seed in it."""
    folder, seeds = Folder(Path(out)), {}
    files = {name for name in files_under(folder.path) if name[0] != "."} - {"manifest.json"}
    files -= {"own.txt"}  # only the runner sees what a cell writes by itself
    files = {name for name in files if not name.startswith("kept/")}
    assert files == set(folder.record["written"]) - {"own.txt"}
    assert None not in map(folder.writer, files)
    for latest in folder.record["notebooks"].values():
        for run in [latest, *latest.get("earlier", [])]:
            assert set(run["files"]) - {"own.txt"} <= files
            if "own.txt" in run["files"]:
                assert text(f"{out}/own.txt") == str(run["seed"])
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


def save(name="plot", x=1, folder="results"):
    Report("mine", folder).save(Figure(), name, "A caption.", [{"x": x}])


def test_papermill_after_the_runner(papermill, in_process):
    assert main(["reproduce", SOURCE]) == 0
    done = papermill(SOURCE, "out.ipynb", "-p", "seed", "1", "--inject-paths")
    assert done.returncode == 0, done.stderr
    assert described() == {"first": 1, "second": 1} and measured() == 1


@pytest.mark.filterwarnings("ignore:A file was kept. own.txt")
def test_plain_runs_and_the_runner_in_every_order(in_process):
    for seed, plain in enumerate([True, False, True, True, False]):
        if plain:
            run_plainly(SOURCE, seed=seed)
        else:
            assert reproduce([SOURCE], overrides={"seed": seed}) == {}
        assert described() == {"first": seed, "second": seed} and measured() == seed
        assert re.findall(r"seed = (\d)", text("results/index.html"))[0] == str(seed)
        assert Path(f"results/notebooks/{NAME}.html").exists() == (seed > 0)
        assert text("results/own.txt") == str(seed)
    assert files_under(Path("results/kept")) == ["own.2.txt", "own.txt"]


def test_a_notebook_whose_report_has_another_name(in_process):
    notebook("a.ipynb", START.replace(NAME, "mine"), FIRST, defaults=DEFAULTS)
    assert main(["reproduce", "a.ipynb"]) == 0
    with pytest.warns(FileWarning):
        run_plainly("a.ipynb", seed=1)
    assert described() == {"first": 1} and text("results/kept/first.csv") == "x\n0\n"
    assert main(["reproduce", "a.ipynb", "-p", "seed", "2"]) == 0
    assert described() == {"first": 2} and text("results/kept/first.2.csv") == "x\n1\n"


def test_a_plain_run_that_stops_midway_loses_and_mislabels_nothing(in_process):
    assert main(["reproduce", SOURCE]) == 0
    with pytest.raises(AssertionError):
        run_plainly(SOURCE, seed=1, stop=True)
    assert described() == {"first": 1, "second": 0} and measured() == 0
    assert "From an earlier run, with seed = 0" in text("results/index.html")


def test_a_number_is_a_folder():
    assert run_plainly(SOURCE, output_dir=0.01)["output_dir"] == "0.01"
    assert described("0.01") == {"first": 0, "second": 0}


def test_two_runs_that_take_turns_leave_the_last_ones_files():
    reports = []
    for seed in (1, 2):
        with new_shell() as shell:
            shell.run(DEFAULTS.replace("0", str(seed)), START, FIRST)
            reports.append(shell.user_ns["report"])
    reports[0].save(Figure(), "second", "The second.", [{"x": 1}])
    assert described() == {"first": 1, "second": 1}


def test_a_run_does_not_take_back_what_another_notebook_has_replaced():
    with new_shell() as shell:
        shell.run(DEFAULTS, START, FIRST)
        with pytest.warns(FileWarning):
            shell.run("seed = 7", START.replace(NAME, "b").replace("report =", "other ="))
            shell.run(FIRST.replace("report", "other"), "seed = 0")
        shell.run(REST)
    assert described() == {"first": 7, "second": 0}


@pytest.mark.slow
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
    with new_shell(interactive=True) as shell:
        shell.run(DEFAULTS, START, FIRST, REST, DEFAULTS + "\nseed += 5", FIRST)
    assert described() == {"first": 5, "second": 0}


@pytest.mark.slow
def test_a_reader_does_so_in_a_real_kernel():
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(startup_timeout=300)
    try:
        for cell in DEFAULTS, START, FIRST, REST, DEFAULTS.replace("0", "5"), FIRST:
            reply = client.execute_interactive(cell, allow_stdin=True, timeout=300)
            assert reply["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert described() == {"first": 5, "second": 0}


def test_a_kernel_without_a_history_still_records_its_parameters():
    with new_shell(history=False) as shell:
        shell.run("from math import pi", DEFAULTS.replace("0", "3"), START, FIRST)
    run = Folder(Path("results")).record["notebooks"][NAME]
    assert run["parameters"] == {"seed": 3, "stop": False}


def test_a_plain_run_records_its_solvers_failures():
    sweep = "from wsnlab.experiments import sweep\n"
    sweep += "sweep(print, [1], {'broken': lambda case, rng: 1 / 0}, 2, 0, jobs=1)"
    run_plainly(notebook("a.ipynb", START, sweep))
    assert "a solver failed: broken" in text("results/index.html")


def test_a_file_in_the_way_is_kept():
    Path("results").mkdir()
    for content in (b"from a run without a manifest", b"edited meanwhile"):
        Path("results/plot.csv").write_bytes(content)
        with pytest.warns(FileWarning, match=r"plot.csv was not this run's to replace.*kept"):
            save()
    assert text("results/kept/plot.csv").startswith("from") and text("results/plot.csv") == "x\n1\n"
    assert text("results/kept/plot.2.csv") == "edited meanwhile"


def test_a_notebook_that_redraws_a_pdf_costs_no_other_file():
    run_plainly(SOURCE)
    before = {name: Path(f"results/{name}").read_bytes() for name in ("first.csv", "first.png")}
    redraw = "Figure(figsize=(1, 1)).savefig(f'{output_dir}/first.pdf')"
    other = FIRST.replace("first", "other")
    run_plainly(notebook("a.ipynb", START.replace(NAME, "redraw"), redraw, other))
    assert {name: Path(f"results/{name}").read_bytes() for name in before} == before
    assert text("results/index.html").count("Changed since the run: PDF.") == 1

    redrawn = Path("results/first.pdf").read_bytes()
    with pytest.warns(FileWarning, match="first.pdf"):
        run_plainly(SOURCE)
    assert Path("results/kept/first.pdf").read_bytes() == redrawn


def test_a_notebook_that_appends_to_its_log_runs_again():
    write = "with open(f'{output_dir}/log.csv', '%sb') as log: log.write(b'%s')"
    notebook("a.ipynb", START, FIRST, write % ("w", "n"), write % ("a", "10"))
    for seed in (1, 2):
        run_plainly("a.ipynb", seed=seed)
        assert text("results/log.csv") == "n10" and text("results/first.csv") == f"x\n{seed}\n"


def test_figures_that_were_overwritten_without_a_record_block_nothing(in_process):
    """As in a folder where the runner, and then papermill, ran before plain runs kept a record."""
    notebook(SOURCE, START, FIRST, defaults=DEFAULTS)
    assert main(["reproduce", SOURCE]) == 0
    Path("results/first.csv").write_bytes(b"x\n9\n")
    with pytest.warns(FileWarning, match="first.csv"):
        run_plainly(SOURCE, seed=1)
    assert described() == {"first": 1} and text("results/kept/first.csv") == "x\n9\n"


def test_what_a_cell_writes_above_the_folder_survives_the_runner(in_process):
    notebook("a.ipynb", "open(f'{output_dir}/../notes.txt', 'w').write('mine')")
    assert reproduce(["a.ipynb"]) == {}
    assert text("notes.txt") == "mine"


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("name", ["../paper_fig", "{here}/paper_fig", "../paper/fig"])
def test_a_figure_can_be_saved_outside_the_folder(name, plain, tmp_path, in_process):
    name = name.format(here=tmp_path.as_posix())
    notebook("a.ipynb", START, FIRST.replace('"first"', repr(name)))
    for seed in (1, 2):
        if plain:
            run_plainly("a.ipynb", seed=seed)
        else:
            assert reproduce(["a.ipynb"], overrides={"seed": seed}) == {}
        assert text(os.path.normpath(Path("results", f"{name}.csv"))) == f"x\n{seed}\n"
    assert not list(Path("results").rglob("*fig*")) and 'src="../paper' in text(
        "results/index.html"
    )


def test_a_figure_can_be_saved_on_another_disk(monkeypatch):
    replace = os.replace

    def within_a_disk(source, target):
        if ("paper" in Path(source).parts) != ("paper" in Path(target).parts):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        replace(source, target)

    monkeypatch.setattr(os, "replace", within_a_disk)
    save("../paper/fig")
    assert files_under(Path("paper")) == ["fig.csv", "fig.pdf", "fig.png"]


def test_another_programs_index_and_manifest_stay():
    for name in ("index.html", "manifest.json"):
        Path(name).write_bytes(b"{}")
    for x in (1, 2):
        with pytest.warns(FileWarning, match="manifest.json is not ours"):
            save(x=x, folder=".")
    assert text("index.html") == text("manifest.json") == "{}" and text("plot.csv") == "x\n2\n"
    assert not Path("kept").exists()


def test_line_endings_that_git_changed_are_no_edit():
    save(x=1)
    for path in [*Path("results").glob("claims.*"), Path("results/plot.csv")]:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    save(x=2)
    assert text("results/plot.csv") == "x\n2\n" and not Path("results/kept").exists()


def test_a_program_can_ask_whether_anything_is_in_the_way():
    save()
    folder = Folder(Path("results"))
    folder.require_free(["plot.csv", "absent.csv"], "mine")
    with pytest.raises(ValueError, match=r"plot\.csv is not as a run of 'other' left it"):
        folder.require_free(["plot.csv"], "other")


def test_an_untagged_notebook_that_names_its_own_folder(in_process):
    document = nbformat.read(SOURCE, 4)
    document.cells[0].metadata.tags = []
    nbformat.write(document, SOURCE)
    assert main(["reproduce", SOURCE]) == 0
    assert described() == {"first": 0, "second": 0}


@pytest.mark.parametrize("copied", [False, True])
def test_a_folder_of_results_can_be_sent(copied, monkeypatch):
    monkeypatch.setattr("wsnlab.batch.kernel._run", lambda *_: None)  # the stored outputs will do
    if copied:
        main(["notebooks", "mine"])
    assert main(["reproduce", "mine/00_start_here.ipynb" if copied else "00"]) == 0
    page = Path(shutil.move("results", "sent"), "notebooks", "00_start_here.html")
    links = re.findall(r'(?:href|src)="(?!https:|data:)([^"#]+)', text(page))
    assert "reference/docs/errata.md" in links and "file:/" not in text(page)
    assert all((page.parent / link).is_file() for link in links), links
