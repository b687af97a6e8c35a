"""No method scores itself, and no ratio is taken between different draws."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsncore as wsn
from wsnlab.experiments import fusion_centre, held_to, solver, sweep, sweep_together
from wsnlab.experiments.montecarlo import sweeps


def run(methods, seed=0, draws=3, **options):
    return sweep(fusion_centre, [4, 6], methods, draws, seed, jobs=1, **options)


def ones(problem, rng):
    return np.ones(problem.sensors)


@given(st.floats(1.5, 100), st.integers(0, 1000), st.booleans())
def test_a_design_for_a_flattering_channel_cannot_beat_the_bound(factor, seed, held):
    def hopeful(problem, rng):
        guess = wsn.Problem(factor * problem.channel, problem.sensor_noise, problem.receiver_noise)
        return wsn.design(guess, wsn.Energy())

    methods = {
        "design": held_to(wsn.Energy(), hopeful) if held else hopeful,
        "gains": lambda problem, rng: hopeful(problem, rng).gains,
        "bound": lambda problem, rng: wsn.lower_bound(problem, wsn.Energy()),
    }
    values = sweep(fusion_centre, [3], methods, 1, seed, jobs=1).values
    assert values["design"] == values["gains"] >= values["bound"] * (1 - 1e-9)


def test_held_to_checks_a_design_and_keeps_its_convergence():
    hasty = solver(wsn.Energy(), "cyclic", max_iterations=1)
    twice = held_to(wsn.Energy(), held_to(wsn.PhaseOnly(), hasty))
    result = run({"free": held_to(wsn.Energy(), hasty), "phases": twice})
    assert np.isfinite(result.values["free"]).all() and not result.converged["free"].any()
    assert np.isnan(result.values["phases"]).all() and "PhaseOnly()" in result.failures[0]
    with pytest.raises(ValueError, match="do not satisfy"):
        twice(fusion_centre(4, seed=0), np.random.default_rng(0))


def test_the_check_is_not_charged_to_the_method(monkeypatch):
    ticks = itertools.count()

    class Costly(wsn.PhaseOnly):
        def contains(self, gains, tolerance):
            return next(ticks) >= 0

    monkeypatch.setattr(sweeps, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    seconds = run({"plain": ones, "held": held_to(Costly(), ones)}, timed=True).seconds
    assert (seconds["held"] == seconds["plain"]).all()


def test_a_case_that_cannot_score_leaves_a_design_its_variance():
    methods = {"design": lambda case, rng: wsn.design(case[0], wsn.PhaseOnly(), "no-feedback")}
    result = sweep(lambda n, rng: [fusion_centre(n, rng)], [4, 6], methods, 3, 0, jobs=1)
    assert result.values["design"] == pytest.approx(run({"ones": ones}).values["ones"])


@pytest.mark.parametrize(
    ("change", "cause"), [({"seed": 1}, "seeds . and ."), ({"draws": 1}, "and . draws")]
)
def test_unpaired_draws_can_be_shown_but_not_divided(change, cause):
    joined = run({"first": ones}) | run({"second": ones}, **change)
    assert [row["realizations"] for row in joined.rows("n")][::2] == [3, change.get("draws", 3)]
    for each in (joined, joined.only("second", "first"), joined.runtimes()):
        with pytest.raises(ValueError, match=f"not paired.*{cause}"):
            each.ratio("first", "second")
        with pytest.raises(ValueError, match="not paired"):
            each.relative_to("first")


def test_sweep_together_is_paired_by_its_seed():
    def together(seed):
        return sweep_together(fusion_centre, [4, 6], {"best": wsn.Energy()}, 3, seed)

    assert ((run({"ones": ones}) | together(0)).ratio("best", "ones").value < 1).all()
    with pytest.raises(ValueError, match="not paired"):
        (run({"ones": ones}) | together(1)).ratio("best", "ones")


def test_a_repeated_name_overwrites_nothing():
    first, second = run({"a": ones, "b": ones}), run({"a": ones, "c": ones}, seed=1)
    with pytest.raises(ValueError, match="both sweeps have a method 'a'"):
        first | second
    assert list((first | first).values) == ["a", "b"]
    joined = first | second.only("c")  # the second's "a" is gone, and so are its seed and times
    assert joined.ratio("a", "b").value.tolist() == [1, 1]
    assert joined.seconds["a"] is first.seconds["a"]
