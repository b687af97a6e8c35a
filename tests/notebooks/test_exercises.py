"""Each exercise's checker refuses the starter and accepts the solution, whatever the parameters."""

import inspect
import re

import nbformat
import numpy as np
import pytest

from tests.support.notebook_script import cells_of, run, tags, without_pictures
from wsnlab.batch import notebooks
from wsnlab.cli import main
from wsnlab.experiments import Exercise, keep_lesson, restore_lesson

NAMES = [path.stem for path in notebooks.bundled()]
SMALL = {"realizations": 3, "timing_realizations": 3, "sizes": [10, 20], "joint_settings": 0}
OTHER = {"seed": 3, "sensors": 21, "nodes": 11, "antennas": 3, "theta": 4.0, "receiver_noise": 0.03}


def marks_of(name):
    """Running a notebook again is slow, except for the first and the last."""
    return [] if name in (NAMES[0], NAMES[-1]) else pytest.mark.slow


def solution_after(cells, index):
    (code,) = re.findall(
        r"```python\n(.*?)```", cells[index + 1].source.split("</details>")[0], re.S
    )
    return code


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("changed", [{}, OTHER], ids=["as shipped", "other parameters"])
@pytest.mark.parametrize("name", [pytest.param(name, marks=marks_of(name)) for name in NAMES])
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


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", NAMES)
def test_a_reader_may_reuse_any_name_and_answer_after_run_all(name, monkeypatch, tmp_path, capsys):
    without_pictures(monkeypatch)
    monkeypatch.chdir(tmp_path)
    cells, names = cells_of(name), {}
    exercises = [index for index, cell in enumerate(cells) if "checker" in tags(cell)]

    def verdict(index):
        capsys.readouterr()
        run(cells[index], names, {})
        return capsys.readouterr().out

    def reuse_every_name_of_the_lesson():
        for key, value in names["__lesson__"].items():
            if not callable(value) and not inspect.ismodule(value):
                names[key] = "the reader's own"

    # Run All, with answers that spoil all that they can.
    for index, cell in enumerate(cells):
        if cell.cell_type == "code":
            run(cell, names, SMALL)
        if index in exercises:
            following = next((c for c in cells[index + 1 :] if c.cell_type == "code"), None)
            if following and "starter" not in tags(following):
                reuse_every_name_of_the_lesson()

    # Then go back, and answer each exercise among the variables that the last cell has left.
    for index in exercises:
        run(cells[index - 1], names, {})
        exec(solution_after(cells, index), names)
        assert verdict(index).startswith("Right"), cells[index].source


@pytest.mark.parametrize("name", NAMES)
def test_a_checker_that_is_run_first_asks_for_the_cells_above(name, capsys):
    for checker in (cell for cell in cells_of(name) if "checker" in tags(cell)):
        run(checker, {}, {})
        assert capsys.readouterr().out.startswith("Not yet. Run the cells above first")


def test_a_checker_sees_the_lesson_and_an_answer_sees_the_readers_names(capsys):
    names = {"keep_lesson": keep_lesson, "Exercise": Exercise, "a": np.array([1, 2])}
    exec("def doubled(): return 2 * a\nkeep_lesson(globals())", names)
    exec("a *= 10\ng = 5\ndef mine(): return a / g", names)
    checker = "with Exercise('', globals(), ['mine']) as e: g = 0; e.equals(mine(), doubled(), '')"
    exec(checker, names)
    assert capsys.readouterr().out == "Right.\n"
    assert names["g"] == 5 and list(names["a"]) == [10, 20] and "e" not in names
    restore_lesson(names)
    assert names["g"] == 5 and list(names["a"]) == [1, 2]


def test_no_exercise_shows_its_solution():
    for cells in map(cells_of, NAMES):
        for index, cell in enumerate(cells):
            assert "solution" not in tags(cell), "Run All would show its output"
            if "starter" in tags(cell):
                checker, solution = cells[index + 1 : index + 3]
                assert {"checker", "hide-input"} <= set(tags(checker))
                assert checker.outputs[0].text.startswith("Not yet")
                assert solution.source.startswith("<details>\n<summary>Solution")
                assert solution.source.endswith("</details>"), "editing more would reveal it"
                assert cell.metadata.wsncore.starter == cell.source, "run make notebooks"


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


def test_the_handout_has_the_starters_even_if_answers_were_saved(tmp_path, monkeypatch):
    document = nbformat.read(notebooks.find("16"), 4)
    at = next(k for k, cell in enumerate(document.cells) if "starter" in tags(cell))
    starter = document.cells[at].source
    document.cells[at].source = "share_kept = 0.405285"
    document.cells[at + 1].outputs[0].text = "Right. 0.405285"
    nbformat.write(document, tmp_path / "16_other_names.ipynb")
    (tmp_path / "conftest.py").touch()
    monkeypatch.setattr(notebooks, "bundled", lambda: [tmp_path / "16_other_names.ipynb"])
    (handout,) = notebooks.copy_to(tmp_path / "handout", solutions=False)
    assert "0.405285" not in handout.read_text("utf-8")
    assert starter in [cell.source for cell in nbformat.read(handout, 4).cells]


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
