"""Record what a release offers and what it stores, for the tests of every later one.

In a checkout of the release: python tests/released/surface.py tests/released/COMMIT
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
from pathlib import Path

import nbformat

import wsncore

# isort: off
# Paths that every release has.
from wsncore.cli import main
from wsncore.experiments import ledger, notebooks

# isort: on

ROOT = Path(wsncore.__file__).parents[1]
COMMANDS = "design", "network", "reproduce", "notebooks"
GAINS = [[0.6 - 0.8j, 1, -2.5j], [1j, 1 / 3, 0]]

# These modules must still import, but what they hold is the workings of a solver or a reader.
WORKINGS = re.compile(r"\.solvers\.auto|\.proofs\.(cells|dolls)|\.files\.(?!gains|inputs)|\.moved")
NOT_IMPORTED = re.compile(r"__main__|startup")  # importing them runs a command, or sets up a kernel


def arguments(function):
    """Each as `name`, `name=default`, or `*name...` if it is not positional."""
    return [
        "*" * (each.kind is not each.POSITIONAL_OR_KEYWORD)
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def contents(module):
    """The module's own names and those that it exports, each with its arguments if it has any."""
    tree = ast.parse(inspect.getsource(module))
    assigned = [node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]
    targets = [each for node in assigned for each in ast.walk(node) if isinstance(each, ast.Name)]
    constants = {
        each.id for each in targets if isinstance(each.ctx, ast.Store) and each.id.isupper()
    }
    found = {}
    for name, value in vars(module).items():
        own = getattr(value, "__module__", None) == module.__name__ or name in constants
        if name.startswith("_") or not (own or name in getattr(module, "__all__", ())):
            continue
        found[name] = arguments(value) if inspect.isfunction(value) else None
        for member, inner in vars(value).items() if inspect.isclass(value) and own else ():
            if not member.startswith("_") or member == "__init__":
                inner = getattr(value, member) if isinstance(inner, classmethod) else inner
                found[f"{name}.{member}"] = arguments(inner) if callable(inner) else None
    return found


def modules():
    packages = [name for name in ("wsncore", "wsnlab") if (ROOT / name).is_dir()]
    names = [*packages]
    for package in packages:
        names += [each.name for each in pkgutil.walk_packages([str(ROOT / package)], f"{package}.")]
    return {
        name: {} if WORKINGS.search(name) else contents(importlib.import_module(name))
        for name in names
        if not NOT_IMPORTED.search(name)
    }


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
    statements = re.findall(r"^from (wsn\S*) import (\([^)]*\)|.*)", code, re.MULTILINE)
    pairs = {(module, name) for module, names in statements for name in re.findall(r"\w+", names)}
    return [f"from {module} import {name}" for module, name in sorted(pairs)]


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
