"""Notebook parameters: the defaults in a parameters cell fix their names and types."""

import ast
import cmath
import itertools
import json
import sys
from typing import Any

from wsncore.memory import require_memory
from wsncore.validation import as_count, did_you_mean
from wsnlab.experiments.record import context

INJECTED = "# Parameters\n"  # how papermill opens the cell that it adds
_PAPERMILLS_OWN = "PAPERMILL_"  # how the names start that --inject-paths adds
_REALIZATION_BYTES = 500  # the least memory that any notebook needs per draw
COMPUTED = object()  # stands for a default that is not a literal, and so fixes no type


def assignments(source: str) -> dict[str, Any]:
    """The values that a cell assigns to plain names: each a literal, or else `COMPUTED`."""
    found: dict[str, Any] = {}
    for statement in ast.parse(source).body:
        if not isinstance(statement, ast.Assign | ast.AnnAssign) or statement.value is None:
            continue
        for target in (
            statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        ):
            names = target.elts if isinstance(target, ast.Tuple) else [target]
            if not all(isinstance(name, ast.Name) for name in names):
                continue
            try:
                value = ast.literal_eval(statement.value)
                values = value if isinstance(target, ast.Tuple) else [value]
                found |= zip(map(ast.unparse, names), values, strict=True)
            except (ValueError, TypeError):
                found |= dict.fromkeys(map(ast.unparse, names), COMPUTED)
    return found


def as_json(parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters, with those that JSON cannot hold written as in Python."""

    def plain(value: Any) -> Any:
        """The value as JSON would return it, or else its repr."""
        try:
            return json.loads(json.dumps(value, allow_nan=False))
        except (TypeError, ValueError):
            return repr(value)

    return {name: plain(value) for name, value in parameters.items()}


def convert(name: str, given: Any, defaults: dict[str, Any]) -> Any:
    """`given`, which may be text from a command line, as a value of the default's type."""
    if name not in defaults:
        raise ValueError(f"parameter {name!r} is unknown; {did_you_mean(name, defaults)}")
    default = defaults[name]
    if isinstance(default, str):
        return str(given)
    value = _parse(given) if isinstance(given, str) else given
    if not isinstance(default, list | tuple):
        return _scalar(name, value, default)
    items = list(value) if isinstance(value, list | tuple) else [value]
    if not items or (name.endswith("_range") and len(items) != 2):
        raise ValueError(f"parameter {name!r} must be a list like {default}, not {given!r}")
    example = default[0] if default else None
    parsed = (_parse(item) if isinstance(item, str) else item for item in items)
    return type(default)(_scalar(name, item, example) for item in parsed)


def _parse(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text).strip())
    except (ValueError, SyntaxError):
        return text


def _scalar(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise ValueError(f"parameter {name!r} must be True or False, not {value!r}")
    elif isinstance(default, int):
        count = as_count(f"parameter {name!r}", value, 0 if name == "seed" else min(default, 1))
        if name.endswith("realizations"):
            require_memory(count * _REALIZATION_BYTES, f"{name} = {count:,}", "take fewer")
        return count
    elif isinstance(default, float | complex):
        kinds = int, float, type(default)
        if isinstance(value, bool) or not isinstance(value, kinds) or not cmath.isfinite(value):
            kind = "real " if isinstance(default, float) else ""
            raise ValueError(f"parameter {name!r} must be a {kind}number, not {value!r}")
        return float(value.real) if isinstance(default, float) else complex(value)
    return value


def running_shell() -> Any:
    """Return the IPython shell of this Jupyter kernel, or None outside one."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def _assigned(source: str) -> dict[str, Any]:
    try:
        return assignments(source)
    except (SyntaxError, ValueError):  # the history also holds cells that did not run
        return {}


def check_injected() -> None:
    """Check and convert the parameters that plain papermill injected into this kernel."""
    shell = running_shell()
    if not shell or context.work_folder():  # the runner has done so already
        return
    # A person may run their own cell "# Parameters" twice, which looks just like an injection.
    interactive = shell.kernel.get_parent().get("content", {}).get("allow_stdin")
    for before, source in itertools.pairwise(shell.user_ns["In"]):
        defaults, given = _assigned(before), _assigned(source)
        if source.startswith(INJECTED) and defaults.keys() & {"output_dir", *given}:
            for name, value in given.items():
                if value is COMPUTED or (name.startswith(_PAPERMILLS_OWN) and name not in defaults):
                    continue
                if not interactive or (isinstance(value, str) and name in defaults):
                    shell.user_ns[name] = convert(name, value, defaults)


class KernelParameters:
    """The parameters of the notebook that this kernel runs, read from its history of cells."""

    def __init__(self) -> None:
        self.shell = running_shell()
        self.values: dict[str, Any] = {}
        cells = self.shell.user_ns["In"] if self.shell else []
        self.read = len(cells)
        defaults: dict[str, Any] = {}
        # A kernel sees no tags. The parameters cell sets output_dir, or comes before papermill's.
        for before, source in itertools.pairwise(cells):
            earlier, assigned = _assigned(before), _assigned(source)
            if source.startswith(INJECTED) and earlier.keys() & {"output_dir", *assigned}:
                defaults = earlier
            elif assigned.get("output_dir", COMPUTED) is not COMPUTED:
                defaults = assigned
        for name in defaults:
            if name != "output_dir" and name in self.shell.user_ns:
                self.values[name] = self.shell.user_ns[name]

    def now(self) -> dict[str, Any]:
        """Return the values, with any that a later cell has set to a literal.

        The namespace would not do, since a notebook may go on to use a name for something else.
        """
        cells = self.shell.user_ns["In"] if self.shell else []
        for assigned in map(_assigned, cells[self.read :]):
            if COMPUTED not in assigned.values():
                self.values |= {name: assigned[name] for name in assigned.keys() & self.values}
        self.read = len(cells)
        return self.values
