"""A user's own Matplotlib settings do not reach our pictures."""

import os
import subprocess
import sys

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

from wsnlab.experiments import Report

SETTINGS = {"text.usetex": True, "savefig.bbox": "tight", "axes.facecolor": "black"}


@pytest.fixture
def saved(tmp_path):
    def save(folder):
        report = Report("my_notebook", tmp_path / folder)
        figure = Figure()
        figure.subplots().set_title("θ †")
        report.save(figure, "plot", "A caption.", [{"x": 1}])
        return (tmp_path / folder / "plot.png").read_bytes()

    with mpl.rc_context():
        yield save


def test_a_matplotlibrc_changes_no_figure(saved, monkeypatch):
    usual = saved("usual")
    for key, value in SETTINGS.items():  # as Matplotlib does with the file, at its import
        monkeypatch.setitem(mpl.rcParamsOrig, key, value)
        mpl.rcParams[key] = value
    assert saved("theirs") == usual


def test_what_a_notebook_sets_by_itself_stays(saved):
    usual = saved("usual")
    mpl.rcParams["font.family"] = "serif"
    assert saved("serif") != usual and mpl.rcParams["font.family"] == ["serif"]


def test_the_picture_of_a_network_needs_no_latex(tmp_path):
    (tmp_path / "matplotlibrc").write_bytes(b"text.usetex: True\n")
    (tmp_path / "nodes.csv").write_bytes(b"x,y\n0,0\n3,4\n6,1\n")
    command = [sys.executable, "-m", "wsncore", "network", "nodes.csv", "--picture", "n.png"]
    command += ["--sensor-noise", "0.05", "--receiver-noise", "0.1"]
    no_latex = os.environ | {"PATH": os.path.dirname(sys.executable)}
    subprocess.run(command, cwd=tmp_path, env=no_latex, check=True)
    assert (tmp_path / "n.png").read_bytes().startswith(b"\x89PNG")
