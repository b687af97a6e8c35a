"""A sweep's progress bar, which leaves nothing behind in a terminal or in a notebook."""

import sys
from typing import Any

from tqdm import tqdm

from wsnlab.experiments.record.parameters import running_shell


def progress_bar(total: int, done: int) -> tqdm:
    """Return a bar for a person who is watching, and a silent one otherwise."""
    shell = running_shell()
    options: dict[str, Any] = {}
    if shell and shell.kernel.get_parent().get("content", {}).get("allow_stdin"):  # not papermill
        options = {"file": _CellOutput(), "delay": 1, "ncols": 80, "ascii": False}
    elif not shell and not sys.stderr.isatty():
        options = {"disable": True}
    return tqdm(total=total, initial=done, leave=False, **options)


class _CellOutput:
    """One line under a notebook's cell, replaced by each write. JupyterLab paints stderr pink."""

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        line = {"text/plain": text.strip()}
        if self._handle:
            self._handle.update(line, raw=True)
        elif text.strip():
            self._handle = display(line, raw=True, display_id=True)

    def flush(self) -> None:
        """Nothing is held back."""
