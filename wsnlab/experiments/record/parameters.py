"""Notebook parameters: the defaults in a parameters cell give their names, and how to read text."""

import ast
import itertools
import json
import sys
from collections.abc import Callable
from contextlib import suppress
from numbers import Complex, Integral, Real
from typing import Any

from wsncore.validation import did_you_mean
from wsnlab.experiments.record import context

INJECTED = "# Parameters\n"  # how papermill opens the cell that it adds
_PAPERMILLS_OWN = "PAPERMILL_"  # how the names start that --inject-paths adds
COMPUTED = object()  # stands for a default that is not a literal, and so has no known type


def assignments(source: str) -> dict[str, Any]:
    """The values that a cell assigns to plain names: each a literal, or else `COMPUTED`.

    They tell a parameter's type. Only the kernel knows its value, after an `if` or a `+=`.
    """
    return _assignments(ast.parse(source).body)


def _assignments(statements: list[ast.stmt]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for statement in statements:
        match statement:
            case ast.If(body=body, orelse=otherwise):
                found = _assignments([*otherwise, *body]) | found
            case ast.Assign(targets=targets, value=value):
                for target in targets:
                    found |= _bound(target, value)
            case ast.AnnAssign(target=target, value=ast.expr() as value):
                found |= _bound(target, value)
    return found


def _bound(target: ast.expr, expression: ast.expr) -> dict[str, Any]:
    parts = target.elts if isinstance(target, ast.Tuple) else [target]
    names = [part.id for part in parts if isinstance(part, ast.Name)]
    try:
        value = ast.literal_eval(expression)
        return dict(zip(names, value if isinstance(target, ast.Tuple) else [value], strict=True))
    except (ValueError, TypeError):
        return dict.fromkeys(names, COMPUTED)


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
    """`given`, which may be text from a command line, as a value of the default's kind."""
    if name not in defaults:
        raise ValueError(f"parameter {name!r} is unknown; {did_you_mean(name, defaults)}")
    return _like(defaults[name], given, name)


def _like(default: Any, given: Any, name: str) -> Any:
    if isinstance(default, str):  # papermill reads `-p output_dir 0.01` as a number
        return given if given is None or isinstance(given, bool) else str(given)
    value = parse(given)
    if value is None:
        return None
    if isinstance(default, list | tuple):
        items = _items(given, value)
        example = default[0] if default else None
        if any(isinstance(each, str) != isinstance(example, str) for each in default):
            example = None  # words beside numbers
        return type(default)(_like(example, item, name) for item in items)
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise ValueError(f"parameter {name!r} must be True or False, not {value!r}")
    elif isinstance(default, int | float | complex):
        return _number(default, value, name)
    return value


def _items(given: Any, value: Any) -> list[Any]:
    """The items of a list, which may be written as cyclic,power or be one bare item."""
    if isinstance(value, list | tuple):
        return list(value)
    if not isinstance(value, str):
        return [given]
    if value != given:  # one word in quotes
        return [value]
    words = value.strip().removeprefix("[").removesuffix("]").split(",")
    return [word.strip() for word in words if word.strip()]


def _number(default: complex, value: Any, name: str) -> complex:
    kind = Complex if isinstance(default, complex) else Real
    if isinstance(value, bool) or not isinstance(value, kind):
        real = "real " if kind is Real else ""
        raise ValueError(f"parameter {name!r} must be a {real}number, not {value!r}")
    if isinstance(default, int) and isinstance(value, Integral):
        return int(value)
    return complex(value) if kind is Complex else complex(value).real


def parse(given: Any) -> Any:
    """Read text as the number, list or other literal that it spells, if it does."""
    if not isinstance(given, str):
        return given
    literal = {"true": "True", "false": "False"}.get(given, given).strip()
    for read in (ast.literal_eval, int, float):  # the last two for 007 and inf, as in papermill
        with suppress(ValueError, SyntaxError, TypeError):
            return read(literal)
    return given


def running_shell() -> Any:
    """Return the IPython shell of this Jupyter kernel, or None outside one."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def assigned_by(cell: str) -> dict[str, Any]:
    """The `assignments` of a cell in a kernel's history, which also holds cells that failed."""
    try:
        return assignments(cell)
    except (SyntaxError, ValueError):
        return {}


def check_injected(convert: Callable[[str, Any, dict[str, Any]], Any] = convert) -> None:
    """Check and convert the parameters that were injected into this kernel."""
    shell = running_shell()
    if not shell:
        return
    # A person may run their own cell "# Parameters" twice, which looks just like an injection.
    interactive = shell.kernel.get_parent().get("content", {}).get("allow_stdin")
    under_runner = bool(context.work_folder())
    for before, source in itertools.pairwise(shell.user_ns["In"]):
        if not source.startswith(INJECTED):
            continue
        defaults = assigned_by(before)
        given = assigned_by(source)
        if not defaults.keys() & {"output_dir", *given}:
            continue
        for name, value in given.items():
            is_no_misspelling = under_runner or name.startswith(_PAPERMILLS_OWN)
            if value is COMPUTED or (is_no_misspelling and name not in defaults):
                continue
            if interactive and not (isinstance(value, str) and name in defaults):
                continue
            converted = convert(name, value, defaults)
            # The runner has converted its own, and a later cell may have set another value.
            if not under_runner and repr(shell.user_ns.get(name)) == repr(value):
                shell.user_ns[name] = converted
