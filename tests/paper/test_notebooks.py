"""A method that a reader adds to a notebook reaches all its tables and saved figures."""

import pytest

from tests.support.notebook_script import cells_of, run, without_pictures
from wsnlab import experiments
from wsnlab.paper import draws

FEW = {"realizations": 2, "sizes": [6, 8], "receiver_noises": [0.1, 1.0]}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "figures"), [("fig2", 4), ("fig4", 4), ("fig6", 3)])
def test_an_added_method_is_in_every_figure(name, figures, monkeypatch, tmp_path):
    without_pictures(monkeypatch)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(draws, "read", lambda *_: pytest.fail("a notebook computes afresh"))
    saved = []
    monkeypatch.setattr(experiments.Report, "save", lambda _, *given: saved.append(given))
    names = {"mine": lambda problem, rng: names[name].constraint.project(problem.channel.sum(0))}
    for cell in cells_of(name):
        if cell.cell_type == "code":
            cell.source = cell.source.replace("my_methods = {}", 'my_methods = {"Mine": mine}')
            run(cell, names, FEW)
    assert len(saved) == figures
    for figure, file, _, rows in saved:
        assert all("Mine" in [line.get_label() for line in ax.lines] for ax in figure.axes), file
        assert "Mine" in {row["method"] for row in rows}, file
