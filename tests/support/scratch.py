"""Small notebooks for the runner's tests, and a stand-in for the kernel that would run them.

A real kernel takes seconds to start. The stand-in has what our code sees of one, so that all else
runs as it does for a user. It does not note what a notebook reads.
"""

import io
import itertools
import linecache
import os
from collections import defaultdict
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import nbformat
from nbformat.v4 import new_code_cell, new_notebook, new_output


def notebook(name, *sources, defaults='seed = 0\noutput_dir = "results"'):
    cells = [new_code_cell(defaults, metadata={"tags": ["parameters"]})]
    Path(name).parent.mkdir(exist_ok=True)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells += map(new_code_cell, sources)
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), name)
    return name


def printed(name="a", out="results"):
    """What the runner's copy of a notebook printed."""
    cells = nbformat.read(f"{out}/notebooks/{name}.ipynb", 4).cells
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return "".join(output.get("text", "") for output in outputs).strip()


class Shell:
    """The shell of a kernel. A person's is `interactive`, and nbval's keeps no `history`."""

    display_formatter = None

    def __init__(self, interactive, history):
        self.history = history
        self.user_ns = {"In": [""]}
        self.hooks = defaultdict(list)
        self.events = SimpleNamespace(register=lambda event, hook: self.hooks[event].append(hook))
        request = {"content": {"allow_stdin": interactive}}
        self.kernel = SimpleNamespace(get_parent=lambda: request)

    def transform_cell(self, source):
        return "\n".join(line for line in source.split("\n") if not line.startswith("%"))

    def run(self, *sources):
        for source in sources:
            code = self.transform_cell(source)
            if self.history:
                self.user_ns["In"].append(code)
            label = f"<cell {len(linecache.cache)}>"
            linecache.cache[label] = len(code), None, code.splitlines(keepends=True), label
            exec(code, self.user_ns)
            for hook in self.hooks["post_run_cell"]:
                hook(SimpleNamespace(success=True, info=SimpleNamespace(raw_cell=source)))


@contextmanager
def new_shell(interactive=False, history=True):
    shell = Shell(interactive, history)
    with (
        mock.patch.dict(linecache.cache),
        mock.patch("IPython.get_ipython", lambda: shell),
        mock.patch("wsnlab.experiments.record.context.listeners", []),
        mock.patch("wsnlab.experiments.montecarlo.sweeps._sweeps_begun", itertools.count()),
    ):
        yield shell


def run_plainly(name, **parameters):
    """Run a notebook with the cell that papermill injects, and return its namespace."""
    from papermill.iorw import load_notebook_node
    from papermill.parameterize import parameterize_notebook

    document = load_notebook_node(str(name))
    if parameters:
        document = parameterize_notebook(document, parameters)
    with new_shell() as shell:
        shell.run(*(cell.source for cell in document.cells if cell.cell_type == "code"))
    return shell.user_ns


def without_kernels():
    return mock.patch("wsnlab.batch.kernel._run", _run_for_the_runner)


def _run_for_the_runner(document, variables):
    from wsnlab.batch import kernel
    from wsnlab.experiments.record.in_force import report_to_runner

    cells = [cell for cell in document.cells if cell.cell_type == "code"]
    for cell in cells:
        cell.outputs = []
        cell.metadata.papermill = {"start_time": None, "exception": False}
    variables = {name: value for name, value in variables.items() if name.startswith("WSNCORE")}
    with mock.patch.dict(os.environ, {"WSNCORE_JOBS": "1"} | variables), new_shell() as shell:
        report_to_runner()
        for count, cell in enumerate(cells, 1):
            cell.execution_count = count
            cell.metadata.papermill.start_time = "now"
            try:
                with redirect_stdout(io.StringIO()) as text:
                    shell.run(cell.source)
            except (Exception, SystemExit) as error:
                cell.outputs = [new_output("error", ename=type(error).__name__, evalue=str(error))]
                cell.metadata.papermill.exception = True
                break
            cell.outputs = [new_output("stream", text=text.getvalue())]
    return kernel._failure(document, died=False)
