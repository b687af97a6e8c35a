"""Describe the installed wsncore's interface. Run at a release, this printed interface.json."""

import contextlib
import importlib
import inspect
import io
import json
import pkgutil
import re

import wsncore
from wsncore.cli import main
from wsncore.experiments import ledger, notebooks

# These modules must import, but their contents are the workings of a solver or a reader.
WORKINGS = re.compile(
    r"solvers\.(auto|climb|gain_search|cells|combiners)$|files\.(?!gains|inputs)|__main__"
)


def arguments(function):
    """Each as `name`, `name=default`, or `*name...` if it is not positional."""
    return [
        "*" * (each.kind is not each.POSITIONAL_OR_KEYWORD)
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def contents(module):
    found = {}
    for name, value in vars(module).items():
        own = getattr(value, "__module__", None) == module.__name__ or name.isupper()
        if name.startswith("_") or not (own or name in getattr(module, "__all__", ())):
            continue
        found[name] = arguments(value) if inspect.isfunction(value) else None
        if inspect.isclass(value) and own:
            for member, inner in vars(value).items():
                if not member.startswith("_") or member == "__init__":
                    found[f"{name}.{member}"] = (
                        arguments(inner) if inspect.isfunction(inner) else None
                    )
    return found


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"^  (-[-\w]+)", text.getvalue(), re.MULTILINE)))


def parameters():
    chosen = map(notebooks.read, notebooks.bundled())
    return {n.name: {k: type(v).__name__ for k, v in n.defaults.items()} for n in chosen}


if __name__ == "__main__":
    names = ["wsncore", *(m.name for m in pkgutil.walk_packages(wsncore.__path__, "wsncore."))]
    modules = {
        name: {} if WORKINGS.search(name) else contents(importlib.import_module(name))
        for name in names
        if not name.endswith("__main__")
    }
    code = "\n".join(cell for path in notebooks.bundled() for cell in notebooks.read(path).code)
    imports = re.findall(r"^from wsncore\S* import (?:\([^)]*\)|.*)", code, re.MULTILINE)
    surface = {
        "modules": modules,
        "flags": {command: flags(command) for command in ("design", "reproduce", "notebooks")},
        "parameters": parameters(),
        "notebook_imports": sorted({" ".join(line.split()) for line in imports}),
        "claims": list(ledger.claims()),
    }
    print(re.sub(r"\n {4,}(?!\"[\w.]+\": )|\n {3}(?=\])", " ", json.dumps(surface, indent=1)))
