"""Imports point one way."""

import ast
from pathlib import Path

import pytest

import wsncore
from wsncore.moved import MOVED

PACKAGE = Path(wsncore.__file__).parent
# A part may import itself, and any part of a lower rank. The models and their helpers have rank 0.
RANKS = {"solvers": 1, "network": 1, "files": 1, "proofs": 2, "__init__": 3, "experiments": 4}
RANKS |= {"batch": 5, "cli": 6, "__main__": 7}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "write the import in full"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: path.stem)
def test_a_module_imports_only_from_below(path):
    own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    for name in imported(path):
        top, part, *_ = [*name.split("."), "__init__"]
        if top == "wsncore":
            part = part if list(PACKAGE.glob(f"{part}*")) else "__init__"
            rank, own_rank = RANKS.get(part, 0), RANKS.get(own, 0)
            assert part == own or rank < own_rank or rank == own_rank == 0, name
            assert not any(f"{name}.".startswith(f"{old}.") for old in MOVED), name
