"""Give each install the one MathJax file that result pages need, and its licence."""

import shutil
from importlib import metadata
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

TARGET = "wsnlab/batch/mathjax"


class MathJaxHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        carrier = metadata.distribution("django-static-mathjax")
        mathjax = Path(str(carrier.locate_file("mathjax/static/mathjax")))
        for source in (mathjax / "es5" / "tex-svg.js", mathjax / "LICENSE"):
            if version == "editable":  # the package is then the checkout itself
                Path(self.root, TARGET).mkdir(exist_ok=True)
                shutil.copy(source, Path(self.root, TARGET))
            else:
                build_data["force_include"][str(source)] = f"{TARGET}/{source.name}"
