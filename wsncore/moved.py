"""Released import paths, and where each module lives now. Both name the same module."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    f"wsncore.{old}.{module}": f"wsncore.{new}.{module}"
    for old, new, modules in [
        ("experiments", "batch", "kernel manifest notebooks pages runner"),
        ("solvers", "proofs", "bounds cells certify"),
        ("solvers", "solvers.auto", "climb combiners gain_search waterfilling"),
    ]
    for module in modules.split()
}


class _Redirect:
    """A finder and loader for the import system."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = import_module(MOVED[placeholder.__name__])


def attributes_of(package: str) -> Callable[[str], ModuleType]:
    """A package's `__getattr__`, for code that reaches a moved module without importing it."""

    def find(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return find


sys.meta_path.append(_Redirect())
