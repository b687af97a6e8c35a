"""Record what a release offers and what it stores, for the tests of every later one.

In a checkout of the release: python tests/released/surface.py tests/released/COMMIT

A record holds the names of the API reference, and all that the notebooks import. Everything else
is workings, and may change.
"""

import ast
import contextlib
import csv
import importlib
import inspect
import io
import json
import pkgutil
import re
import shutil
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

import nbformat

import wsncore
from wsnlab.batch import notebooks
from wsnlab.cli import main
from wsnlab.experiments.record import ledger

ROOT = Path(wsncore.__file__).parents[1]
COMMANDS = "design", "network", "reproduce", "notebooks"
GAINS = [[0.6 - 0.8j, 1, -2.5j], [1j, 1 / 3, 0]]


def arguments(function):
    """Each as `name`, `name=default`, or `*name...` if it is not positional."""
    return [
        "*" * (each.kind is not each.POSITIONAL_OR_KEYWORD)
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def reference_names():
    """The (module, name) pairs of the API reference."""
    sections = tomllib.loads((ROOT / "docs" / "book" / "api.toml").read_text("utf-8")).values()
    return {
        (module, name) for section in sections for module in section for name in section[module]
    }


def public_names():
    """Those of the API reference, and of `from wsncore import *`."""
    return reference_names() | {("wsncore", name) for name in wsncore.__all__}


def names_used_by(code):
    """The (module, name) pairs that this code takes from our packages, directly or by a dot."""
    tree, modules, used = ast.parse(code), {}, set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            ours = (each for each in node.names if each.name.startswith("wsn"))
            modules |= {each.asname or each.name: each.name for each in ours}
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("wsn"):
            for each in node.names:
                path = f"{node.module}.{each.name}"
                if inspect.ismodule(pkgutil.resolve_name(path)):
                    modules[each.asname or each.name] = path
                else:
                    used.add((node.module, each.name))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in modules:
            used.add((modules[node.value.id], node.attr))
    return used


def names_used_by_notebooks():
    codes = ("\n".join(notebooks.read(path).code) for path in notebooks.bundled())
    return set().union(*map(names_used_by, codes))


def described(name, value):
    """The name and, for a class, its public members: each with its arguments if it has any."""
    found = {name: arguments(value) if inspect.isfunction(value) else None}
    for member, inner in vars(value).items() if inspect.isclass(value) else ():
        if not member.startswith("_") or member == "__init__":
            inner = getattr(value, member) if isinstance(inner, classmethod) else inner
            found[f"{name}.{member}"] = arguments(inner) if callable(inner) else None
    return found


def modules():
    found = defaultdict(dict)
    for module, name in sorted(public_names() | names_used_by_notebooks()):
        found[module] |= described(name, getattr(importlib.import_module(module), name))
    return found


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"^  (-[-\w]+)", text.getvalue(), re.MULTILINE)))


def method_options():
    from wsncore.solvers.methods import METHODS

    return {name: arguments(method.solve)[3:] for name, method in METHODS.items()}


def parameters():
    chosen = map(notebooks.read, notebooks.bundled())
    return {n.name: {k: type(v).__name__ for k, v in n.defaults.items()} for n in chosen}


def notebook_imports():
    code = "\n".join(cell for path in notebooks.bundled() for cell in notebooks.read(path).code)
    statements = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.ImportFrom))
    pairs = {(node.module, each.name) for node in statements for each in node.names}
    return [f"from {module} import {name}" for module, name in sorted(pairs) if module[:3] == "wsn"]


def is_number(cell):
    with contextlib.suppress(ValueError):
        return float(cell or 0) is not None
    return False


def tables():
    """Each figure's columns, with the labels in those that hold text. Verdicts are results."""
    found = {}
    for picture in sorted(ROOT.glob("figures/*.png")):
        rows = list(csv.DictReader(picture.with_suffix(".csv").read_text("utf-8").splitlines()))
        found[picture.stem] = {
            column: sorted({row[column] for row in rows if not is_number(row[column])})
            if column != "verdict"
            else []
            for column in rows[0]
        }
    return found


def curve_labels():
    """Per notebook, the labels in the figures that it saves, without their counts of failures."""
    found = {}
    for path in notebooks.bundled():
        outputs = [
            each for cell in nbformat.read(path, 4).cells for each in cell.get("outputs", [])
        ]
        texts = [output.get("data", {}).get("text/plain", "") for output in outputs]
        saved = "\n".join(text for text in texts if "wsncore, notebook" in text)
        labels = re.findall(r"^ Line2D (['\"].*['\"]) #", saved, re.MULTILINE)
        plain = (re.sub(r" \((†|\d+ failed).*", "", ast.literal_eval(each)) for each in labels)
        found[path.stem] = sorted(set(plain))
    return found


def record(folder):
    folder.mkdir(exist_ok=True)
    surface = {
        "modules": modules(),
        "flags": {command: flags(command) for command in COMMANDS},
        "method_options": method_options(),
        "parameters": parameters(),
        "notebook_imports": notebook_imports(),
        "claims": list(ledger.claims()),
        "files": sorted(path.name for path in ROOT.glob("figures/*.*")),
        "tables": tables(),
        "curve_labels": curve_labels(),
    }
    text = json.dumps(surface, indent=1, ensure_ascii=False)
    one_name_a_line = re.sub(r"\n {4,}(?!\"[\w.]+\": )|\n {3}(?=\])", " ", text)
    (folder / "interface.json").write_text(one_name_a_line + "\n", "utf-8")
    for name in ("manifest.json", "claims.json"):
        shutil.copy(ROOT / "figures" / name, folder)
    for suffix in (".mat", ".npz", ".csv", ".json"):
        wsncore.save_gains(folder / f"one_design{suffix}", GAINS[0], {"variance": 0.25})
        wsncore.save_gains(folder / f"two_draws{suffix}", GAINS, {"method": "auto"}, [0.25, 0.5])


if __name__ == "__main__":
    record(Path(sys.argv[1]))
