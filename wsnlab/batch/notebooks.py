"""Find the notebooks, read their parameters, and copy them out."""

import os
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
from IPython.core.inputtransformer2 import TransformerManager

from wsncore.validation import did_you_mean
from wsnlab.atomic import write_files
from wsnlab.batch import hyperlinks
from wsnlab.experiments.record.parameters import assignments
from wsnlab.experiments.record.shipped import bundled

PACKAGE = hyperlinks.PACKAGE
REFERENCE = hyperlinks.REFERENCE
# What a reader of the paper may ask for, and the number of the notebook that makes it.
FIGURES = {
    "fig1": "02",
    "fig2": "07",
    "fig2a": "07",
    "fig2b": "07",
    "fig3": "03",
    "fig4": "08",
    "fig5": "08",
    "fig6": "09",
    "eta0": "06",
}
_SOLUTION = re.compile(r"<details>\s*<summary>Solution.*?</details>\s*", re.DOTALL)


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


def _as_python(cell: str) -> str:
    """Turn IPython's magics, such as %matplotlib, into the calls that they stand for."""
    return TransformerManager().transform_cell(cell)


def find(name: str) -> Path:
    """The notebook with this number, name or path, or the one that makes this figure."""
    if name.endswith(".ipynb") and os.path.isfile(os.path.expanduser(name)):
        return Path(name).expanduser().resolve()
    if Path(name).name != name:
        raise ValueError(f"notebook {name!r} is not a .ipynb file that exists")
    # "Fig. 4" and "fig4_variance" both mean fig4.
    figure = re.sub(r"[ .()]|_.*", "", name.lower()).replace("figure", "fig")
    number = name.zfill(2) if name.endswith(".ipynb") else FIGURES.get(figure, name.zfill(2))
    for path in bundled():
        if name in (path.name, path.stem) or number == path.stem[:2]:
            return path
    if figure.startswith(("fig", "eta")) and not name.endswith(".ipynb"):
        raise ValueError(f"figure {name!r} is unknown; choose from {', '.join(FIGURES)}")
    raise ValueError(
        f"notebook {name!r} is unknown; {did_you_mean(name, (p.stem for p in bundled()))}"
    )


def read(path: Path) -> Notebook:
    """Read a notebook, whose defaults are in the cell tagged "parameters", if it has one."""
    try:
        document = nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise ValueError(f"{path} is not a readable notebook") from None
    code = [cell for cell in document.cells if cell.cell_type == "code"]
    tagged = [cell.source for cell in code if "parameters" in cell.metadata.get("tags", [])]
    try:
        defaults = assignments(_as_python(tagged[0])) if tagged else {}
    except SyntaxError as error:
        raise ValueError(
            f"{path}: line {error.lineno} of the parameters cell: {error.msg}"
        ) from None
    settings, sources = document.metadata.get("wsncore", {}), [cell.source for cell in code]
    profiles, side_by_side = settings.get("profiles", {}), settings.get("side_by_side") is True
    return Notebook(path, sources, defaults, profiles, side_by_side)


def copy_to(folder: Path, solutions: bool = True) -> list[Path]:
    """Copy the notebooks into `folder`, and all that they link to into its subfolder `reference`.

    If that would overwrite an edit, copy nothing. Without `solutions`, it is a handout.
    """
    folder = folder.expanduser()
    if folder.resolve() == bundled()[0].parent:
        if not solutions:
            raise ValueError(f"{folder} holds the originals; choose another folder for a handout")
        return bundled()
    files: dict[str, bytes] = {}
    for source in bundled():
        document = nbformat.read(source, 4)
        if not solutions:
            _put_back_starters(document)
        for cell in document.cells:
            if cell.cell_type == "markdown":
                cell.source = cell.source if solutions else _SOLUTION.sub("", cell.source)
                cell.source = hyperlinks.rewrite(
                    cell.source, partial(hyperlinks.gather, files=files)
                )
        document.cells = [cell for cell in document.cells if cell.source]
        files[source.name] = (nbformat.writes(document) + "\n").encode()
    files["conftest.py"] = bundled()[0].with_name("conftest.py").read_bytes()  # for nbval
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise ValueError(
                f"{folder / name} exists and differs; move it, or choose another folder"
            )
    write_files(folder, files)
    return [folder / source.name for source in bundled()]


def _put_back_starters(document: nbformat.NotebookNode) -> None:
    """Undo the answers that were saved in a notebook. Any later output may show them, and goes."""
    code = [cell for cell in document.cells if cell.cell_type == "code"]
    answered = False
    for cell in code:
        starter = cell.metadata.get("wsncore", {}).get("starter", cell.source)
        # An answer may have been run, and then taken out of its cell again.
        printed = "".join(output.get("text", "") for output in cell.outputs)
        accepted = "checker" in cell.metadata.get("tags", []) and printed.startswith("Right")
        answered |= accepted or cell.source != starter
        cell.source = starter
        if answered:
            cell.outputs = []
            cell.execution_count = None
