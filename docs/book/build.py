"""Build the book from the notebooks' stored outputs, into build/book: `make book`."""

import ast
import json
import re
import shutil
import sys
from pathlib import Path

import nbformat
from sphinx.cmd.build import build_main

from wsnlab.batch.pages import mathjax

ROOT = Path(__file__).resolve().parents[2]
SOURCE, SITE = ROOT / "build" / "book-source", ROOT / "build" / "book"
SOURCE_LINK = re.compile(r"\[(`?)([^\[\]`]*)`?\]\(\.\./(wsncore/[\w/]+)\.py\)")
API = {
    "The model": "problem vector constraints",
    "Networks": "network.model network.admm network.graphs",
    "Designing gains": "solvers.methods solvers.result solvers.cyclic solvers.power "
    "solvers.baselines solvers.auto.multistart solvers.auto.plan "
    "solvers.auto.combiners solvers.auto.waterfilling",
    "Bounds and proofs": "proofs.bounds proofs.certify proofs.cells proofs.dolls",
    "Files": "files.inputs files.gains",
    "Experiments": "experiments.scenarios experiments.montecarlo experiments.results "
    "experiments.intervals experiments.report experiments.style experiments.sliders "
    "experiments.counting batch.runner",
}


def definitions(module):
    """The names that a module defines, a method as Class.method."""
    for node in ast.parse((ROOT / f"{module}.py").read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
            methods = (each for each in node.body if isinstance(each, ast.FunctionDef))
            yield from (f"{node.name}.{each.name}" for each in methods)


def link_to_source(link):
    """Sphinx would offer a .py file as a download. Point at the line in its page instead."""
    is_code, text, module = link.groups()
    names = [name for name in definitions(module) if f".{name}".endswith(f".{text}")]
    anchor = f"#{names[0]}" if names else ""
    shown = f"<code>{text}</code>" if is_code else text
    return f'<a href="../_modules/{module}.html{anchor}">{shown}</a>'


def for_the_book(markdown):
    markdown = SOURCE_LINK.sub(link_to_source, markdown)
    return re.sub(r"(?<!!)\[([^\[\]]*)\]\(\.\./figures/(\w+)\.png\)", r"[\1](#figure-\2)", markdown)


def gallery():
    runs = json.loads((ROOT / "figures" / "manifest.json").read_text("utf-8"))["notebooks"]
    figures = [
        (*each, notebook) for notebook, run in runs.items() for each in run["figures"].items()
    ]
    yield "# The figures\n\nAt full size, as `make figures` draws them.\n"
    for name, caption, notebook in sorted(figures, key=lambda f: (f[0][:3] != "fig", f[0])):
        yield f"(figure-{name})=\n## {caption.removesuffix('.')}\n"
        yield f"![{caption}](figures/{name}.png)\n"
        yield f"[PDF](figures/{name}.pdf) · [CSV](figures/{name}.csv) · "
        yield f"[notebook {notebook[:2]}](notebooks/{notebook}.ipynb)\n"


def api():
    yield "API reference\n=============\n\nThe main names are also at the top of ``wsncore``.\n"
    for part, modules in API.items():
        yield f"{part}\n{'-' * len(part)}\n"
        for module in modules.split():
            yield f"{module}\n{'~' * len(module)}\n"
            yield f".. automodule:: wsncore.{module}"
            yield "   :members:\n   :undoc-members:\n   :ignore-module-all:\n"


def gather():
    shutil.copytree(ROOT / "book", SOURCE, ignore=shutil.ignore_patterns("build.py", "__pycache__"))
    shutil.copytree(ROOT / "docs", SOURCE / "docs")
    unwanted = shutil.ignore_patterns("notebooks", "index.html", ".*")
    shutil.copytree(ROOT / "figures", SOURCE / "figures", ignore=unwanted)
    for name in ("README.md", "CITATION.cff"):
        shutil.copy(ROOT / name, SOURCE)
    shutil.copy(mathjax(), SOURCE / "static" / "mathjax.js")
    for page in SOURCE.glob("docs/*.md"):
        page.write_text(for_the_book(page.read_text("utf-8")), "utf-8")
    (SOURCE / "notebooks").mkdir()
    for path in ROOT.glob("notebooks/*.ipynb"):
        document = nbformat.read(path, 4)
        for cell in document.cells:
            if cell.cell_type == "markdown":
                cell.source = for_the_book(cell.source)
        nbformat.write(document, SOURCE / "notebooks" / path.name)
    (SOURCE / "gallery.md").write_text("\n".join(gallery()), "utf-8")
    (SOURCE / "api.rst").write_text("\n".join(api()), "utf-8")


if __name__ == "__main__":
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    gather()
    cache = ["--doctree-dir", str(SOURCE / ".doctrees")]
    status = build_main(["--fail-on-warning", "--quiet", *cache, str(SOURCE), str(SITE)])
    sys.exit(status or print(f"Open {SITE.relative_to(ROOT) / 'index.html'}"))
