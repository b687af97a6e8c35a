"""Lets `pytest --nbval` check the notebooks in this folder, with no other flag."""

import re
import tempfile
from pathlib import Path

import pytest
from IPython.core.inputtransformer2 import TransformerManager

from wsnlab.experiments.plots.figure_text import HEADING, same_drawing
from wsnlab.experiments.record.parameters import assigned_by

SANITIZED = {
    # Timings are all that may differ from the stored outputs.
    r"\[timing\].*": "[timing]",
    # A slider's pictures are compared by what they draw, like any figure, and not by their pixels.
    r"base64,[A-Za-z0-9+/=]+": "base64",
}


def pytest_collection_modifyitems(config, items):
    """Unlike `pytest_configure`, this runs even if pytest meets the folder while it collects."""
    if not (config.getoption("nbval", False) or config.getoption("nbval_lax", False)):
        return
    from nbval.plugin import IPyNbCell

    scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    environment = pytest.MonkeyPatch()
    config.add_cleanup(environment.undo)
    environment.setenv("TQDM_DISABLE", "1")  # nbval compares stderr, where progress bars go
    # The stored pictures are inline PNGs, whatever the reader's own profile or backend asks for.
    environment.setenv("IPYTHONDIR", scratch.name)
    environment.delenv("MPLBACKEND", raising=False)
    if not config.option.nbval_kernel_name:
        config.option.nbval_current_env = True  # "python3" may name any environment's kernel
    for cell in items:
        if isinstance(cell, IPyNbCell):
            cell.parent.sanitize_patterns.update(SANITIZED)  # nbval adds the user's own later
            cell.compare_outputs = with_tolerance(cell.compare_outputs)
            if "parameters" in cell.cell.metadata.get("tags", []):
                send_results_to(Path(scratch.name, cell.parent.path.stem), cell)


def send_results_to(folder, cell):
    """Set output_dir as papermill would, so that a test neither leaves nor replaces a result."""
    default = assigned_by(TransformerManager().transform_cell(cell.cell.source)).get("output_dir")
    if isinstance(default, str):
        cell.cell.source += f"\noutput_dir = {str(folder)!r}"
        # A cell may print it.
        cell.parent.sanitize_patterns[re.escape(str(folder))] = lambda match: default


def with_tolerance(compare_exactly):
    """nbval has no numeric tolerance, and a point of a figure may move by rounding."""

    def compare(new, stored, skip_compare=None):
        for drawn, kept in zip(drawings(new), drawings(stored), strict=False):
            if same_drawing(drawn["text/plain"], kept["text/plain"]):
                drawn["text/plain"] = kept["text/plain"]
        return compare_exactly(new, stored, skip_compare)

    return compare


def drawings(outputs):
    bundles = (output.get("data", {}) for output in outputs)
    return [data for data in bundles if data.get("text/plain", "").startswith(HEADING)]
