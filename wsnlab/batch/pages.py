"""The page of an executed notebook."""

import re
import warnings
from collections.abc import Collection
from functools import cache, partial
from pathlib import Path

import nbformat
from nbconvert import HTMLExporter

from wsnlab.atomic import write_text
from wsnlab.batch import hyperlinks
from wsnlab.experiments.record.index import write_index

__all__ = ["MATHJAX", "export_notebook", "mathjax", "relink", "write_index"]
PACKAGE = hyperlinks.PACKAGE
MATHJAX = "notebooks/mathjax.js"  # where the pages look for it, within a folder of results


def mathjax() -> Path:
    """Return the path of the offline MathJax script, which hatch_build.py installs."""
    script = Path(__file__).with_name("mathjax") / "tex-svg.js"
    if not script.is_file():
        raise ValueError(f"{script} is missing; install wsncore again with pip, which adds it")
    return script


def relink(notebook: Path, others: Collection[str]) -> dict[str, bytes]:
    """Make an executed notebook's links work in a folder of results, wherever that is sent.

    Return the files that must lie beside it. Of the notebooks, only `others` will be there.
    """
    files: dict[str, bytes] = {}

    def move(address: str) -> str | None:
        if address.endswith(".ipynb"):
            return address if address.removesuffix(".ipynb") in others else None
        in_checkout = re.sub(f"^{hyperlinks.REFERENCE}/", "../", address)  # for a copied notebook
        return hyperlinks.gather(in_checkout, files)

    document = nbformat.read(notebook, 4)
    for cell in (cell for cell in document.cells if cell.cell_type == "markdown"):
        cell.source = hyperlinks.rewrite(cell.source, move)
    write_text(notebook, nbformat.writes(document))
    return files


def export_notebook(source: Path, target: Path) -> None:
    """Write an executed notebook as HTML. Its links to other notebooks lead to their pages."""
    document = nbformat.read(source, 4)
    for cell in document.cells:
        if cell.cell_type == "markdown":
            cell.source = hyperlinks.rewrite(cell.source, partial(re.sub, r"\.ipynb$", ".html"))
        elif alt := cell.metadata.get("mystnb", {}).get("image", {}).get("alt"):
            cell.metadata.alt = alt
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        page, _ = _exporter().from_notebook_node(document, {"metadata": {"name": target.stem}})
    write_text(target, page)


@cache
def _exporter() -> HTMLExporter:
    """One for all pages, since compiling its templates takes longer than filling them."""
    template = Path(__file__).with_name("notebook.html.jinja").read_text("utf-8")
    exporter = HTMLExporter(raw_template=template)
    exporter.log.disabled = True  # it reports each plot that lacks alternative text
    return exporter
