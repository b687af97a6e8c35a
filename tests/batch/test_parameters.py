"""Parameters mean what they mean to papermill, and our own notebooks refuse a bad one by name."""

import csv
import json
import math
from pathlib import Path

import nbformat
import pytest

from tests.support.scratch import new_shell, notebook, printed, run_plainly
from wsnlab.batch import notebooks, settings
from wsnlab.cli import main
from wsnlab.experiments.record.parameters import convert

REPORT = "from wsnlab.experiments import Report\nreport = Report('mine', 'results')"
OURS = "08_centralized_results"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, in_process):
    monkeypatch.chdir(tmp_path)


def recorded(name="a", out="results"):
    return json.loads(Path(out, "manifest.json").read_bytes())["notebooks"][name]["parameters"]


@pytest.mark.parametrize(
    ("defaults", "flags", "expected"),
    [
        ("quick = True\nx = 500\nif quick:\n    x = 5", [], 5),
        ("quick = True\nx = 500\nif quick:\n    x = 5", ["-p", "x", "500"], 500),
        ("if True:\n    x = 5\nelse:\n    x = 500", ["-p", "x", "7"], 7),
        ("x = [1, 2]\nx += [3]", [], [1, 2, 3]),
        ("x = 10", ["-p", "x", "-4"], -4),
        ("x = 10", ["-p", "x", "2.5"], 2.5),
        ("x = [0, 10]", ["-p", "x", "-6,0,0.5"], [-6, 0, 0.5]),
        ("x = ['auto']", ["-p", "x", "cyclic,power"], ["cyclic", "power"]),
        ("%matplotlib inline\nx = 6", ["-p", "x", "7"], 7),
        ("import math\nx = math.factorial(3)", ["-p", "x", "7"], 7),
    ],
)
def test_the_runner_injects_what_was_asked_and_records_what_held(defaults, flags, expected):
    assert main(["reproduce", notebook("a.ipynb", "print(x)", defaults=defaults), *flags]) == 0
    assert printed() == str(expected) and recorded()["x"] == expected


def test_a_computed_default_and_an_untagged_cell_are_left_alone():
    notebook("a.ipynb", "print(x)", defaults="import math\nx = math.factorial(3)")
    assert main(["reproduce", "a.ipynb"]) == 0 and printed() == "6"
    document = nbformat.read(notebook("a.ipynb", "print(x)", defaults="x = 4"), 4)
    document.cells[0].metadata.tags = []
    nbformat.write(document, "a.ipynb")
    assert main(["reproduce", "a.ipynb", "-p", "x", "1"]) == 2
    assert main(["reproduce", "a.ipynb"]) == 0 and printed() == "4"


def test_a_level_can_be_varied_below_zero():
    assert main(["reproduce", notebook("a.ipynb", defaults="x = 10"), "--grid", "x", "0,-4"]) == 0
    assert [recorded(out=f"results/x={x}") for x in (0, -4)] == [{"x": 0}, {"x": -4}]


def test_yaml_means_what_it_means_to_papermill():
    defaults = "a = 'text'\nb = 'text'\nc = 'text'\nd = None\ne = 3\nf = [1.0]"
    notebook("a.ipynb", REPORT, "print([a, b, c, d, e, f])", defaults=defaults)
    Path("p.yaml").write_bytes(b"a:\nb: no\nc: 'no'\nd: 2020-01-31\ne:\nf: [.inf]\n")
    assert main(["reproduce", "a.ipynb", "-f", "p.yaml"]) == 0
    assert printed() == "[None, False, 'no', '2020-01-31', None, [inf]]"
    found = run_plainly("a.ipynb", a=None, b=False)
    assert found["a"] is None and found["b"] is False


@pytest.mark.parametrize(
    ("default", "given", "expected"),
    [
        (0.1, "1e-6", 1e-6),
        (0.1, "2", 2.0),
        (0.1, "inf", math.inf),
        (10, "007", 7),
        (1 + 2j, "1j", 1j),
        ([1], "10,20", [10, 20]),
        ([1], "[10, 20]", [10, 20]),
        ([1], "7", [7]),
        ([1], "[]", []),
        ((1, 2), "5,6", (5, 6)),
        ([1.0, 2.0], ["1e-3", 1], [0.001, 1.0]),
        (["auto"], "cyclic", ["cyclic"]),
        (["auto"], "[cyclic, power]", ["cyclic", "power"]),
        (["auto"], "'Table I, relaxed'", ["Table I, relaxed"]),
        (["auto"], ["Table I, relaxed", "1e-3"], ["Table I, relaxed", "1e-3"]),
        (["auto", 1], "sdp,2", ["sdp", 2]),
        ([], "a,b", ["a", "b"]),
        (True, "false", False),
        ("0.05", 0.1, "0.1"),
    ],
)
def test_text_is_read_as_the_defaults_kind(default, given, expected):
    assert repr(convert("x", given, {"x": default})) == repr(expected)


@pytest.mark.parametrize(
    ("default", "given"), [(5, "True"), (5, "many"), (0.1, "loud"), ([1], "10,x"), (True, "2")]
)
def test_another_kind_is_refused(default, given):
    with pytest.raises(ValueError, match="parameter 'x' must be"):
        convert("x", given, {"x": default})


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("realizations", 2.5),
        ("realizations", 0),
        ("realizations", True),
        ("realizations", None),
        ("realizations", "many"),
        ("seed", -1),
        ("receiver_noise", "1e999"),
        ("receiver_noise", None),
        ("independent_phases", None),
        ("sizes", "[]"),
        ("sizes", "10,-20"),
        ("distance_range", "1"),
    ],
)
def test_our_notebook_refuses_a_bad_value_by_name_before_the_work(name, given):
    with pytest.raises(ValueError, match=f"parameter '{name}' must be"):
        settings.plan_for([OURS], "quick", {name: given})
    with pytest.raises(ValueError, match=f"parameter '{name}' must be"):
        run_plainly(notebooks.find(OURS), **{name: given})


def test_our_notebooks_refuse_more_draws_than_fit_and_a_flag_for_a_name():
    with pytest.raises(ValueError, match="realizations = 1,000,000,000,000 needs about"):
        settings.plan_for([OURS], "quick", {"realizations": 10**12})
    with pytest.raises(ValueError, match="'variable' must be text, not False; in YAML, quote it"):
        settings.plan_for(["11"], "quick", {"variable": False})


def test_a_copy_of_ours_keeps_its_counts_and_its_readers_own_numbers(capsys):
    defaults = "realizations = 20\nsnr_db = 10"
    notebook("a.ipynb", REPORT.replace("mine", OURS), "print(snr_db)", defaults=defaults)
    assert main(["reproduce", "a.ipynb", "-p", "snr_db", "-4"]) == 0 and printed() == "-4"
    assert run_plainly("a.ipynb", snr_db=2.5)["snr_db"] == 2.5
    assert main(["reproduce", "a.ipynb", "-p", "realizations", "0"]) == 1
    assert "parameter 'realizations' must be a whole number" in capsys.readouterr().out


def test_a_plain_run_converts_text_and_refuses_a_misspelling():
    defaults = "# Parameters\nn: int = 3\ntheta = 1+2j\nsizes = [1]\nwords = ['a']"
    defaults += "\noutput_dir = '.'"
    notebook("a.ipynb", REPORT, defaults=defaults)
    assert run_plainly("a.ipynb")["theta"] == 1 + 2j
    found = run_plainly("a.ipynb", theta="1j", sizes="[4, 6]", words="b,c")
    assert [found[k] for k in ("n", "theta", "sizes", "words")] == [3, 1j, [4, 6], ["b", "c"]]
    with pytest.raises(ValueError, match="did you mean 'sizes'"):
        run_plainly("a.ipynb", size=2)


def test_a_report_undoes_no_later_change():
    notebook("a.ipynb", "n *= 2", REPORT, defaults="n = 3")
    assert run_plainly("a.ipynb", n=5)["n"] == 10


def test_a_persons_own_cell_is_no_injection():
    cell = "# Parameters\nn = 3\noutput_dir = '.'"
    with new_shell(interactive=True) as shell:
        shell.run(cell, cell + "\nadded = 1", REPORT)
    assert shell.user_ns["added"] == 1
    notebook("a.ipynb", "# Parameters\nadded = 1", REPORT, "print(added)")
    assert main(["reproduce", "a.ipynb"]) == 0 and printed() == "1"


@pytest.mark.slow
def test_papermill_itself_on_one_of_ours(papermill):
    small = "-p", "realizations", "2", "-p", "sizes", "[4, 6]"
    assert papermill(notebooks.find("08"), "out.ipynb", *small).returncode == 0
    assert recorded(OURS)["sizes"] == [4, 6]
    rows = csv.DictReader(Path("results/fig4_variance.csv").read_text("utf-8").splitlines())
    assert {(row["sensors"], row["realizations"]) for row in rows} == {("4", "2"), ("6", "2")}
