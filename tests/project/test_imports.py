"""What is imported is declared, and a notebook imports only what is public.

That imports point one way is a contract in pyproject.toml, which `make lint` checks.
"""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from mypy import api as mypy
from packaging.utils import canonicalize_name

from tests.released import surface
from wsnlab.batch import notebooks
from wsnlab.installed import CORE, PACKAGES

SOURCES = sorted(path for package in PACKAGES for path in package.rglob("*.py"))


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_the_notebooks_use_only_public_names():
    """A notebook that a reader has copied out makes all that it imports permanent."""
    assert surface.names_used_by_notebooks() - surface.public_names() == set()


@pytest.mark.slow
def test_a_type_checker_sees_misspelt_names_and_moved_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(CORE.parent)
    program = tmp_path / "program.py"
    program.write_text("import wsncore as wsn\nwsn.desing(1)\nwsn.load_gains('g.mat')\n", "utf-8")
    report, _, _ = mypy.run([str(program)])
    assert 'no attribute "desing"' in report and "Found 1 error" in report


def test_what_is_imported_is_declared():
    project = tomllib.loads((CORE.parent / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dask"]
    declared = {re.match(r"[\w-]+", line)[0] for line in requirements}
    sources = [path.read_text("utf-8") for path in SOURCES]
    sources += [cell for path in notebooks.bundled() for cell in notebooks.read(path).code]
    libraries = {name.split(".")[0] for source in sources for name in imported(source)}
    providers = packages_distributions()
    for library in libraries - sys.stdlib_module_names - {package.name for package in PACKAGES}:
        assert declared & set(map(canonicalize_name, providers[library])), library
