"""The notebooks link to source files, documents and figures, as they lie in a checkout."""

import re
from collections.abc import Callable
from pathlib import Path

from wsnlab.installed import LAB, PACKAGES

PACKAGE = LAB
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
