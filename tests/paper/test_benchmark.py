"""A new method joins the paper's experiments, on the same draws and under the same rules."""

import re
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import wsncore as wsn
from wsnlab import paper
from wsnlab.batch import notebooks
from wsnlab.experiments import Sweep, solver
from wsnlab.experiments.montecarlo import archive, sweeps
from wsnlab.paper import draws

ROOT = Path(__file__).resolve().parents[2]
SMALL = {
    "fig2": {"sizes": [20, 10], "realizations": 2},
    "fig4": {"sizes": [10], "realizations": 2},
    "fig6": {"receiver_noises": [1.0, 0.1], "realizations": 2},
}


@pytest.fixture(autouse=True)
def _one_process(monkeypatch):
    monkeypatch.setenv("WSNCORE_JOBS", "1")
    yield
    plt.close("all")


def ones(problem, rng):
    return np.ones(problem.sensors)


def small(name, **changes):
    return paper.experiment(name, **SMALL[name] | changes)


@pytest.mark.parametrize("name", SMALL)
def test_the_stored_draws_are_what_the_code_computes_today(name, capsys):
    """If this fails after a change to a solver, run `make figures`."""
    stored = small(name).run(timed=False)
    assert capsys.readouterr().out == ""
    fresh = small(name).run(timed=False, fresh=True)
    assert list(stored.values) == list(fresh.values) == list(small(name).methods)
    for method, values in fresh.values.items():
        assert stored.values[method] == pytest.approx(values, rel=1e-3), method


@pytest.mark.parametrize("name", SMALL)
def test_the_stored_draws_have_the_papers_size(name):
    experiment = paper.experiment(name)
    stored = Sweep.load(draws.FOLDER / f"{name}_draws.npz")
    points = experiment.settings.get("sizes") or experiment.settings["receiver_noises"]
    assert stored.points.tolist() == list(points) and not stored.seconds
    for method in experiment.methods:
        assert stored.values[method].shape == (len(points), 300)
        assert (stored.values[method] > 0).all()


@pytest.mark.parametrize("name", SMALL)
def test_a_notebook_at_full_size_has_the_experiments_settings(name):
    notebook = notebooks.read(notebooks.find(name))
    parameters = notebook.defaults | notebook.profiles["paper"]
    settings = paper.experiment(name).settings
    shared = {key: parameters[key] for key in settings if key in parameters}
    assert paper.experiment(name, **shared).settings == settings
    assert settings.keys() - shared.keys() <= {"timing_realizations"}
    assert all(f"{key}={key}," in "".join(notebook.code) for key in shared)


def test_only_the_new_method_runs_and_it_sees_the_stored_draws(monkeypatch):
    for name in ("design", "design_many"):
        monkeypatch.setattr(sweeps, name, lambda *_, **__: pytest.fail("a baseline ran"))
    results = small("fig4", sizes=[60, 20], realizations=7).run({"Mine": ones})
    assert results.values["Mine"] == pytest.approx(results.values["No feedback"], rel=1e-9)
    assert results.ratio("Mine", "SDP, phase only").value.min() > 2
    with pytest.raises(ValueError, match="timed=True"):
        results.runtimes()


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"antennas": 2}, {"sensors": 12}, {"receiver_noises": [0.5]}], ids=str
)
def test_other_settings_are_computed_and_it_says_so(change, capsys):
    experiment = small("fig6", **change)
    results = experiment.run()
    assert f"other settings ({next(iter(change))})" in capsys.readouterr().out
    seed = experiment.settings["seed"]
    problem = sweeps.case_of(experiment.scenario, results.points[0], 1, seed)
    assert results.values["All sensors, free gains"][0, 1] == pytest.approx(
        wsn.design(problem, wsn.Energy()).variance, rel=1e-4
    )


def test_more_draws_than_are_stored_are_not_taken_from_the_store(tmp_path, monkeypatch, capsys):
    small("fig6").store(small("fig6").run(), tmp_path)
    monkeypatch.setattr(draws, "FOLDER", tmp_path)
    assert small("fig6").run().realizations == 2 and capsys.readouterr().out == ""
    assert small("fig6", realizations=3).run().realizations == 3
    assert "other settings (realizations)" in capsys.readouterr().out


def test_other_random_numbers_are_noticed_even_on_one_draw(monkeypatch, capsys):
    def stream(seed, draw, purpose, was=sweeps._stream):
        return was(seed + (draw == 1), draw, purpose)

    monkeypatch.setattr(sweeps, "_stream", stream)
    results = small("fig4").run({"Mine": ones})
    assert "are not the stored ones" in capsys.readouterr().out
    assert results.values["Mine"] == pytest.approx(results.values["No feedback"])


@pytest.mark.parametrize("fault", ["missing", "cut", "newer"])
def test_an_unusable_file_costs_only_time(fault, tmp_path, monkeypatch, capsys):
    original, path = draws.FOLDER / "fig6_draws.npz", tmp_path / "fig6_draws.npz"
    expected = small("fig6").run().values["Greedy"]
    if fault == "cut":
        path.write_bytes(original.read_bytes()[:5000])
    if fault == "newer":
        archive.write(path, Sweep.load(original), {"draws_version": 2})
    monkeypatch.setattr(draws, "FOLDER", tmp_path)
    assert small("fig6").run().values["Greedy"] == pytest.approx(expected, rel=1e-3)
    assert "computing the paper's methods too" in capsys.readouterr().out


def test_runtimes_are_measured_and_variances_are_not_disturbed():
    experiment = small("fig2", realizations=3, timing_realizations=2)
    results = experiment.run({"Mine": ones})
    runtimes = results.runtimes()
    assert results.realizations == 3 and runtimes.realizations == 2
    assert {"Mine", "SDP, phase only"} <= set(runtimes.values)
    assert "No feedback" not in runtimes.values
    assert np.isfinite(list(runtimes.values.values())).all()


@pytest.mark.parametrize(
    ("name", "settings", "forbidden"),
    [
        ("fig2b", SMALL["fig2"], lambda problem, rng: 1.01 * np.ones(problem.sensors)),
        ("fig4", SMALL["fig4"], lambda problem, rng: 1e-9),
        ("fig5", SMALL["fig4"], solver(wsn.Energy())),
        ("fig6", SMALL["fig6"], ones),
    ],
)
def test_a_method_is_held_to_the_constraint_and_is_shown_everywhere(name, settings, forbidden):
    experiment = paper.experiment(name, **settings)
    results = experiment.run({"Fair": solver(experiment.constraint), "Cheat": forbidden})
    count = results.values["Cheat"].size
    assert np.isnan(results.values["Cheat"]).all() and np.isfinite(results.values["Fair"]).all()
    assert results.is_timing == (name == "fig5")
    for ax in experiment.plot(results).axes:
        assert [line.get_label() for line in ax.lines][-2:] == ["Fair", f"Cheat ({count} failed)"]
    assert "Fair &" in results.to_latex() and f"Cheat ({count} failed)" in results.to_latex()
    assert f"Cheat: {count} of {count} runs failed" in experiment.caption(results)


def test_the_unit_modulus_baselines_have_unit_modulus(rng):
    fig6 = paper.experiment("fig6", sensors=9, selected=4)
    gains = fig6.methods["Min-sensor-noise, unit modulus"](fig6.scenario(0.1, rng), rng)
    assert sorted(np.abs(gains)) == pytest.approx([0] * 5 + [1] * 4)


def test_clarabel_bounds_the_sdp_on_the_same_draws():
    fig4 = paper.experiment("fig4", sizes=[10, 20], realizations=2)
    relaxed = paper.time_clarabel(fig4, largest=10, realizations=2)
    (bound,) = relaxed.values.values()
    rounded = fig4.run().values["SDP, phase only"][:1]
    assert (bound <= rounded * 1.001).all() and bound == pytest.approx(rounded, rel=0.05)
    others = replace(fig4.run().only("SDP, phase only"), is_timing=True)
    assert "only 2 draws, at 10 sensors" in fig4.caption(others, relaxed.runtimes())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper.experiment("fig3"), "experiment 'fig3'"),
        (lambda: paper.experiment("fig4", antenas=2), "'antenas' is unknown.*antennas"),
        (lambda: paper.experiment("fig4", sizes=10), "sizes must be a list"),
        (lambda: paper.experiment("fig4", sizes=[2.5]), "sizes"),
        (lambda: paper.experiment("fig4", receiver_noise=-1), "receiver_noise"),
        (lambda: paper.experiment("fig6", selected=36), "36"),
        (lambda: small("fig4").run(ones), "give each method a name"),
        (lambda: small("fig4").run({"Mine": 3}), "must be a function"),
        (lambda: small("fig6").run({"Ours": ones}), "'Ours' already"),
        (lambda: paper.experiment("fig5").run(timed=False), "compares runtimes"),
        (lambda: small("fig4").plot(small("fig6").run()), "against receiver noise"),
        (lambda: small("fig4").plot(small("fig4").run(), also=["Our"]), "'Our'"),
        (lambda: small("fig4", seed=1).store(small("fig4").run(), "."), "own run"),
        (lambda: paper.time_clarabel(small("fig6")), "no SDP"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("size", ["realizations=3", pytest.param("", marks=pytest.mark.slow)])
def test_the_manual_runs(size, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "comparing.md").read_text("utf-8")
    program = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    names = {}
    exec(program.replace('experiment("fig4")', f'experiment("fig4", {size})'), names)
    printed = capsys.readouterr().out
    assert printed.startswith(r"\begin{table*}") and "failed" not in printed.lower()
    assert (tmp_path / "fig4.pdf").read_bytes().startswith(b"%PDF")
    assert (names["results"].ratio("Mine", "No feedback").value < 0.5).all()
