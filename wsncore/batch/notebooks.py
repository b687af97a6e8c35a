"""Find the notebooks, read their parameters, and copy them out."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from wsncore.atomic import atomic_path
from wsncore.experiments.parameters import assignments
from wsncore.validation import did_you_mean

PACKAGE = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Notebook:
    path: Path
    code: list[str]
    defaults: dict[str, Any]
    profiles: dict[str, dict[str, Any]]

    @property
    def name(self) -> str:
        return self.path.stem


def bundled() -> list[Path]:
    """A wheel carries the notebooks inside the package; a checkout has them beside it."""
    inside = sorted((PACKAGE / "notebooks").glob("*.ipynb"))
    return inside or sorted((PACKAGE.parent / "notebooks").glob("[0-9][0-9]_*.ipynb"))


def find(name: str) -> Path:
    """The notebook with this number, name or path."""
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name).resolve()
    if Path(name).name != name:
        raise ValueError(f"notebook {name!r} is not a .ipynb file that exists")
    for path in bundled():
        if name in (path.name, path.stem) or name.zfill(2) == path.stem[:2]:
            return path
    raise ValueError(
        f"notebook {name!r} is unknown; {did_you_mean(name, (p.stem for p in bundled()))}"
    )


def read(path: Path) -> Notebook:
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
    profiles = document.metadata.get("wsncore", {}).get("profiles", {})
    return Notebook(path, [cell.source for cell in code], defaults, profiles)


def copy_to(folder: Path) -> list[Path]:
    """Copy the notebooks into `folder`. If that would overwrite an edit, copy none."""
    pairs = [(source, folder / source.name) for source in bundled()]
    for source, target in pairs:
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise ValueError(f"{target} exists and differs; move it, or choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for source, target in pairs:
        with atomic_path(target) as scratch:
            shutil.copyfile(source, scratch)
    return [target for _, target in pairs]
