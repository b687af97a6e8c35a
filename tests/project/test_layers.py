"""Imports point one way, and every library that is imported is declared."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.utils import canonicalize_name

from wsncore.moved import MOVED
from wsnlab.batch import notebooks
from wsnlab.installed import CORE, PACKAGES

# A part may import itself, and any part of a lower rank. A package's loose modules, the models
# and helpers, have the package's rank, and may import each other.
RANKS = {
    "wsncore": 0,
    "wsncore.solvers": 1,
    "wsncore.network": 1,
    "wsncore.proofs": 2,
    "wsncore.__init__": 3,
    "wsncore.__main__": 4,
    "wsnlab": 5,
    "wsnlab.files": 6,
    "wsnlab.experiments": 7,
    "wsnlab.batch": 8,
    "wsnlab.cli": 9,
}
SOURCES = sorted(path for package in PACKAGES for path in package.rglob("*.py"))


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "write the import in full"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def part_of(name):
    package, inner, *_ = [*name.split("."), "__init__"]
    if package == "wsncore" and not list(CORE.glob(f"{inner}*")):
        inner = "__init__"
    return f"{package}.{inner}" if f"{package}.{inner}" in RANKS else package


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: f"{path.parent.name}.{path.stem}")
def test_a_module_imports_only_from_below(path):
    own = part_of(".".join(path.relative_to(CORE.parent).with_suffix("").parts))
    for name in imported(path.read_text("utf-8")):
        if name.split(".")[0] in RANKS:
            assert part_of(name) == own or RANKS[part_of(name)] < RANKS[own], name
            assert not any(f"{name}.".startswith(f"{old}.") for old in MOVED), name


def test_what_is_imported_is_declared():
    project = tomllib.loads((CORE.parent / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dask"]
    declared = {re.match(r"[\w-]+", line)[0] for line in requirements}
    sources = [path.read_text("utf-8") for path in SOURCES]
    sources += [cell for path in notebooks.bundled() for cell in notebooks.read(path).code]
    libraries = {name.split(".")[0] for source in sources for name in imported(source)}
    providers = packages_distributions()
    for library in libraries - sys.stdlib_module_names - RANKS.keys():
        assert declared & set(map(canonicalize_name, providers[library])), library
