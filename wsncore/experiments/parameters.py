"""Notebook parameters: the defaults in a parameters cell fix their names and types."""

import ast
import math
from typing import Any

from wsncore.validation import as_count, did_you_mean

_INJECTED = "# Parameters\n"  # how papermill opens the cell that it adds


def assignments(source: str) -> dict[str, Any]:
    """The `name = literal` lines of a cell."""
    found = {}
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name):
            name = statement.targets[0].id
            try:
                found[name] = ast.literal_eval(statement.value)
            except ValueError:
                raise ValueError(
                    f"parameter {name!r} is not a plain value; compute it in a later cell"
                ) from None
    return found


def convert(name: str, given: Any, defaults: dict[str, Any]) -> Any:
    """`given`, which may be text from a command line, as a value of the default's type."""
    if name not in defaults:
        raise ValueError(f"parameter {name!r} is unknown; {did_you_mean(name, defaults)}")
    default = defaults[name]
    if isinstance(default, str):
        return str(given)
    value = _parse(given) if isinstance(given, str) else given
    if not isinstance(default, list):
        return _scalar(name, value, default)
    items = list(value) if isinstance(value, list | tuple) else [value]
    if not items or (name.endswith("_range") and len(items) != 2):
        raise ValueError(f"parameter {name!r} must be a list like {default}, not {given!r}")
    like = default[0] if default else None
    return [_scalar(name, _parse(item) if isinstance(item, str) else item, like) for item in items]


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
        return as_count(f"parameter {name!r}", value, 0 if name == "seed" else min(default, 1))
    elif isinstance(default, float):
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not math.isfinite(value)
        ):
            raise ValueError(f"parameter {name!r} must be a number, not {value!r}")
        return float(value)
    return value


def check_injected() -> None:
    """Inside a kernel, hold what plain papermill injected to the same rules, and convert it."""
    from IPython import get_ipython

    shell = get_ipython()
    cells = shell.user_ns["In"] if shell else []
    for place, source in enumerate(cells):
        if source.startswith(_INJECTED):
            defaults = assignments(cells[place - 1])
            for name in assignments(source):
                shell.user_ns[name] = convert(name, shell.user_ns[name], defaults)
