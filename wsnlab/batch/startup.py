"""Imported by the runner's kernel before the first cell."""

import os
import sys
import sysconfig
import warnings
from typing import Any

from wsnlab.experiments.record import context, reads
from wsnlab.experiments.record.in_force import report_to_runner
from wsnlab.files import FileWarning

# As in Jupyter, the user's modules come after the standard library and before installed packages.
_site_packages_index = next(
    (k for k, p in enumerate(sys.path) if p == sysconfig.get_path("purelib")), len(sys.path)
)
sys.path[_site_packages_index:_site_packages_index] = [os.environ[context.BESIDE], os.getcwd()]

if _work := context.work_folder():
    reads.watch(str(_work))
    report_to_runner()

_show = warnings.showwarning


def _show_and_record(
    message: Warning | str, category: type[Warning], *place: Any, **more: Any
) -> None:
    """Show a warning, and send a `FileWarning` to the runner too, for the terminal."""
    if category is FileWarning:
        context.record("file_warnings", key=str(message), entry=None)
    _show(message, category, *place, **more)


warnings.showwarning = _show_and_record
