"""manifest.json: what produced the results in a folder."""

import hashlib
import json
import os
import platform
import sys
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from wsncore import __version__
from wsnlab.atomic import write_text
from wsnlab.batch.notebooks import PACKAGE, Notebook
from wsnlab.experiments.reads import digest
from wsnlab.installed import CORE

FORMAT_VERSION = 1
FILE = "manifest.json"
_LIBRARIES = "numpy scipy cvxpy scs clarabel matplotlib networkx sympy joblib papermill"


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
        raise ValueError(f"{path} is not a wsncore manifest; move it, or choose another --out")
    if newer:
        raise ValueError(f"{path} is from a newer wsncore; upgrade, or choose another --out")
    return found


def save(folder: Path, manifest: dict[str, Any]) -> None:
    """Write the manifest into the folder."""
    write_text(folder / FILE, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")


def now() -> str:
    """Return the time in UTC, in ISO 8601 to the second."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    """Return the versions of wsncore, Python and the libraries that results depend on."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES.split()}
    return {"wsncore": __version__, "python": platform.python_version(), **libraries}


def machine() -> dict[str, Any]:
    """Return the system, the processor and the number of cores."""
    processor, listing = platform.processor(), Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    system = f"{platform.system()} {platform.machine()}"
    return {"system": system, "processor": processor, "cores": os.cpu_count()}


def fingerprint(notebook: Notebook, parameters: dict[str, Any]) -> str:
    """Hash all that decides a notebook's results and is known before it runs."""
    installed = sorted(path.name for each in sys.path for path in Path(each).glob("*.dist-info"))
    beside = notebook.path.parent
    packages = [CORE, PACKAGE, *(marker.parent for marker in sorted(beside.glob("*/__init__.py")))]
    files = [path for folder in packages for path in sorted(folder.rglob("*.py"))]
    files += [*sorted(beside.glob("*.py")), *sorted((CORE / "examples").glob("*.csv"))]
    # The audit hook misses files that a C library opens, so hash those that a parameter names.
    for value in parameters.values():
        for text in value if isinstance(value, list | tuple) else [value]:
            names = (text, text.rpartition(":")[0]) if isinstance(text, str) else ()
            files += [Path(name) for name in map(os.path.expanduser, names) if os.path.isfile(name)]
    facts = [notebook.code, parameters, versions(), installed, str(beside), os.getcwd()]
    return hashlib.sha256(repr([*facts, *map(digest, files)]).encode()).hexdigest()[:16]
