"""A sweep as a file, as a LaTeX table and as a plot."""

import re
import tempfile
from dataclasses import fields, replace
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

from wsnlab.experiments import Sweep, plot_sweep
from wsnlab.experiments.montecarlo import archive, latex


def made_of(values):
    values = {name: np.array(each, float) for name, each in values.items()}
    return Sweep(
        points=np.arange(1, len(next(iter(values.values()))) + 1),
        values=values,
        seconds={name: each / 7 for name, each in values.items()},
        converged={name: ~(each > 1e6) for name, each in values.items()},
        failures=[],
        seeds=dict.fromkeys(values, 2**70),
    )


TABLES = st.lists(st.lists(st.floats(width=32), min_size=3, max_size=3), min_size=2, max_size=2)


@given(st.dictionaries(st.text(), TABLES, min_size=1, max_size=3), st.text())
def test_a_saved_sweep_comes_back_whole(values, text):
    result = replace(made_of(values), failures=[text], axis=text, timed_draws=np.int64(2))
    with tempfile.TemporaryDirectory() as folder:
        result.save(Path(folder) / "sweep.npz")
        loaded = Sweep.load(Path(folder) / "sweep.npz")
    assert list(loaded.values) == list(values)
    for field in fields(Sweep):
        np.testing.assert_equal(getattr(loaded, field.name), getattr(result, field.name))


def test_version_1_as_the_manual_describes_it_opens(tmp_path):
    header = (
        '{"format": "wsncore sweep", "format_version": 1, "methods": ["a"], "seeds": [3], '
        '"failures": [], "is_timing": false, "timed_draws": null, "axis": "", "quantity": ""}'
    )
    arrays = {"points": [5], "values_0": [[1.0, 3.0]], "converged_0": [[True, False]]}
    np.savez(tmp_path / "old.npz", header=header, **arrays)
    loaded = Sweep.load(tmp_path / "old.npz")
    assert loaded.mean("a").tolist() == [2] and loaded.seeds == {"a": 3}


def test_other_files_are_refused(tmp_path):
    result, path = made_of({"a": [[1, 2]]}), tmp_path / "sweep.npz"
    with pytest.raises(ValueError, match=r"saved as \.npz"):
        result.save(tmp_path / "sweep.csv")
    archive.write(path, result, {"format_version": 2})
    with pytest.raises(ValueError, match=r"version 2.*upgrade"):
        Sweep.load(path)
    for write in (
        lambda: path.write_bytes(path.read_bytes()[:-30]),
        lambda: path.write_text("1,2", "utf-8"),
        lambda: np.savez(path, gains=[1]),
        lambda: np.savez(path, header=np.array([{}], object)),
        lambda: archive.write(path, replace(result, points=np.arange(3))),
    ):
        write()
        with pytest.raises(ValueError, match="not a saved sweep, or is damaged"):
            Sweep.load(path)


def test_the_table_has_every_mean_and_students_interval(rng):
    samples = rng.normal(100, 1, size=(8, 9))
    table = made_of({"a": samples}).to_latex("size", digits=6, label="tab:a")
    cells = np.array(re.findall(r"\{\$([\d.]+)\$\}\{\$([\d.]+)\$--\$([\d.]+)\$\}", table), float)
    mean = samples.mean(axis=1)
    expected = np.c_[mean, *stats.t.interval(0.95, 8, mean, stats.sem(samples, axis=1))]
    assert cells == pytest.approx(expected, abs=0.01)
    assert table.count("size &") == 2 and r"\label{tab:a}" in table and "9 draws" in table


def test_the_table_owns_up_to_failures():
    table = made_of({"a": [[np.nan, np.nan], [2e6, np.nan]]}).to_latex()
    assert r"a (3 failed, 1 unconverged) & --- & $2.00{\cdot}10^{6}$ \\" in table
    with pytest.raises(ValueError, match="label may hold only"):
        made_of({"a": [[1]]}).to_latex(label="a}")


@given(st.text("\\{}$&#^_%~[*\n ax"))
def test_a_name_stays_text(name):
    harmless = r"\\[&%$#_{}]|\\text(backslash|asciicircum|asciitilde)\{\}|\{[\[*]\}|[ ax]"
    assert re.sub(harmless, "", latex.escape(name)) == ""
    table = made_of({name: [[1, 2]]}).to_latex(name, caption=name)
    assert len(re.findall(r"(?<!\\)&", table)) == 2


def test_curves_that_coincide_mark_different_points():
    curve = np.geomspace(1, 100, 6)[:, None] * [1, 1.1]
    ax = Figure().subplots()
    plot_sweep(ax, made_of({"a": curve, "far": 3 * curve, "b": curve, "c": 1.001 * curve}))
    assert [line.get_markevery() for line in ax.lines] == [(0, 3), None, (1, 3), (2, 3)]
    assert len({line.get_linewidth() for line in ax.lines}) == 1


def test_a_plot_follows_the_rcparams():
    def lines(settings):
        with mpl.rc_context(settings):
            ax = Figure().subplots()
            plot_sweep(ax, made_of({"SDP": [[1, 2]], "Mine": [[1, 2]]}))
        return ax.lines

    own = {"lines.linewidth": 0.4, "axes.prop_cycle": mpl.cycler(color=["teal"])}
    usual, small = lines({"lines.markersize": 6}), lines({"lines.markersize": 3, **own})
    assert [line.get_linewidth() for line in small] == [0.4, 0.4]
    assert [2 * line.get_markersize() for line in small] == [x.get_markersize() for x in usual]
    assert [line.get_color() for line in small] == [usual[0].get_color(), "teal"]
