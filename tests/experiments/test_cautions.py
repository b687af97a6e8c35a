"""What a notebook says when its parameters have changed."""

import pytest
from matplotlib.figure import Figure

from tests.support.scratch import new_shell
from wsnlab.experiments import Report, remark, require

START = "from wsnlab.experiments import Report\nReport('16_other_names', 'out').note_changes()"


def test_a_remark_goes_on_and_says_what_it_found(capsys):
    for error in (0.01, 0.0201, float("nan")):
        remark("they tie", error, tolerance=0.02)
    seen, missed, unmeasured = capsys.readouterr().out.splitlines()
    assert seen.startswith("seen") and "0.0201 exceeds 0.02" in missed
    assert unmeasured.startswith("NOT MEASURED")


@pytest.mark.parametrize(
    ("name", "value", "limits", "said"),
    [
        ("rho", 0.0, {"above": 0}, "parameter 'rho' must be above 0; it is 0.0"),
        ("loss", 1, {"at_least": 0, "below": 1}, "must be below 1"),
        ("sizes", [4, 1], {"at_least": 2}, "each entry of parameter 'sizes' must be at least 2"),
        ("noise_range", [2, 1], {}, "must be \\[lowest, highest\\]"),
        ("theta", "ten", {}, "must hold finite real numbers"),
        ("sizes", [], {}, "must hold finite real numbers"),
    ],
)
def test_a_value_is_refused_by_its_name(name, value, limits, said):
    with pytest.raises(ValueError, match=said):
        require(name, value, **limits)


@pytest.mark.parametrize(("cell", "notice"), [("levels = 4", False), ("levels = 8", True)])
def test_a_run_says_when_the_text_describes_another(cell, notice, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with new_shell(interactive=True) as shell:
        shell.run(f"seed = 0\n{cell}\noutput_dir = 'elsewhere'", START)
    printed = capsys.readouterr().out
    assert ("levels = 8, not 4" in printed and "default run" in printed) == notice
    assert bool(printed) == notice and "seed" not in printed


def test_a_claim_about_another_setting_is_not_judged(capsys, tmp_path):
    Report("02_compression", tmp_path / "out").not_judged("toy-carriers", stated_for="6 nodes")
    assert "NOT JUDGED" in capsys.readouterr().out and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("draws", "failures", "stamp"),
    [(4, 0, "means of 4 draws, 95% bands"), (4, 3, "means of 1 to 4 draws"), (1, 0, "; one draw")],
)
def test_a_stamp_counts_only_the_draws_that_a_mean_rests_on(draws, failures, stamp, tmp_path):
    rows = [{"realizations": draws, "failures": each, "ci95_low": 0} for each in (0, failures)]
    figure = Figure((1, 1))
    Report("mine", tmp_path).save(figure, "plot", "A caption.", rows)
    assert stamp in figure.texts[0].get_text()
