"""The HTML that a run leaves behind: an index, and a page per executed notebook."""

import re
import warnings
from pathlib import Path
from typing import Any

import jinja2
import nbformat
from nbconvert import HTMLExporter

from wsncore.atomic import write_text
from wsncore.batch.notebooks import PACKAGE
from wsncore.experiments import ledger


def write_index(folder: Path, manifest: dict[str, Any], claims: list[dict[str, Any]]) -> None:
    source = Path(__file__).with_name("index.html.jinja").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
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
    document = nbformat.read(source, 4)
    for cell in document.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\[([^\[\]]*)\]\(([^()\s:#]+)\)", _relink, cell.source)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        exporter = HTMLExporter()
        exporter.log.disabled = True  # it reports each plot that lacks alternative text
        page, _ = exporter.from_notebook_node(document, {"metadata": {"name": target.stem}})
    write_text(target, page)


def _relink(link: re.Match[str]) -> str:
    """Point a link that was written for the repository at its counterpart in the results."""
    text, address = link.groups()
    if address.endswith(".ipynb"):
        return f"[{text}]({address.removesuffix('.ipynb')}.html)"
    if address.startswith("../figures/"):
        return f"[{text}](../{address.removeprefix('../figures/')})"
    if address.startswith("../"):
        installed = PACKAGE.parent / address.removeprefix("../")
        return f"[{text}]({installed.as_uri()})" if installed.exists() else text
    return link.group()
