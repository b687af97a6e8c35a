"""Imported by the runner's kernel before the first cell."""

import os
import sys
import sysconfig

from wsncore.experiments import context, reads

# As in Jupyter, the user's modules come after the standard library and before installed packages.
_place = next(
    (k for k, p in enumerate(sys.path) if p == sysconfig.get_path("purelib")), len(sys.path)
)
sys.path[_place:_place] = [os.environ[context.BESIDE], os.getcwd()]

if _work := context.work_folder():
    reads.watch(str(_work))
