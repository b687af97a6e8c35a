"""`wsncore reproduce --grid` and `-f`."""

import csv
import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.support.scratch import notebook
from wsnlab.batch import grid, runner
from wsnlab.cli import main

DOCS = Path(__file__).resolve().parents[2] / "docs" / "batch.md"
DEFAULTS = 'seed = 0\nnoise = 0.1\nsizes = [1, 2]\nlabel = "a"\noutput_dir = "results"'
MANY = ",".join(map(str, range(10_000)))
WORK = """import os
from matplotlib.figure import Figure
from wsnlab.experiments import Report
with open("calls", "ab") as log:
    log.write(b"x")
assert not os.path.exists(f"fail{seed}")
report = Report("a", output_dir)
report.claim("toy-carriers", seed)
rows = [{"n": n, "mean": n * noise + seed, "seed": seed, "label": "own"} for n in sizes]
report.save(Figure(), "plot", "A caption.", rows)"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, request):
    if not request.node.get_closest_marker("slow"):
        request.getfixturevalue("in_process")
    monkeypatch.chdir(tmp_path)
    notebook("a.ipynb", WORK, defaults=DEFAULTS)


def run(flags):
    return main(["reproduce", "a.ipynb", *shlex.split(flags)])


def table(name="results/plot.csv"):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def index(out="results"):
    page = Path(out, "index.html").read_text("utf-8")
    links = re.findall(r'(?:href|src)="([^"#]+)"', page)
    assert all(Path(out, unquote(link)).is_file() for link in links), links
    return page


def test_points_are_joined_and_resume_on_their_own():
    flags = "--grid noise 1,1e-2 --grid seed 0,1"
    Path("fail1").touch()
    assert run(flags) == 1
    assert {row["seed"] for row in table()} == {"0"} and index().count("it failed in") == 2
    Path("fail1").unlink()
    assert run(flags) == 0 and Path("calls").stat().st_size == 6

    rows = table()
    assert list(rows[0]) == ["n", "mean", "seed", "label", "noise"] and len(rows) == 8
    for n, mean, seed, noise in ([float(r[k]) for k in r if k != "label"] for r in rows):
        assert mean == pytest.approx(n * noise + seed)
    assert [row["mean"] for row in table("results/noise=0.01,seed=1/plot.csv")] == ["1.01", "1.02"]
    verdicts = re.findall(r'<td><span class="[^"]*">([^<]*)', index())
    assert verdicts == ["holds", "does not hold"] * 2 and index().count("<img") == 4

    assert run("--grid noise 1 --grid seed 0,2") == 0 and Path("calls").stat().st_size == 7
    assert len(table()) == 4 and "Points of earlier grids" in index()
    assert run("--grid noise 1 --grid seed 0 --fresh") == 0 and Path("calls").stat().st_size == 8


def test_a_file_sets_parameters_and_varies_a_list():
    Path("p.yaml").write_bytes(b"noise: 1e-2\nseed: 5\nsizes: [[1], [2, 3]]\n")
    assert run("-f p.yaml -p seed 1") == 0
    found = [(row["sizes"], row["mean"]) for row in table()]
    assert found == [("[1]", "1.01"), ("[2, 3]", "1.02"), ("[2, 3]", "1.03")]

    Path("p.yaml").write_bytes(b"sizes: [4, 5]\n")
    assert run("-f p.yaml") == 0  # a single run, which replaces the joined table
    assert [row["n"] for row in table()] == ["4", "5"] and "sizes" not in table()[0]
    assert index().count("<img") == 1
    assert run("--grid seed 0") == 0 and Path("results/plot.png").exists()
    assert "From an earlier run, with seed = 0; noise = 0.1; sizes = [4, 5]" in index()
    assert index().count('href="plot.csv"') == 1  # the grid's, and not that picture's


def test_a_text_stays_text_and_inside_the_folder():
    assert run("--grid label '=1+1,../<b>'") == 0
    assert {(row["label"], row["grid_label"]) for row in table()} == {
        ("own", "'=1+1"),
        ("own", "../<b>"),
    }
    assert "<b>" not in index() and len(list(Path("results").glob("label=*/plot.png"))) == 2


@pytest.mark.parametrize(
    ("flags", "content", "message"),
    [
        ("--grid nois 1,2", "", "did you mean 'noise'"),
        ("--grid noise 1,loud", "", "must be a real number"),
        ("--grid noise 0.1,0.10", "", "repeats a value"),
        ("--grid seed 1 -p seed 2", "", "give it once"),
        ("--grid sizes 1,2", "", "a list of lists"),
        ("--grid output_dir a,b", "", "use --out"),
        (f"--grid seed {MANY} --grid noise {MANY}", "", "100,000,000 points"),
        ("-f p.yaml", "- 1", "name: value"),
        ("-f p.yaml", "seed: [1", "not valid YAML"),
        ("-f missing.yaml", "", "missing.yaml"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_grid_is_refused_before_anything_runs(flags, content, message, capsys):
    Path("p.yaml").write_text(content, "utf-8")
    assert run(flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("results").exists()


def test_a_huge_axis_is_refused_without_being_read():
    with pytest.raises(ValueError, match="its limit is 100,000"):
        grid.reproduce_grid(["a.ipynb"], {"seed": range(10**12)})


def test_a_bad_count_at_a_late_point_is_refused_before_the_first():
    with pytest.raises(ValueError, match="'antennas' must be a whole number"):
        grid.reproduce_grid(["08"], {"antennas": [4, 0]})
    assert not Path("results").exists()


def test_an_edited_point_is_kept_and_runs_again():
    assert run("--grid seed 1") == 0
    Path("results/seed=1/plot.csv").write_bytes(b"edited")
    assert run("--grid seed 0,1") == 0 and len(table()) == 4
    assert Path("results/seed=1/kept/plot.csv").read_bytes() == b"edited"


def test_joining_is_linear_and_an_interrupted_grid_is_described(monkeypatch):
    assert main(["reproduce", "a.ipynb", "--out", "one"]) == 0
    reads = []

    def copy_a_point(plan, profile, path, *_, **__):
        if path.name == "seed=100":
            raise KeyboardInterrupt
        path.mkdir(exist_ok=True)
        for name in ("manifest.json", "plot.csv", "plot.png", "index.html"):
            shutil.copy(Path("one", name), path)
        return {}

    monkeypatch.setattr(runner, "run_plan", copy_a_point)
    monkeypatch.setattr(grid, "_read", lambda path, read=grid._read: reads.append(1) or read(path))
    assert run(f"--grid seed {MANY}") == 130
    assert len(table()) == 200 and "Only 100 of 10000 points have run" in index()
    assert len(reads) <= 3 * 100


@pytest.mark.slow
def test_the_grid_in_the_docs():
    """Its first and last point, at a small size."""
    (line,) = re.findall(r"^    wsncore (reproduce 08 --grid .*)", DOCS.read_text("utf-8"), re.M)
    words = line.split()
    noises = words[words.index("receiver_noise") + 1].split(",")
    words[words.index("receiver_noise") + 1] = f"{noises[0]},{noises[-1]}"
    words[words.index("seed") + 1] = "0"
    assert main([*words, "-p", "realizations", "2", "-p", "sizes", "5,8", "--jobs", "1"]) == 0
    out = words[words.index("--out") + 1]
    rows = [row for row in table(f"{out}/fig4_variance.csv") if row["method"] == "No feedback"]
    loud, quiet = (
        [float(r["mean"]) for r in rows if r["receiver_noise"] == noises[k]] for k in (0, -1)
    )
    assert len(loud) == 2 and all(a > b for a, b in zip(loud, quiet, strict=True))
    assert index(out).count("fig4_variance.png") == 4
