"""Where the two packages are installed, and which code they hold."""

import hashlib
from pathlib import Path

import wsncore

CORE, LAB = Path(wsncore.__file__).resolve().parent, Path(__file__).resolve().parent
PACKAGES = CORE, LAB


def _source_digest() -> str:
    """A hash of both packages' source. It is read as text, so line endings do not change it."""
    sources = {
        path.relative_to(package.parent).as_posix(): path.read_text("utf-8")
        for package in PACKAGES
        for path in package.rglob("*.py")
        if "-" not in path.name and path.name[0] != "."  # an editor's checkpoint is no module
    }
    return hashlib.sha256(ascii(sorted(sources.items())).encode()).hexdigest()[:12]


# Taken at import, so that it describes a running process even after its files were replaced.
CODE = f"wsncore {wsncore.__version__} (source {_source_digest()})"
