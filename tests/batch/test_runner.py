"""`wsncore reproduce`, on small notebooks whose method logs each call and can kill its own run."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tests.support.reference import covariance, dense_variance, gaussian
from tests.support.scratch import without_kernels
from wsnlab.batch import notebooks, pages
from wsnlab.cli import main
from wsnlab.experiments.record import context, ledger, manifest

SWEEP = """
import os, psutil
from pathlib import Path
from matplotlib.figure import Figure
from wsnlab.experiments import Report, sweep

def method(case, rng):
    with open("calls", "a") as log:
        log.write("x")
    if Path("kill").exists() and Path("calls").stat().st_size == 4:
        next(p for p in psutil.Process().parents() if "reproduce" in p.cmdline()).kill()
        os._exit(1)
    return rng.random()

result = sweep(lambda point, rng: None, [1], {"method": method}, realizations, seed, jobs=1)
Report("mine", output_dir).save(Figure(), label[:3], label, result.rows("x"))
"""
LAST = 'assert not Path("fail").exists(), "<b>broken</b>"'


def write_notebook(name, *sources, label="one"):
    defaults = f'seed = 0\nrealizations = 6\nlabel = "{label}"\noutput_dir = "results"'
    cells = [new_code_cell(defaults, metadata={"tags": ["parameters"]})]
    cells += [new_markdown_cell("[next](other.ipynb)"), *map(new_code_cell, sources)]
    kernel = {"name": "elsewhere", "display_name": "Another environment", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), name)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_notebook("mine.ipynb", SWEEP, LAST)


def calls():
    count = Path("calls").stat().st_size
    Path("calls").write_text("", "utf-8")
    return count


@pytest.mark.slow
def test_a_killed_run_resumes_and_gives_the_same_numbers():
    Path("kill").touch()
    run = subprocess.run([sys.executable, "-m", "wsncore", "reproduce", "mine.ipynb"])
    assert run.returncode not in (0, 1, 2)
    assert calls() == 4 and not Path("results/one.csv").exists()
    Path("kill").unlink()
    assert main(["reproduce", "mine.ipynb"]) == 0
    assert calls() == 3
    with without_kernels():
        assert main(["reproduce", "mine.ipynb", "--out", "fresh {x}"]) == 0
    assert calls() == 6
    assert Path("results/one.csv").read_text("utf-8") == Path("fresh {x}/one.csv").read_text(
        "utf-8"
    )

    entry = json.loads(Path("results/manifest.json").read_text("utf-8"))["notebooks"]["mine"]
    assert entry["parameters"] == {"seed": 0, "realizations": 6, "label": "one"}
    assert entry["versions"]["numpy"] and entry["machine"]["cores"] == os.cpu_count()
    assert all(Path("results", name).is_file() for name in entry["files"])


def test_a_failure_is_named_and_costs_nothing_else(capsys, in_process):
    write_notebook("other.ipynb", SWEEP, label="two<script>")
    assert main(["reproduce", "mine.ipynb"]) == 0
    earlier = Path("results/one.csv").read_text("utf-8")

    Path("fail").touch()
    both = ["reproduce", "mine.ipynb", "other.ipynb", "-p", "seed", "1"]
    assert main(both) == 1
    assert "mine: FAILED in cell In [4] (assert not" in capsys.readouterr().out
    assert (
        Path("results/one.csv").read_text("utf-8") == earlier and Path("results/two.csv").exists()
    )
    page = Path("results/index.html").read_text("utf-8")
    assert "&lt;b&gt;broken" in page and "two&lt;script&gt;" in page and "<script>" not in page

    Path("fail").unlink()
    calls()
    assert main(both) == 0
    assert calls() == 0 and "other: kept" in capsys.readouterr().out
    assert (
        Path("results/one.csv").read_text("utf-8")
        == Path("results/two.csv").read_text("utf-8")
        != earlier
    )
    assert "broken" not in Path("results/index.html").read_text("utf-8")
    assert 'href="other.html"' in Path("results/notebooks/mine.html").read_text("utf-8")


def test_changed_code_discards_the_checkpoints(in_process):
    Path("fail").touch()
    assert main(["reproduce", "mine.ipynb"]) == 1
    write_notebook("mine.ipynb", SWEEP.replace("rng.random()", "7"))
    assert main(["reproduce", "mine.ipynb"]) == 0
    assert calls() == 12 and "1,method,7," in Path("results/one.csv").read_text("utf-8")


def test_the_fingerprint_covers_parameters_files_and_modules(monkeypatch):
    notebook, seen = notebooks.read(notebooks.find("mine.ipynb")), set()

    def is_new(**parameters):
        key = manifest.fingerprint(notebook, {"seed": 0, "file": "h.csv:H"} | parameters)
        return key not in seen and not seen.add(key)

    Path("deep/package").mkdir(parents=True)
    monkeypatch.setattr(manifest, "PACKAGE", Path("deep/package"))
    assert is_new() and not is_new() and is_new(seed=1)
    for name in ("h.csv", "helper.py", "deep/package/solver.py"):
        for content in ("1", "2"):
            Path(name).write_text(content, "utf-8")
            assert is_new()


def test_a_torn_checkpoint_loses_one_line_only():
    Path("log").write_text('\n[1]\n[2, "cut o', "utf-8")
    context.append_line(Path("log"), [3])
    assert context.read_lines(Path("log")) == [[1], [3]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["08", "-p", "realisations", "5"], "did you mean 'realizations'"),
        (["-p", "realizations", "many"], "'realizations' must be a whole number"),
        (["08", "-p", "realizations", "0"], "'realizations' must be a whole number of at least 1"),
        (["-p", "output_dir", "x"], "use --out"),
        (["08_centralised_results"], "did you mean '08_centralized_results'"),
        (["missing/08.ipynb"], "not a .ipynb file that exists"),
        (["8", "--jobs", "0"], "jobs must be"),
        (["--profile", "slow"], "invalid choice"),
    ],
)
def test_bad_requests_are_refused_before_anything_runs(capsys, arguments, message):
    assert main(["reproduce", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("results").exists()


@pytest.mark.parametrize("content", ['{"name": "an app"}', '{"format_version": 99}', "[1"])
def test_a_manifest_that_is_not_ours_is_left_alone(capsys, content):
    Path("manifest.json").write_text(content, "utf-8")
    assert main(["reproduce", "mine.ipynb", "--out", "."]) == 2
    assert "choose another --out" in capsys.readouterr().err
    assert Path("manifest.json").read_text("utf-8") == content


def test_a_version_1_manifest_opens():
    entry = {
        "profile": "paper", "fingerprint": "0", "parameters": {"seed": 0}, "seed": 0,
        "versions": {}, "machine": {}, "completed": "2026-12-21T00:00:00+00:00", "seconds": 1.0,
        "files": ["f.png"], "figures": {"f": "A caption."}, "solver_failures": [],
        "claims": {"toy-carriers": {"measured": 0.0, "conditional": None}},
    }  # fmt: skip
    stored = {"format_version": 1, "finished": True, "failed": {}}
    Path("manifest.json").write_text(
        json.dumps(stored | {"notebooks": {"02_compression": entry}}), "utf-8"
    )
    record = manifest.load(Path())
    table = ledger.rows(record["notebooks"])
    pages.write_index(Path(), record, table)
    assert [row["id"] for row in table if row["verdict"] == ledger.HOLDS] == ["toy-carriers"]
    assert "A caption." in Path("index.html").read_text("utf-8")


def test_copying_the_notebooks_never_overwrites_an_edit(capsys):
    assert main(["notebooks", "copy"]) == 0
    assert len(list(Path("copy").glob("*.ipynb"))) == len(notebooks.bundled())
    Path("copy/00_start_here.ipynb").write_text("edited", "utf-8")
    assert main(["notebooks", "copy"]) == 2
    assert Path("copy/00_start_here.ipynb").read_text("utf-8") == "edited"


@pytest.mark.slow
def test_a_doubt_about_a_file_reaches_the_terminal(capsys):
    code = "import numpy as np, wsncore\nnp.save('h.npy', np.ones((9, 3, 4)))\n"
    write_notebook("mine.ipynb", code + "wsncore.load_channel('h.npy', index=0)")
    assert main(["reproduce", "mine.ipynb"]) == 0
    assert "warning: h.npy: the array is 9 x 3 x 4" in capsys.readouterr().out


@pytest.mark.slow
def test_notebook_11_runs_on_a_readers_draws(rng):
    draws, noise = gaussian(rng, 7, 2, 4), covariance(rng, 4, 0.1)
    np.savez("own.npz", H=draws.transpose(0, 2, 1), V=noise)
    given = {"channel_file": "own.npz", "variable": "H", "axes": "sample,sensor,antenna"}
    given |= {"sensor_noise": "own.npz:V", "receiver_noise": "-10dBm"}
    given |= {"realizations": "2", "sizes": "5"}
    flags = [word for pair in given.items() for word in ("-p", *pair)]
    assert main(["reproduce", "11", "--jobs", "1", *flags]) == 0

    def column(name, key):
        with open(f"results/{name}.csv", encoding="utf-8") as table:
            return [float(row[key]) for row in csv.DictReader(table)]

    plain = [dense_variance(h, noise, 0.1 * np.eye(2), np.ones(4)) for h in draws]
    assert column("your_distribution", "No feedback") == pytest.approx(plain, rel=1e-5)
    assert set(column("your_fig4", "sensors")) == {1, 2, 3, 4}
    assert not any(column("your_fig4", "failures") + column("your_fig6", "failures"))
