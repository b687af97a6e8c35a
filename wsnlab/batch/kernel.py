"""Execute one notebook with papermill, in a kernel of this very environment."""

import json
import logging
import math
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from weakref import WeakSet

import nbformat
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from papermill.engines import NBClientEngine
from traitlets.config import Config

from wsnlab.atomic import write_text
from wsnlab.experiments.record import context
from wsnlab.experiments.record.parameters import INJECTED, as_json

_TAG = "injected-parameters"
_STARTS = 3  # tries at starting a kernel, each at a new address
_managers: WeakSet[Any] = WeakSet()


def kill_all() -> None:
    """Kill the kernels that other threads are running, which Ctrl-C does not reach."""
    for manager in list(_managers):
        if process := getattr(manager.provisioner, "process", None):
            process.kill()


def execute(
    source: Path, target: Path, parameters: dict[str, Any], environment: Mapping[str, str]
) -> str | None:
    """Write the executed notebook to `target`. Return what went wrong, and in which cell.

    `output_dir` is in force during the run only, so the executed notebook does not point at it.
    """
    document = nbformat.v4.upgrade(nbformat.read(source, 4))
    document.cells = [cell for cell in document.cells if _TAG not in _tags(cell)]
    for cell in document.cells:
        cell.metadata.update(tags=_tags(cell), papermill={})
    after = next((k + 1 for k, c in enumerate(document.cells) if "parameters" in _tags(c)), 0)
    injected = nbformat.v4.new_code_cell(_assign(parameters), metadata={"tags": [_TAG]})
    document.cells.insert(after, injected)
    saved_parameters = {name: value for name, value in parameters.items() if name != "output_dir"}
    document.metadata.papermill = {"parameters": as_json(saved_parameters)}

    variables = {
        **environment,
        context.BESIDE: str(source.parent),
        "PYDEVD_DISABLE_FILE_VALIDATION": "1",  # or an older ipykernel warns about its debugger
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    if not sys.stderr.isatty():
        variables["TQDM_DISABLE"] = "1"  # progress bars would clutter a log file
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    failure = _run(document, variables)

    injected.source = _assign(saved_parameters)
    _tidy(document)
    text = nbformat.writes(document)
    if folder := parameters.get("output_dir"):  # a cell may have printed it
        text = text.replace(json.dumps(folder, ensure_ascii=False)[1:-1], ".")
    write_text(target, text)
    return failure


def _run(document: NotebookNode, variables: Mapping[str, str]) -> str | None:
    """Fill in the outputs, and return what went wrong. No cell is ever run twice."""
    for _ in range(_STARTS):
        try:
            with _address() as address:
                NBClientEngine.execute_notebook(
                    document,
                    "wsncore",
                    progress_bar=False,
                    stderr_file=sys.stderr,
                    kernel_manager_class=_manager_with(variables),
                    config=Config(KernelManager={"shutdown_wait_time": 2, **address}),
                )
            return _failure(document, died=False)
        except RuntimeError as error:
            if _started_cells(document):
                if isinstance(error, DeadKernelError):
                    return _failure(document, died=True)
                raise
            reason = str(error)
        except KeyboardInterrupt:
            logging.getLogger("asyncio").disabled = True  # or it prints the abandoned cell's error
            raise
    return f"the kernel's start: {reason}, {_STARTS} times; its own error, if any, is on stderr"


@contextmanager
def _address() -> Iterator[dict[str, str]]:
    """Unix sockets in a private folder, or else Jupyter's default of TCP ports.

    Jupyter chooses the ports before the kernel opens them, so another process can take one first.
    """
    with TemporaryDirectory() as folder:
        address = {"transport": "ipc", "ip": f"{folder}/kernel"}
        try:
            with socket.socket(socket.AF_UNIX) as trial:
                trial.bind(f"{folder}/kernel-0")  # the kernel's sockets have names of this length
        except (AttributeError, OSError):  # Windows, a long path, or a disk that has no sockets
            address = {}
        yield address


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def _assign(parameters: Mapping[str, Any]) -> str:
    """Write the injected cell. papermill's own would turn a complex number or a tuple to text."""
    lines = (f"{name} = {_literal(value)}\n" for name, value in parameters.items())
    return INJECTED + "".join(lines)


def _literal(value: Any) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"  # inf and nan are not literals
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_literal, value))}{',' if len(value) == 1 else ''})"
    return repr(value)


def _manager_with(variables: Mapping[str, str]) -> type[AsyncKernelManager]:
    """A manager for a kernel of this Python, since "python3" may name any environment's."""
    # -P keeps the working directory off the path until the kernel has imported what it needs.
    command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command += ["--IPKernelApp.log_level=CRITICAL"]
    command += ["--IPKernelApp.exec_lines=__import__('wsnlab.batch.startup')"]
    # Jupyter expands $NAME in a kernel's environment, and $$ is its escape.
    literal = {name: value.replace("$", "$$") for name, value in variables.items()}

    class OneSpec(KernelSpecManager):
        """Gives the same kernel for every name."""

        def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
            """Return this Python's kernel, whatever the name."""
            return KernelSpec(argv=command, language="python", env=literal)

    class Manager(AsyncKernelManager):
        """A kernel manager that starts the kernel of `OneSpec`."""

        def __init__(self, **settings: Any):
            super().__init__(**settings, kernel_spec_manager=OneSpec())
            _managers.add(self)

    return Manager


def _started_cells(document: NotebookNode) -> list[NotebookNode]:
    return [c for c in document.cells if c.cell_type == "code" and c.metadata.papermill.start_time]


def _failure(document: NotebookNode, died: bool) -> str | None:
    """Describe the cell that failed, if any. Unlike in papermill, `sys.exit(0)` is a failure."""
    started = _started_cells(document)
    if not died and not any(cell.metadata.papermill.exception for cell in started):
        return None
    cell = started[-1]
    errors = [output for output in cell.outputs if output.output_type == "error"]
    reason = "the kernel died, perhaps for lack of memory" if died else "the cell failed"
    if errors and not died:
        name, message = errors[-1].ename, " ".join(errors[-1].evalue.split())
        hints = {
            "SystemExit": "; the cells after it did not run",
            "MemoryError": "; out of memory, so lower the sizes or the realizations",
        }
        reason = f"{name}: {message}{hints.get(name, '')}"
    first = next(iter(cell.source.strip().splitlines()), "")
    return f"cell In [{cell.execution_count or len(started)}] ({first}): {reason}"


def _tidy(document: NotebookNode) -> None:
    """Drop the progress bars, and name a kernel that exists once this run is over."""
    document.metadata.kernelspec = {
        "name": "python3",
        "display_name": "Python 3",
        "language": "python",
    }
    for cell in document.cells:
        if cell.cell_type == "code":
            cell.outputs = [
                output
                for output in cell.outputs
                if not (output.get("name") == "stderr" and output.text.startswith("\r"))
            ]
