"""Imported by the runner's kernel before the first cell."""

import os
import sys
import sysconfig
import warnings
from typing import Any

from wsnlab.experiments import context, reads
from wsnlab.files import FileWarning

# As in Jupyter, the user's modules come after the standard library and before installed packages.
_place = next(
    (k for k, p in enumerate(sys.path) if p == sysconfig.get_path("purelib")), len(sys.path)
)
sys.path[_place:_place] = [os.environ[context.BESIDE], os.getcwd()]

if _work := context.work_folder():
    reads.watch(str(_work))

_show = warnings.showwarning


def _pass_on(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
    """A doubt about a file must reach the terminal, since few will open the executed notebook."""
    if category is FileWarning:
        context.record("file_warnings", key=str(message), entry=None)
    _show(message, category, *place, **more)


warnings.showwarning = _pass_on
