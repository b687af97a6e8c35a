"""Small notebooks for the runner's tests."""

from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_notebook


def notebook(name, *sources, defaults='seed = 0\noutput_dir = "results"'):
    cells = [new_code_cell(defaults, metadata={"tags": ["parameters"]})]
    Path(name).parent.mkdir(exist_ok=True)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells += map(new_code_cell, sources)
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), name)
    return name
