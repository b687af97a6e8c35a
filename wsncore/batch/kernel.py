"""Execute one notebook with papermill, in a kernel of this very environment."""

import json
import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError

from wsncore.atomic import write_text

_KERNEL = "wsncore-run"


def execute(
    source: Path, target: Path, parameters: dict[str, Any], environment: Mapping[str, str]
) -> str | None:
    """Write the executed notebook to `target`. Return what went wrong, and in which cell."""
    # The kernel named "python3" may belong to any environment, so bring our own.
    spec = target.parent / "kernels" / _KERNEL
    spec.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command += ["--IPKernelApp.log_level=CRITICAL"]
    kernel = {"argv": command, "display_name": "wsncore", "language": "python"}
    write_text(spec / "kernel.json", json.dumps(kernel))
    search = os.pathsep.join(filter(None, [str(source.parent), os.environ.get("PYTHONPATH")]))
    variables = {**environment, "JUPYTER_PATH": str(target.parent), "PYTHONPATH": search}
    if not sys.stderr.isatty():
        variables["TQDM_MININTERVAL"] = "30"  # a log wants few lines

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    problem = None
    try:
        with _environment(variables):
            papermill.execute_notebook(
                *(_literal(path) for path in (source, target)),
                parameters,
                kernel_name=_KERNEL,
                progress_bar=False,
                request_save_on_cell_execute=False,
                stderr_file=sys.stderr,
            )
    except papermill.PapermillExecutionError as error:
        first = error.source.strip().splitlines()[0]
        message = " ".join(str(error.evalue).split())
        problem = f"cell In [{error.exec_count}] ({first}): {error.ename}: {message}"
    except KeyboardInterrupt:
        logging.getLogger("asyncio").disabled = True  # or it prints the abandoned cell's traceback
        raise
    except DeadKernelError:
        cells = nbformat.read(target, 4).cells
        last = max(cell.get("execution_count") or 0 for cell in cells)
        problem = f"cell In [{last}] or the next: the kernel died, perhaps for lack of memory"
    _tidy(target)
    return problem


def _literal(path: Path) -> str:
    """papermill treats a path as a format string."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _tidy(path: Path) -> None:
    """Drop the progress bars, and name a kernel that exists once this run is over."""
    document = nbformat.read(path, 4)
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
    write_text(path, nbformat.writes(document))


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
