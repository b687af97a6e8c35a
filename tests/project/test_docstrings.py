"""Every public name explains itself under Shift-Tab, and its examples run."""

import dataclasses
import doctest
import importlib
import inspect
import re
import tomllib
from functools import cached_property
from pathlib import Path

import pytest

import wsncore
from wsnlab import experiments, files

ROOT = Path(__file__).resolve().parents[2]
SECTIONS = tomllib.loads((ROOT / "docs" / "book" / "api.toml").read_text("utf-8")).values()
LISTED = {
    f"{module}.{name}": getattr(importlib.import_module(module), name)
    for section in SECTIONS
    for module, names in section.items()
    for name in names
}
MEMBERS = {
    f"{path}.{name}": getattr(value, name)
    for path, value in LISTED.items()
    if inspect.isclass(value)
    for name, member in vars(value).items()
    if not name.startswith("_")
    and (inspect.isroutine(member) or isinstance(member, property | cached_property))
}
PUBLIC = LISTED | MEMBERS
CALLABLE = [name for name, value in PUBLIC.items() if callable(value) and "Warning" not in name]
EXAMPLES = {
    name: doctest.DocTestParser().get_doctest(value.__doc__, {}, name, None, None)
    for name, value in {"wsncore": wsncore, **PUBLIC}.items()
    if ">>>" in (value.__doc__ or "")
}


def entries(text, *headings):
    """The names that these sections of a NumPy-style docstring describe."""
    parts = re.split(r"^(\w[\w ]*)\n-+\n", text, flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    body = "".join(sections.get(heading, "") for heading in headings)
    described = re.findall(r"^(\S.*)\n    \S", body, re.MULTILINE)
    return {name.strip(" *") for line in described for name in line.split(" : ")[0].split(",")}


@pytest.mark.parametrize("package", [wsncore, files, experiments], ids=lambda each: each.__name__)
def test_the_reference_lists_all_that_is_exported(package):
    exported = [getattr(package, name) for name in package.__all__]
    assert [each for each in exported if callable(each) and each not in LISTED.values()] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_it_opens_with_a_sentence(name):
    assert inspect.getdoc(PUBLIC[name]).splitlines()[0].endswith(".")


@pytest.mark.parametrize("name", CALLABLE)
def test_it_describes_each_argument_and_the_result(name):
    value = PUBLIC[name]
    text, signature = inspect.getdoc(value), inspect.signature(value)
    headings = ["Parameters", "Attributes"] if dataclasses.is_dataclass(value) else ["Parameters"]
    assert signature.parameters.keys() - {"self"} <= entries(text, *headings)
    if not inspect.isclass(value) and signature.return_annotation not in (None, "None"):
        assert entries(text, "Returns", "Yields")


@pytest.mark.parametrize("name", CALLABLE)
def test_its_signature_is_short_enough_to_read(name):
    signature = inspect.signature(PUBLIC[name])
    assert "numpy." not in str(signature)
    assert all(len(str(each)) <= 70 for each in signature.parameters.values())


@pytest.mark.parametrize("name", EXAMPLES)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(EXAMPLES[name]).failed == 0


def test_help_leads_to_the_paper_and_to_every_method():
    from wsncore.solvers.methods import METHODS

    assert len(EXAMPLES) >= 15
    assert all(f'"{method}"' in wsncore.design.__doc__ for method in METHODS)
    places = re.findall(r"``([\w/.]+)``$", wsncore.__doc__, re.MULTILINE)
    readme = (ROOT / "README.md").read_text("utf-8")
    assert "solvers/cyclic.py" in places
    assert all((ROOT / "wsncore" / place).exists() and place in readme for place in places)
