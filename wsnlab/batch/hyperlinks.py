"""The notebooks link to source files, documents and figures, as they lie in a checkout."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from wsnlab.installed import LAB, PACKAGES

PACKAGE = LAB
REFERENCE = "reference"  # the subfolder, beside copied notebooks, for all that they link to
_LINK = re.compile(r"\[([^\[\]]*)\]\(([^()\s:#]+)(#[^()\s]*)?\)")


def locate(address: str) -> Path | None:
    """The installed file for a link such as ../docs/errata.md. A wheel has them in wsnlab."""
    name = address.removeprefix("../")
    is_source = name.startswith(tuple(f"{package.name}/" for package in PACKAGES))
    homes = [PACKAGE.parent] if is_source else [PACKAGE, PACKAGE.parent]
    found = (home / name for home in homes if address.startswith("../") and ".." not in name)
    return next((path for path in found if path.is_file()), None)


def rewrite(markdown: str, move: Callable[[str], str | None]) -> str:
    """Give each relative link the address `move(address)`, or leave only its text for None."""

    def relink(link: re.Match[str]) -> str:
        """Return the Markdown that replaces one link."""
        address = move(link[2])
        return link[1] if address is None else f"[{link[1]}]({address}{link[3] or ''})"

    return _LINK.sub(relink, markdown)


def gather(address: str, files: dict[str, bytes], from_document: bool = False) -> str | None:
    """Add a linked file to `files`, with all that it links to, and return the link's new address.

    The names in `files` are relative to the notebook, so that the copy can be moved or sent.
    """
    if from_document and address.startswith("../notebooks/"):
        return address.replace("../notebooks/", "../../")
    if not address.startswith("../") and not from_document:
        return address
    from_notebooks = address if address.startswith("../") else f"../docs/{address}"
    source, target = locate(from_notebooks), from_notebooks.replace("../", f"{REFERENCE}/", 1)
    if source and target not in files:
        files[target] = source.read_bytes()
        if source.suffix == ".md":
            inner = partial(gather, files=files, from_document=True)
            files[target] = rewrite(files[target].decode(), inner).encode()
    return None if source is None else address if from_document else target
