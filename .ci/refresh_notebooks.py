"""Run notebooks with their defaults and store the outputs in place: `make notebooks [ONLY=08]`."""

import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import nbformat
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from wsnlab.atomic import write_text
from wsnlab.batch import kernel, notebooks

for path in [notebooks.find(name) for name in sys.argv[1:]] or notebooks.bundled():
    with tempfile.TemporaryDirectory() as scratch:
        executed = Path(scratch) / path.name
        error = kernel.execute(path, executed, {"output_dir": scratch}, {"TQDM_DISABLE": "1"})
        if error:
            sys.exit(f"{path.name}: {error}")
        ran, _ = CoalesceStreamsPreprocessor().preprocess(nbformat.read(executed, 4), {})
    document = nbformat.read(path, 4)
    outputs = {cell.id: cell.get("outputs") for cell in ran.cells}
    for count, cell in enumerate((c for c in document.cells if c.cell_type == "code"), 1):
        cell.outputs, cell.execution_count = outputs[cell.id], count
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    for starter, checker in pairwise(document.cells):  # a handout goes back to the stored starter
        if "starter" in starter.metadata.get("tags", []):
            if not checker.outputs[0].text.startswith("Not yet"):
                sys.exit(f"{path.name}: an exercise is solved; put its starter back first")
            starter.metadata.wsncore = {"starter": starter.source}
    write_text(path, nbformat.writes(document) + "\n")
    print(f"refreshed {path.name}", flush=True)
