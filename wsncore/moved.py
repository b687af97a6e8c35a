"""Keep released import paths working. This is the only way from `wsncore` to `wsnlab`.

An old path and its new one give the same object, which is imported only when it is asked for.
"""

import sys
from collections.abc import Callable
from importlib import abc, import_module, util
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from typing import Any

# A package's entry covers its modules too, unless they have one of their own.
MOVED = {
    f"{old}.{module}": f"{new}.{module}"
    for old, new, modules in [
        ("wsncore", "wsnlab", "atomic batch cli experiments files"),
        ("wsncore.experiments", "wsnlab.batch", "kernel notebooks pages runner"),
        ("wsncore.experiments", "wsnlab.experiments.folders", "manifest"),
        ("wsncore.batch", "wsnlab.experiments.folders", "folder manifest"),
        ("wsncore.solvers", "wsncore.proofs", "bounds cells certify"),
        ("wsncore.solvers", "wsncore.solvers.auto", "climb combiners gain_search waterfilling"),
    ]
    for module in modules.split()
} | {
    "wsncore.batch.links": "wsnlab.batch.hyperlinks",
    "wsncore.experiments.drawing": "wsnlab.experiments.figure_text",
    "wsncore.files.binary": "wsnlab.files.formats",
    "wsncore.files.cells": "wsnlab.files.spelling",
}

_FILE_FUNCTIONS = "load_channel load_channels load_gains load_links load_noise load_positions"
FILE_FUNCTIONS = [*_FILE_FUNCTIONS.split(), "save_gains"]
MOVED_NAMES = {f"wsncore.{name}": f"wsnlab.files:{name}" for name in FILE_FUNCTIONS} | {
    "wsncore.experiments.montecarlo.Method": "wsnlab.experiments.montecarlo:SweepMethod",
    "wsncore.validation.MAX_DENSE_SIDE": "wsncore.memory:MAX_DENSE_SIDE",
    "wsncore.validation.require_dense": "wsncore.memory:require_dense",
    "wsncore.validation.null_if_not_finite": "wsnlab.json_values:null_if_not_finite",
}


def attributes_of(old_module: str) -> Callable[[str], Any]:
    """Return the `__getattr__` that finds what has left the module of this released name."""

    def find(name: str) -> Any:
        if new := (MOVED | MOVED_NAMES).get(f"{old_module}.{name}"):
            return resolve_name(new)
        raise AttributeError(f"module {old_module!r} has no attribute {name!r}")

    return find


class _Redirect(abc.Loader):
    """A finder and loader for the import system."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.rpartition(".")
        new = MOVED.get(name) or (package in MOVED and f"{MOVED[package]}.{module}")
        return ModuleSpec(name, self, loader_state=new) if new and util.find_spec(new) else None

    def exec_module(self, placeholder: Any) -> None:
        sys.modules[placeholder.__name__] = import_module(placeholder.__spec__.loader_state)


# First, or Python would find a moved package's files itself, and load each a second time.
sys.meta_path.insert(0, _Redirect())
