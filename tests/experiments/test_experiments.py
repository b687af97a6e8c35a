import csv
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import wsncore as wsn
from wsnlab.experiments import (
    Report,
    check,
    fusion_centre,
    held_to,
    plot_sweep,
    solver,
    sweep,
    sweep_together,
)
from wsnlab.experiments.montecarlo import sweeps
from wsnlab.experiments.teaching.counting import multiplications

METHODS = {"Table I": solver(wsn.PhaseOnly(), "cyclic"), "Ours": solver(wsn.Selection(2))}


def run(methods=METHODS, seed=1, **options):
    return sweep(fusion_centre, [4, 6], methods, 5, seed, **{"jobs": 1} | options)


def same(first, second):
    return all((first.values[name] == second.values[name]).all() for name in second.values)


def test_results_depend_on_the_seed_alone():
    serial = run()
    assert same(serial, run(jobs=2))
    for name, values in run(timed=True).values.items():  # one at a time, and not in a batch
        assert values == pytest.approx(serial.values[name], rel=1e-7)
    assert same(serial, run({"Ours": METHODS["Ours"]}))
    assert not same(serial, run(seed=2))


def test_designs_made_together_are_those_of_a_sweep():
    together = sweep_together(fusion_centre, [4, 6], {"Ours": wsn.Selection(2)}, 105, 1)
    assert together.values["Ours"][:, :5] == pytest.approx(run().values["Ours"], rel=1e-6)
    assert len(np.unique(together.values["Ours"])) == 210


def test_only_the_first_draws_are_timed_and_joined_timings_stay_timings():
    first, second = (run({name: METHODS[name]}, timed=True, timed_draws=2) for name in METHODS)
    assert first.values["Table I"] == pytest.approx(run().values["Table I"], rel=1e-7)
    for joined in (first.runtimes() | second.runtimes(), (first | second).runtimes()):
        assert joined.is_timing and joined.realizations == 2 and len(joined.rows("n")) == 4
    assert not (first | second).is_timing


def test_a_batch_counts_each_draw_that_fails():
    def scenario(point, rng):
        return fusion_centre(rng.integers(3, 6), rng)

    methods = {"Table I": solver(wsn.Selection(4), "cyclic"), "N": lambda p, rng: p.sensors}
    result = sweep(scenario, [0], methods, 12, 0, jobs=1)
    failed = np.isnan(result.values["Table I"])
    assert (failed == (result.values["N"] == 3)).all() and 0 < failed.sum() < 12


def test_a_batch_is_checkpointed(tmp_path, monkeypatch):
    monkeypatch.setenv("WSNCORE_WORK", str(tmp_path))
    monkeypatch.setattr(sweeps, "_sweeps_begun", itertools.repeat(0))
    first = run()
    monkeypatch.setattr(sweeps, "_run_task", lambda *task: pytest.fail("it ran again"))
    assert same(first, run())


def test_methods_see_the_same_draws():
    def peek(problem, rng):
        return abs(problem.channel.sum())

    values = run({"first": peek, "second": peek}).values
    assert (values["first"] == values["second"]).all() and len(np.unique(values["first"])) == 10


def test_failures_are_counted_and_shown(capsys):
    def flaky(problem, rng):
        if problem.sensors == 6 and problem.sensor_noise[0] > 0.05:
            raise ArithmeticError("diverged")
        return np.ones(problem.sensors)

    cheat = held_to(wsn.PhaseOnly(), lambda problem, rng: 2 * np.ones(problem.sensors))
    result = run({"flaky": flaky, "cheat": cheat, "noise": lambda p, rng: p.sensor_noise[0]})
    failed = result.values["noise"][1] > 0.05
    assert 0 < failed.sum() < 5
    assert [row["failures"] for row in result.rows("n")] == [0, failed.sum(), 5, 5, 0, 0]
    assert result.mean("flaky")[1] == pytest.approx(result.values["flaky"][1][~failed].mean())
    printed = capsys.readouterr().out
    assert f"flaky, on {failed.sum()} of 10" in printed and "ArithmeticError: diverged" in printed
    assert "do not satisfy PhaseOnly()" in printed


def test_a_narrow_band_is_students_interval():
    result = sweep(
        lambda point, rng: rng, [1], {"x": lambda rng, _: rng.normal(1000)}, 9, 0, jobs=1
    )
    samples = result.values["x"][0]
    expected = stats.t.interval(0.95, 8, samples.mean(), stats.sem(samples))
    assert np.ravel(result.interval("x")) == pytest.approx(expected, abs=1e-3)


def test_a_figure_comes_with_its_numbers_and_names_stay_text(tmp_path):
    names = ["=1+1", r"_cost in $\bad$"]
    result, figure = run(dict.fromkeys(names, METHODS["Ours"])), Figure()
    plot_sweep(figure.subplots(), result)
    legend = figure.legend()
    Report("test", str(tmp_path)).save(figure, "plot", "caption", result.rows("sensors"))
    assert len(legend.get_texts()) == 2
    assert sorted(path.name for path in tmp_path.glob("plot*")) == [
        "plot.csv",
        "plot.pdf",
        "plot.png",
    ]
    rows = list(csv.DictReader((tmp_path / "plot.csv").read_text("utf-8").splitlines()))
    assert rows[0]["method"] == "'=1+1"
    assert float(rows[1]["mean"]) == pytest.approx(result.values["=1+1"][1].mean())


@pytest.mark.parametrize("error", [1e-8, np.nan])
def test_a_check_can_fail(error):
    with pytest.raises(AssertionError, match="exceeds the tolerance"):
        check("something", error)


def test_multiplications_are_counted():
    assert multiplications(lambda A: (A @ A.T)[0] @ np.ones(3), np.ones((3, 5))) == 3 * 3 * 5 + 3
