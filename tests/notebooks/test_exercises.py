"""Each exercise's checker refuses the starter and accepts the solution, whatever the parameters."""

import re

import nbformat
import numpy as np
import pytest

from tests.support.notebook_script import cells_of, run, tags, without_pictures
from wsnlab.batch import notebooks
from wsnlab.cli import main
from wsnlab.experiments import Exercise

NAMES = [path.stem for path in notebooks.bundled()]
SMALL = {"realizations": 3, "timing_realizations": 3, "sizes": [10, 20], "joint_settings": 0}
OTHER = {"seed": 3, "sensors": 21, "nodes": 11, "antennas": 3, "theta": 4.0, "receiver_noise": 0.03}


def solution_after(cells, index):
    (code,) = re.findall(
        r"```python\n(.*?)```", cells[index + 1].source.split("</details>")[0], re.S
    )
    return code


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "changed",
    [
        pytest.param({}, id="as shipped"),
        pytest.param(OTHER, id="other parameters", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("name", NAMES)
def test_the_starter_is_not_yet_and_the_solution_right(
    name, changed, monkeypatch, tmp_path, capsys
):
    without_pictures(monkeypatch)
    monkeypatch.chdir(tmp_path)
    cells, names = cells_of(name), {}

    def verdict(checker):
        capsys.readouterr()
        run(checker, names, {})
        return capsys.readouterr().out

    for index, cell in enumerate(cells):
        if "checker" in tags(cell):
            assert verdict(cell).startswith("Not yet"), cell.source
            before = dict(names)
            exec(solution_after(cells, index), names)
            assert verdict(cell).startswith("Right"), cell.source
            names.clear()
            names.update(before)  # a later exercise must not rest on this solution
        elif cell.cell_type == "code" and "audit" not in tags(cell):
            run(cell, names, SMALL | changed)


def test_no_exercise_shows_its_solution():
    for cells in map(cells_of, NAMES):
        for index, cell in enumerate(cells):
            assert "solution" not in tags(cell), "Run All would show its output"
            if "starter" in tags(cell):
                checker, solution = cells[index + 1 : index + 3]
                assert {"checker", "hide-input"} <= set(tags(checker))
                assert checker.outputs[0].text.startswith("Not yet")
                assert solution.source.startswith("<details>\n<summary>Solution")


def test_the_handout_has_no_solutions_and_the_same_code(tmp_path):
    assert main(["notebooks", str(tmp_path), "--no-solutions"]) == 0
    for name in NAMES:
        given, whole = nbformat.read(tmp_path / f"{name}.ipynb", 4).cells, cells_of(name)
        text = "\n".join(cell.source for cell in given)
        assert "<summary>Solution" not in text and all(cell.source.strip() for cell in given)
        for index in (k for k, cell in enumerate(whole) if "checker" in tags(cell)):
            assert f"```python\n{solution_after(whole, index)}" not in text
        assert [c.source for c in given if c.cell_type == "code"] == [
            c.source for c in whole if c.cell_type == "code"
        ]
        assert re.findall(r"^\*\*\d\.", text, re.M) == re.findall(
            r"^\*\*\d\.", "\n".join(cell.source for cell in whole), re.M
        )


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ([1, 2.001j], "Right. Well done."),
        (np.array([[1], [2j]]), "Right"),
        (None, "in place of None"),
        ("1, 2j", "should consist of numbers"),
        ([1, 2, 3], "shape (2,)"),
        ([-1, -2j], "The sign is wrong"),
        ([1, -2j], "A conjugate"),
        ([1, 2], "You took moduli."),
        ([0, 0], "The answer is zero"),
        ([np.nan, 2j], "NaN"),
        ([5, 5], "Not yet. The hint."),
        ([[1], [2, 3]], "raised ValueError"),
    ],
)
def test_the_hint_fits_the_mistake(answer, said, capsys):
    with Exercise("Well done.") as exercise:
        exercise.equals(answer, [1, 2j], "The hint.", mistakes={"You took moduli.": [1, 2]})
    printed = capsys.readouterr().out
    assert said in printed and printed.startswith("Right" if "Right" in said else "Not yet")


def test_ctrl_c_still_interrupts_a_checker():
    with pytest.raises(KeyboardInterrupt), Exercise():
        raise KeyboardInterrupt
