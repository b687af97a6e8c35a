"""Keep released import paths working. This is the only way from `wsncore` to `wsnlab`.

An old path and its new one give the same object, which is imported only when it is asked for.
"""

import sys
from collections.abc import Callable
from importlib import abc, import_module, util
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from typing import Any

# A package's entry covers its modules too, unless they have one of their own. A module that has
# moved twice is found by following both entries.
MOVED = {
    "wsncore.atomic": "wsnlab.atomic",
    "wsncore.batch": "wsnlab.batch",
    "wsncore.batch.folder": "wsnlab.experiments.record.folder",
    "wsncore.batch.links": "wsnlab.batch.hyperlinks",
    "wsncore.batch.manifest": "wsnlab.experiments.record.manifest",
    "wsncore.cli": "wsnlab.cli",
    "wsncore.experiments": "wsnlab.experiments",
    "wsncore.experiments.drawing": "wsnlab.experiments.plots.figure_text",
    "wsncore.experiments.kernel": "wsnlab.batch.kernel",
    "wsncore.experiments.manifest": "wsnlab.experiments.record.manifest",
    "wsncore.experiments.notebooks": "wsnlab.batch.notebooks",
    "wsncore.experiments.pages": "wsnlab.batch.pages",
    "wsncore.experiments.runner": "wsnlab.batch.runner",
    "wsncore.files": "wsnlab.files",
    "wsncore.files.binary": "wsnlab.files.formats",
    "wsncore.files.cells": "wsnlab.files.spelling",
    "wsncore.solvers.bounds": "wsncore.proofs.bounds",
    "wsncore.solvers.cells": "wsncore.proofs.cells",
    "wsncore.solvers.certify": "wsncore.proofs.certify",
    "wsncore.solvers.climb": "wsncore.solvers.auto.climb",
    "wsncore.solvers.combiners": "wsncore.solvers.auto.combiners",
    "wsncore.solvers.gain_search": "wsncore.solvers.auto.gain_search",
    "wsncore.solvers.waterfilling": "wsncore.solvers.auto.waterfilling",
    "wsnlab.experiments.context": "wsnlab.experiments.record.context",
    "wsnlab.experiments.counting": "wsnlab.experiments.teaching.counting",
    "wsnlab.experiments.exercises": "wsnlab.experiments.teaching.exercises",
    "wsnlab.experiments.explorables": "wsnlab.experiments.teaching.explorables",
    "wsnlab.experiments.figure_text": "wsnlab.experiments.plots.figure_text",
    "wsnlab.experiments.folders": "wsnlab.experiments.record",
    "wsnlab.experiments.intervals": "wsnlab.experiments.montecarlo.intervals",
    "wsnlab.experiments.ledger": "wsnlab.experiments.record.ledger",
    "wsnlab.experiments.parameters": "wsnlab.experiments.record.parameters",
    "wsnlab.experiments.reads": "wsnlab.experiments.record.reads",
    "wsnlab.experiments.results": "wsnlab.experiments.montecarlo.results",
    "wsnlab.experiments.scenarios": "wsnlab.experiments.montecarlo.scenarios",
    "wsnlab.experiments.sliders": "wsnlab.experiments.teaching.sliders",
    "wsnlab.experiments.style": "wsnlab.experiments.plots.style",
    "wsnlab.experiments.workers": "wsnlab.experiments.montecarlo.workers",
}

# Single names that have left a module which still exists, or that have been renamed.
MOVED_NAMES = {
    "wsncore.load_channel": "wsnlab.files:load_channel",
    "wsncore.load_channels": "wsnlab.files:load_channels",
    "wsncore.load_gains": "wsnlab.files:load_gains",
    "wsncore.load_links": "wsnlab.files:load_links",
    "wsncore.load_noise": "wsnlab.files:load_noise",
    "wsncore.load_positions": "wsnlab.files:load_positions",
    "wsncore.save_gains": "wsnlab.files:save_gains",
    "wsncore.solvers.auto.combiners.combiner_landscape": "wsncore.solvers.auto:combiner_landscape",
    "wsncore.solvers.auto.waterfilling.decoupled_gains": (
        "wsncore.solvers.auto.strategies:decoupled_gains"
    ),
    "wsncore.solvers.methods.with_unit_limits": "wsncore.solvers.folding:fold",
    "wsncore.solvers.methods.within": "wsncore.solvers.folding:unfold",
    "wsncore.solvers.result.continued": "wsncore.solvers.result:better_of",
    "wsncore.validation.MAX_DENSE_SIDE": "wsncore.memory:MAX_DENSE_SIDE",
    "wsncore.validation.null_if_not_finite": "wsnlab.json_values:null_if_not_finite",
    "wsncore.validation.require_dense": "wsncore.memory:require_dense",
    "wsnlab.experiments.montecarlo.Method": "wsnlab.experiments.montecarlo:SweepMethod",
}


def attributes_of(*module_names: str) -> Callable[[str], Any]:
    """Return the `__getattr__` that finds what has left a module, given each name that it has had.

    Assign it under `if not TYPE_CHECKING`, or a type checker will accept any misspelt name.
    """

    def find(name: str) -> Any:
        for module in module_names:
            old_path = f"{module}.{name}"
            if old_path in MOVED:
                return import_module(MOVED[old_path])
            if old_path in MOVED_NAMES:
                return resolve_name(MOVED_NAMES[old_path])
        raise AttributeError(f"module {module_names[0]!r} has no attribute {name!r}")

    return find


def _new_path(module: str) -> str | None:
    """Where a module has gone, by its own entry or by that of a package above it."""
    if module in MOVED:
        return MOVED[module]
    package, _, name = module.rpartition(".")
    new_package = _new_path(package) if package else None
    return f"{new_package}.{name}" if new_package else None


class _Redirect(abc.Loader):
    """A finder and loader for the import system, which answers an old path with the new module."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        new_path = _new_path(name)
        if new_path is None or util.find_spec(new_path) is None:
            return None
        return ModuleSpec(name, self, loader_state=new_path)

    def exec_module(self, placeholder: Any) -> None:
        new_path = placeholder.__spec__.loader_state
        sys.modules[placeholder.__name__] = import_module(new_path)


# First, or Python would find a moved package's files itself, and load each a second time.
sys.meta_path.insert(0, _Redirect())
