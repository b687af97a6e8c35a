"""A grid's pages say what was measured where, and its pictures can be compared."""

import json
from pathlib import Path

import pytest

from tests.support.scratch import notebook
from wsnlab.batch import common_axes
from wsnlab.cli import main

WORK = """from matplotlib.figure import Figure
from wsnlab.experiments import Report
report = Report("02_compression", output_dir)
report.claim("toy-carriers", seed)
rows = [{"n": n, "method": "A", "mean": n * 10**seed} for n in (1, 2)]
report.save(Figure(), "plot", "A caption.", rows)
report.save(Figure(), "other", "No sweep.", [{"x": 1}])"""


@pytest.fixture
def results(tmp_path, monkeypatch, in_process):
    monkeypatch.chdir(tmp_path)
    name = notebook(
        "02_compression.ipynb", WORK, defaults='seed = 0\nlabel = "a"\noutput_dir = "r"'
    )
    assert main(["reproduce", name, "--grid", "seed", "0,2", "--grid", "label", "<b>|"]) == 0
    return Path("results")


def test_the_top_ledger_gives_each_points_verdict(results):
    page = (results / "claims.md").read_text("utf-8")
    at_points = page.split("## At the points")[1].split("## Not measured")[0]
    assert "Claims judged at the points of a grid: 1." in page
    assert r"[seed = 0; label = \<b\>\|]" in at_points and "| holds |" in at_points
    assert "**does not hold**" in at_points
    rows = json.loads((results / "claims.json").read_text("utf-8"))["claims"]
    (points,) = (row["points"] for row in rows if "points" in row)
    assert [(each["at"]["seed"], each["verdict"]) for each in points] == [
        (0, "holds"),
        (2, "does not hold"),
    ]


def test_a_points_page_names_it_leads_back_and_starts_with_its_verdicts(results):
    (point,) = results.glob("seed=2*")
    page = (point / "index.html").read_text("utf-8")
    top = page.split("<h1>")[1].split("<h2")[0]
    assert "seed = 2; label = &lt;b&gt;|" in top and 'href="../index.html"' in top
    in_view = page.split('<h2 id="ledger">')[1].split("<details>")[0]
    assert in_view.count("<tr>") == 2 and "not-measured" not in in_view


def test_only_a_sweep_is_redrawn(results):
    assert [path.name for path in results.glob("common_axes/*/*")] == ["plot.png"] * 2
    page = (results / "index.html").read_text("utf-8")
    assert page.count('src="common_axes/') == 2 and page.count("has its own axes") == 1


def test_every_point_gets_axes_that_hold_all_points(monkeypatch):
    limits = []

    def note_limits(figure, *_, **__):
        limits.append([(ax.get_xlim(), ax.get_ylim()) for ax in figure.axes])

    monkeypatch.setattr(common_axes.Figure, "savefig", note_limits)
    tables = {
        "small": [{"n": "1", "method": "A", "mean": "0.01"}],
        "large": [
            {"n": "5", "method": "$B", "mean": "30"},
            {"n": "6", "method": "A", "mean": "nan"},
        ],
    }
    common_axes.redraw(tables)
    ((x, y),) = limits[0]
    assert limits[0] == limits[1] and x[0] < 1 < 5 < x[1] and y[0] < 0.01 < 30 < y[1]
