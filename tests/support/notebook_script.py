"""Run a notebook's code in this process, quickly: nothing is rendered, and nothing is saved."""

import matplotlib.pyplot as plt
import nbformat

from wsnlab import experiments
from wsnlab.batch import notebooks
from wsnlab.experiments.record import context
from wsnlab.experiments.record.plain import PlainRun


def cells_of(name):
    return nbformat.read(notebooks.find(name), 4).cells


def tags(cell):
    return cell.metadata.get("tags", [])


def without_pictures(monkeypatch):
    monkeypatch.setenv(context.JOBS, "1")
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    monkeypatch.setattr(experiments.Report, "save", lambda *_: None)
    monkeypatch.setattr(PlainRun, "add", lambda *_: None)
    for name in ("slider", "explore_arrows", "explore_consensus", "explore_table_one"):
        monkeypatch.setattr(experiments, name, lambda *_, **__: None)


def run(cell, names, parameters):
    """Execute a code cell. As in papermill, `parameters` follow the cell that has the defaults."""
    exec(compile(cell.source, cell.source.partition("\n")[0], "exec"), names)
    if "parameters" in tags(cell):
        names.update({name: value for name, value in parameters.items() if name in names})
