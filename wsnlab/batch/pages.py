"""The HTML that a run leaves behind: an index, and a page per executed notebook."""

import warnings
from pathlib import Path
from typing import Any

import jinja2
import nbformat
from nbconvert import HTMLExporter

from wsnlab.atomic import write_text
from wsnlab.batch import hyperlinks
from wsnlab.experiments import ledger

PACKAGE = hyperlinks.PACKAGE
MATHJAX = "notebooks/mathjax.js"  # where the pages look for it, within a folder of results


def mathjax() -> Path:
    """Return the path of the offline MathJax script, which hatch_build.py installs."""
    script = Path(__file__).with_name("mathjax") / "tex-svg.js"
    if not script.is_file():
        raise ValueError(f"{script} is missing; install wsncore again with pip, which adds it")
    return script


def write_index(folder: Path, manifest: dict[str, Any], claims: list[dict[str, Any]]) -> None:
    """Write index.html, with the figures, the ledger and links to the notebooks."""
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(_template("index"))
    figures = [
        (name, caption, notebook)
        for notebook, run in manifest["notebooks"].items()
        for name, caption in run["figures"].items()
    ]
    figures.sort(key=lambda figure: (not figure[0].startswith("fig"), figure[0]))
    page = template.render(
        manifest,
        figures=figures,
        claims=claims,
        tally=ledger.tally(claims),
        meanings=ledger.MEANINGS,
    )
    write_text(folder / "index.html", page)


def export_notebook(source: Path, target: Path) -> None:
    """Write an executed notebook as HTML, with links that work in a folder of results."""
    document = nbformat.read(source, 4)
    for cell in document.cells:
        if cell.cell_type == "markdown":
            cell.source = hyperlinks.rewrite(cell.source, _in_results)
        elif alt := cell.metadata.get("mystnb", {}).get("image", {}).get("alt"):
            cell.metadata.alt = alt
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        exporter = HTMLExporter(raw_template=_template("notebook"))
        exporter.log.disabled = True  # it reports each plot that lacks alternative text
        page, _ = exporter.from_notebook_node(document, {"metadata": {"name": target.stem}})
    write_text(target, page)


def _template(name: str) -> str:
    return Path(__file__).with_name(f"{name}.html.jinja").read_text("utf-8")


def _in_results(address: str) -> str | None:
    """A link that was written for the repository, pointed at its counterpart in the results."""
    if address.endswith(".ipynb"):
        return f"{address.removesuffix('.ipynb')}.html"
    if not address.startswith("../"):
        return address
    installed = hyperlinks.locate(address)
    return installed.as_uri() if installed else None
