"""How nbval compares the notebooks' outputs with the stored ones."""

import os

from nbval.plugin import IPyNbCell

from wsnlab.experiments.figure_text import HEADING, same_drawing

os.environ["TQDM_DISABLE"] = "1"  # nbval compares stderr, where progress bars go
compare_exactly = IPyNbCell.compare_outputs


def drawings(outputs):
    bundles = (output.get("data", {}) for output in outputs)
    return [data for data in bundles if data.get("text/plain", "").startswith(HEADING)]


def compare_with_tolerance(cell, new, stored, skip_compare=None):
    """nbval has no numeric tolerance, and a point of a figure may move by rounding."""
    for drawn, kept in zip(drawings(new), drawings(stored), strict=False):
        if same_drawing(drawn["text/plain"], kept["text/plain"]):
            drawn["text/plain"] = kept["text/plain"]
    return compare_exactly(cell, new, stored, skip_compare)


IPyNbCell.compare_outputs = compare_with_tolerance
