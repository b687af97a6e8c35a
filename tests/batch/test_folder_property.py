"""Whatever the order of runs, plain runs, edits, foreign files and kills, a folder keeps its word.

1. No byte is lost, except a notebook's own unchanged result, to the same notebook's new one.
2. The manifest never gives a file another run's parameters.
3. A run that is not killed finishes, and its results are in place and on record.

Every run has a seed of its own, and writes it into each of its files.
"""

import itertools
import json
import os
import re
import shutil
import tempfile
import warnings
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from tests.support.scratch import notebook, run_plainly, without_kernels
from wsnlab.batch.runner import reproduce
from wsnlab.experiments.record import kept, runs
from wsnlab.experiments.record.folder import Folder
from wsnlab.files import FileWarning

DEFAULTS = 'seed = 0\nfigures = ["one"]\nfails = False\noutput_dir = "results"'
CODE = """from unittest.mock import Mock
from wsnlab.experiments import Report
report = Report(NAME, output_dir)
for name in figures:
    stamp = f"<{NAME} {seed} {name}"
    figure = Mock(savefig=lambda file, format, **_: file.write(f"{stamp} {format}>".encode()))
    report.save(figure, name, "A caption.", [{"x": f"{stamp} csv>"}])
    assert not fails
"""
STAMP = re.compile(rb"<(\w+) (\d+) ")
OUT = Path("paper", "results")
FIGURES = ["one", "two", "sub/three", "../beside"]
PLACES = ["one.csv", "one.png", "two.pdf", "sub", "../beside.pdf", "index.html", "claims.md"]
PLACES += ["notebooks", "notebooks/a.html", "notebooks/a.failed.ipynb", "kept", "kept/one.csv"]
RUNS = {
    "name": st.sampled_from("ab"),
    "plain": st.booleans(),
    "figures": st.lists(st.sampled_from(FIGURES), min_size=1, max_size=2, unique=True),
}


class Killed(BaseException):
    """Stands for the end of the process."""


@contextmanager
def killed_at(step):
    """Stop at this file operation. All later ones fail too: a dead process cleans nothing."""
    steps = itertools.count()

    def mortal(operation):
        def attempt(path, *arguments, **options):
            idle = operation.__name__ == "mkdir" and os.path.isdir(path)
            if not idle and not str(path).endswith(".lock") and next(steps) >= step:
                raise Killed
            return operation(path, *arguments, **options)

        return attempt

    operations = [(os, name) for name in ("replace", "rename", "unlink", "mkdir", "rmdir")]
    operations += [(Path, "write_bytes"), (Path, "write_text")]
    with ExitStack() as stack:
        for owner, name in operations:
            stack.enter_context(mock.patch.object(owner, name, mortal(getattr(owner, name))))
        yield


def visible_files():
    paths = (path for path in OUT.parent.rglob("*") if path.is_file())
    return {p: p.read_bytes() for p in paths if not any(part[0] == "." for part in p.parts)}


def recorded_runs():
    path = OUT / "manifest.json"
    notebooks = json.loads(path.read_bytes())["notebooks"] if path.exists() else {}
    return [
        (key, run) for key, last in notebooks.items() for run in [last, *last.get("earlier", [])]
    ]


class Results(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.stack.enter_context(chdir(self.stack.enter_context(tempfile.TemporaryDirectory())))
        self.stack.enter_context(warnings.catch_warnings(action="ignore", category=FileWarning))
        self.stack.enter_context(without_kernels())
        # These take most of a tiny run's time, and touch no file of the folder.
        Path("mathjax.js").write_bytes(b"a script")
        for target, cheap in {
            "wsnlab.batch.pages.mathjax": lambda: Path("mathjax.js"),
            "wsnlab.batch.pages.export_notebook": shutil.copyfile,
            "wsnlab.experiments.record.manifest.fingerprint": lambda _, given: str(given["seed"]),
            "wsnlab.experiments.report.use_style": lambda: None,
        }.items():
            self.stack.enter_context(mock.patch(target, cheap))
        for name in "ab":
            notebook(f"{name}.ipynb", CODE.replace("NAME", repr(name)), defaults=DEFAULTS)
        OUT.mkdir(parents=True)
        self.numbers = itertools.count(1)

    def teardown(self):
        self.stack.close()

    def attempt(self, name, plain, figures, fails=False, kill=float("inf")):
        """Run a notebook, check that nothing was lost, and return its seed if it finished."""
        before = visible_files()
        seed = next(self.numbers)
        given = {"seed": seed, "figures": figures, "fails": fails}
        finished = False
        with suppress(Killed, *[AssertionError] * fails), killed_at(kill):
            if plain:
                run_plainly(f"{name}.ipynb", output_dir=str(OUT), **given)
            else:
                assert bool(reproduce([f"{name}.ipynb"], overrides=given, out=OUT)) == fails
            finished = True

        after = visible_files()
        for path, content in before.items():
            if content in after.values():
                continue
            assert b"the user's" not in content, f"{path} was lost"
            if old := STAMP.search(content):
                new = STAMP.search(after.get(path, b""))
                assert new and old[1] == new[1] == name.encode(), f"{path} was lost"
        return seed if finished else None

    @rule(**RUNS)
    def run(self, name, plain, figures):
        seed = self.attempt(name, plain, figures)
        latest = next(run for key, run in recorded_runs() if key == name)
        assert latest["seed"] == seed and list(latest["figures"]) == figures
        for figure, suffix in itertools.product(figures, ["png", "pdf", "csv"]):
            assert f"{figure}.{suffix}" in latest["files"]
            assert f"<{name} {seed} " in (OUT / f"{figure}.{suffix}").read_text("utf-8")
        assert f"seed = {seed};" in (OUT / "index.html").read_text("utf-8")

    @rule(**RUNS)
    def fail(self, name, plain, figures):
        self.attempt(name, plain, figures, fails=True)

    @rule(**RUNS, step=st.sampled_from(range(60)))
    def kill(self, name, plain, figures, step):
        self.attempt(name, plain, figures, kill=step)

    @rule(place=st.sampled_from(PLACES))
    def edit_or_add_a_file(self, place):
        path = OUT / place
        with suppress(OSError):  # a folder has its name, or a file has its folder's
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(b"the user's %d" % next(self.numbers))

    @invariant()
    def the_manifest_is_true(self):
        for name, run in recorded_runs():
            for file in run["files"]:
                content = (OUT / file).read_bytes() if (OUT / file).is_file() else b""
                if stamp := STAMP.search(content):
                    assert stamp[0] == f"<{name} {run['seed']} ".encode(), f"{file} is mislabelled"
                elif file.startswith("notebooks/") and b"injected" in content:
                    assert f"seed = {run['seed']}\\n".encode() in content, f"{file} is mislabelled"


def explore(examples):
    budget = settings(max_examples=examples, stateful_step_count=12, phases=[Phase.generate])
    run_state_machine_as_test(Results, settings=budget)


def kill_at_every_step(plain):
    """Kill a run that meets its own files, another notebook's and the user's. Then run it again."""
    folder = Results()
    with folder.stack:
        folder.run("a", False, ["one"])
        folder.run("b", True, ["two"])
        folder.edit_or_add_a_file("one.csv")
        shutil.copytree(OUT, "start")
        for step in itertools.count():
            shutil.rmtree(OUT)
            shutil.copytree("start", OUT)
            if folder.attempt("a", plain, ["one", "two"], kill=step):
                return step
            folder.the_manifest_is_true()
            folder.run("a", not plain, ["one"])
            folder.the_manifest_is_true()


def test_any_history():
    explore(examples=25)


@pytest.mark.slow
def test_many_histories():
    explore(examples=60)


@pytest.mark.parametrize("plain", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_kill_at_every_file_operation(plain):
    assert kill_at_every_step(plain) > 30


def writer_that_misses_edits(folder, name):
    return folder.record["written"].get(name, {}).get("by")


@pytest.mark.parametrize(
    ("owner", "name", "fault", "message"),
    [
        (kept, "clear_the_way", lambda folder, name: None, "was lost"),
        (Folder, "writer", writer_that_misses_edits, "was lost"),
        (runs, "strike", lambda notebooks, names: None, "is mislabelled"),
    ],
    ids=["nothing is kept", "an edit goes unseen", "replaced files stay on record"],
)
def test_a_planted_fault_is_found(owner, name, fault, message, monkeypatch):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError, match=message):
        kill_at_every_step(plain=True)
