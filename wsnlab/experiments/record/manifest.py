"""manifest.json: what produced the results in a folder."""

import hashlib
import json
import os
import platform
import sys
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from wsncore import __version__
from wsnlab.atomic import write_text
from wsnlab.experiments.record.parameters import as_json
from wsnlab.experiments.record.reads import digest
from wsnlab.installed import CORE, LAB

FORMAT_VERSION = 1
FILE = "manifest.json"
_LIBRARIES = "numpy scipy cvxpy scs clarabel matplotlib networkx sympy joblib papermill"
PACKAGE = LAB

Run = dict[str, Any]  # one run of one notebook, as `describe_run` gives it


class NotOurs(ValueError):
    """The folder's manifest.json belongs to another program."""


def load(folder: Path) -> dict[str, Any]:
    """The folder's manifest, or an empty one."""
    path = folder / FILE
    if not path.exists():
        return {"format_version": FORMAT_VERSION, "finished": True, "notebooks": {}, "failed": {}}
    try:
        found = json.loads(path.read_text("utf-8"))
        newer = found["format_version"] > FORMAT_VERSION
        valid = newer or found.keys() >= {"finished", "notebooks", "failed"}
    except (ValueError, KeyError, TypeError):
        valid = False
    if not valid:
        raise NotOurs(f"{path} is not a wsncore manifest; move it, or choose another --out")
    if newer:
        raise ValueError(f"{path} is from a newer wsncore; upgrade, or choose another --out")
    return found


def save(folder: Path, manifest: dict[str, Any]) -> None:
    """Write the manifest into the folder."""
    write_text(folder / FILE, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")


def runs(latest: Run | None) -> list[Run]:
    """A notebook's latest run, and then the earlier ones whose results are still there."""
    return [latest, *latest.get("earlier", [])] if latest else []


def describe_run(
    profile: str,
    parameters: dict[str, Any],
    seconds: float,
    files: list[str],
    records: list[dict[str, Any]],
) -> Run:
    """Build a notebook's entry, from the `records` that `context.record` made while it ran."""

    def of_kind(kind: str) -> dict[str, Any]:
        return {each["key"]: each["entry"] for each in records if each["kind"] == kind}

    values = of_kind("parameters") | as_json(parameters)
    return {
        "profile": profile,
        "parameters": values,
        "seed": values.get("seed"),
        "versions": versions(),
        "machine": machine(),
        "completed": now(),
        "seconds": round(seconds, 1),
        "files": files,
        "figures": of_kind("figures"),
        "claims": of_kind("claims"),
        "shares": of_kind("shares"),
        "solver_failures": list(of_kind("solver_failures")),
        "file_warnings": list(of_kind("file_warnings")),
    }


def now() -> str:
    """Return the time in UTC, in ISO 8601 to the second."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    """Return the versions of wsncore, Python and the libraries that results depend on."""
    libraries = {name: _version(name) for name in _LIBRARIES.split()}
    return {"wsncore": __version__, "python": platform.python_version(), **libraries}


@cache
def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:  # conda may install a library under another name
        return "unknown"


def machine() -> dict[str, Any]:
    """Return the system, the processor and the number of cores."""
    processor, listing = platform.processor(), Path("/proc/cpuinfo")
    for line in listing.read_text("utf-8").splitlines() if listing.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    system = f"{platform.system()} {platform.machine()}"
    return {"system": system, "processor": processor, "cores": os.cpu_count()}


def fingerprint(notebook: Any, parameters: dict[str, Any]) -> str:
    """Hash all that decides the results of a runner's `Notebook`, and is known before it runs."""
    installed = sorted(path.name for each in sys.path for path in Path(each).glob("*.dist-info"))
    beside = notebook.path.parent
    packages = [CORE, PACKAGE, *(marker.parent for marker in sorted(beside.glob("*/__init__.py")))]
    files = [path for folder in packages for path in sorted(folder.rglob("*.py"))]
    files += [*sorted(beside.glob("*.py")), *sorted((CORE / "examples").glob("*.csv"))]
    # The audit hook misses files that a C library opens, so hash those that a parameter names.
    for value in (notebook.defaults | parameters).values():
        for text in value if isinstance(value, list | tuple) else [value]:
            names = (text, text.rpartition(":")[0]) if isinstance(text, str) else ()
            files += [Path(name) for name in map(os.path.expanduser, names) if os.path.isfile(name)]
    facts = [notebook.code, parameters, versions(), installed, str(beside), os.getcwd()]
    return hashlib.sha256(repr([*facts, *map(digest, files)]).encode()).hexdigest()[:16]
