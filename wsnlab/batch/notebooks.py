"""Find the notebooks, read their parameters, and copy them out."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import nbformat

from wsncore.validation import did_you_mean
from wsnlab.atomic import atomic_path
from wsnlab.batch import hyperlinks
from wsnlab.experiments.parameters import assignments

PACKAGE = hyperlinks.PACKAGE
REFERENCE = "reference"


@dataclass(frozen=True)
class Notebook:
    """A notebook's code cells, its parameters' defaults, and the values that each profile sets."""

    path: Path
    code: list[str]
    defaults: dict[str, Any]
    profiles: dict[str, dict[str, Any]]
    side_by_side: bool = False  # whether it times nothing, and needs no other notebook's files

    @property
    def name(self) -> str:
        """The file's name, without .ipynb."""
        return self.path.stem


def bundled() -> list[Path]:
    """List the project's notebooks: inside the package in a wheel, or beside it in a checkout."""
    inside = sorted((PACKAGE / "notebooks").glob("*.ipynb"))
    return inside or sorted((PACKAGE.parent / "notebooks").glob("[0-9][0-9]_*.ipynb"))


def find(name: str) -> Path:
    """The notebook with this number, name or path."""
    if name.endswith(".ipynb") and os.path.isfile(os.path.expanduser(name)):
        return Path(name).expanduser().resolve()
    if Path(name).name != name:
        raise ValueError(f"notebook {name!r} is not a .ipynb file that exists")
    for path in bundled():
        if name in (path.name, path.stem) or name.zfill(2) == path.stem[:2]:
            return path
    raise ValueError(
        f"notebook {name!r} is unknown; {did_you_mean(name, (p.stem for p in bundled()))}"
    )


def read(path: Path) -> Notebook:
    """Read a notebook, which must have a cell tagged "parameters"."""
    try:
        document = nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise ValueError(f"{path} is not a readable notebook") from None
    code = [cell for cell in document.cells if cell.cell_type == "code"]
    tagged = [cell.source for cell in code if "parameters" in cell.metadata.get("tags", [])]
    if not tagged:
        raise ValueError(f"{path} has no cell tagged 'parameters'; tag the one with its defaults")
    try:
        defaults = assignments(tagged[0])
    except SyntaxError as error:
        raise ValueError(
            f"{path}: line {error.lineno} of the parameters cell: {error.msg}"
        ) from None
    settings, sources = document.metadata.get("wsncore", {}), [cell.source for cell in code]
    profiles, side_by_side = settings.get("profiles", {}), settings.get("side_by_side") is True
    return Notebook(path, sources, defaults, profiles, side_by_side)


def copy_to(folder: Path) -> list[Path]:
    """Copy the notebooks into `folder`, and all that they link to into its subfolder `reference`.

    If that would overwrite an edit, copy nothing.
    """
    folder = folder.expanduser()
    if folder.resolve() == bundled()[0].parent:
        return bundled()
    files: dict[str, bytes] = {}

    def add_linked(address: str, from_document: bool = False) -> str | None:
        """Add the linked file to the copy, and return its new address."""
        if from_document and address.startswith("../notebooks/"):
            return address.replace("../notebooks/", "../../")
        if not address.startswith("../") and not from_document:
            return address
        from_notebooks = address if address.startswith("../") else f"../docs/{address}"
        source, target = (
            hyperlinks.locate(from_notebooks),
            from_notebooks.replace("../", f"{REFERENCE}/", 1),
        )
        if source and target not in files:
            files[target] = source.read_bytes()
            if source.suffix == ".md":
                text = hyperlinks.rewrite(
                    files[target].decode(), partial(add_linked, from_document=True)
                )
                files[target] = text.encode()
        return None if source is None else address if from_document else target

    for source in bundled():
        document = nbformat.read(source, 4)
        for cell in document.cells:
            if cell.cell_type == "markdown":
                cell.source = hyperlinks.rewrite(cell.source, add_linked)
        files[source.name] = (nbformat.writes(document) + "\n").encode()
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise ValueError(
                f"{folder / name} exists and differs; move it, or choose another folder"
            )
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes(content)
    return [folder / source.name for source in bundled()]
