"""Notebook parameters: the defaults in a parameters cell fix their names and types."""

import ast
import cmath
import itertools
import json
from typing import Any

from wsncore.memory import require_memory
from wsncore.validation import as_count, did_you_mean
from wsnlab.experiments import context

INJECTED = "# Parameters\n"  # how papermill opens the cell that it adds
_REALIZATION_BYTES = 500  # the least memory that any notebook needs per draw


def assignments(source: str) -> dict[str, Any]:
    """The `name = literal` lines of a cell, with or without a type."""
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
                raise ValueError(
                    f"parameter {ast.unparse(target)!r} is not a plain value; "
                    "compute it in a later cell"
                ) from None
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


def check_injected() -> None:
    """Check and convert the parameters that plain papermill injected into this kernel."""
    from IPython import get_ipython

    shell: Any = get_ipython()
    # Under the runner, the parameters are already checked and converted.
    if shell is None or not hasattr(shell, "kernel") or context.work_folder():
        return
    # A person may run their own cell "# Parameters" twice, which looks just like an injection.
    interactive = shell.kernel.get_parent().get("content", {}).get("allow_stdin")
    for before, source in itertools.pairwise(shell.user_ns["In"]):
        try:
            defaults, given = assignments(before), assignments(source)
        except (ValueError, SyntaxError):
            continue  # not a cell of parameters
        if source.startswith(INJECTED) and defaults.keys() & {"output_dir", *given}:
            for name, value in given.items():
                if not interactive or (isinstance(value, str) and name in defaults):
                    shell.user_ns[name] = convert(name, value, defaults)
