"""The `wsncore` command."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NoReturn

import wsncore as wsn
from wsncore.solvers.methods import METHODS
from wsnlab.cli import design, network
from wsnlab.files import FileWarning

__all__ = ["METHODS", "main"]

ABOUT = "Sensor gain design for parameter estimation in wireless sensor networks."
DESIGN_EXAMPLES = design.EXAMPLES
REPRODUCE_EXAMPLES = """examples:
  wsncore reproduce
  wsncore reproduce fig4
  wsncore reproduce fig4 --profile paper -p stamp false
  wsncore reproduce 08 09 --profile paper --out my-results
  wsncore reproduce 08 -p realizations 50 -p sizes 10,40,160
  wsncore reproduce 08 --grid receiver_noise 0.1,0.01 --grid seed 0,1 --out my-grid
  wsncore reproduce 08 -f parameters.yaml
  wsncore reproduce 11 -p channel_file H.mat
  wsncore reproduce my-notebooks/08_centralized_results.ipynb
"""
EXAMPLES = """examples:
  wsncore reproduce
  wsncore design H.mat --sensor-noise 0.05 --receiver-noise 0.1
  wsncore network nodes.csv --sensor-noise 0.05 --receiver-noise 0.1
  wsncore notebooks my-notebooks
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any):
        layout = argparse.RawDescriptionHelpFormatter
        # Abbreviated flags would break as soon as a new flag shared their start.
        super().__init__(formatter_class=layout, allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -90dBm is a value, not a flag

    def error(self, message: str) -> NoReturn:
        """Raise instead of exiting, so that `main` prints one line without the usage."""
        raise ValueError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 if a notebook failed, 2 on bad input and 130 if interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may have no θ
    try:
        options = _parser().parse_args(arguments)
        with warnings.catch_warnings(action="always", category=FileWarning):
            warnings.showwarning = _show_warning
            with _plot_settings(options):
                return int(options.command(options))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # as `| head` expects
        return 0
    except (ValueError, OSError) as error:
        print("wsncore:", " ".join(str(error).splitlines()), file=sys.stderr)
        return 2
    except MemoryError:
        print("wsncore: out of memory; try a smaller problem", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("wsncore: interrupted", file=sys.stderr)
        return 130


def _plot_settings(options: argparse.Namespace) -> AbstractContextManager[Any]:
    """Draw a command's picture with Matplotlib's defaults, and not with a user's matplotlibrc."""
    if not getattr(options, "picture", None):
        return nullcontext()  # and spare the command Matplotlib's import
    import matplotlib.style

    return matplotlib.style.context("default")


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"wsncore: warning: {message}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="wsncore", description=ABOUT, epilog=EXAMPLES)
    parser.add_argument("--version", action="version", version=f"wsncore {wsn.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    about = "run the notebooks: figures, ledger and index.html; an unfinished run resumes"
    run = commands.add_parser("reproduce", help=about, description=about, epilog=REPRODUCE_EXAMPLES)
    run.set_defaults(command=_reproduce)
    add = run.add_argument
    add(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="a number, name or path, or fig1 to fig6, or eta0 (default: all)",
    )
    add("--profile", choices=["quick", "paper"], default="quick", help="paper: 300 draws")
    add("-p", nargs=2, action="append", metavar=("NAME", "VALUE"), help="set a parameter")
    add(
        "-f",
        "--parameters-file",
        action="append",
        metavar="FILE",
        help="set parameters from a YAML file; a list of values for one makes a grid",
    )
    add(
        "--grid",
        nargs=2,
        action="append",
        metavar=("NAME", "V1,V2"),
        help="run once for each value, in a subfolder; several make every combination",
    )
    add("--out", default="results", metavar="DIR", help="where to write (default: results)")
    add("--fresh", action="store_true", help="reuse nothing from an unfinished run")
    add("--jobs", type=int, metavar="N", help="worker processes (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run the sweeps on this Dask scheduler")

    for name, module in {"design": design, "network": network}.items():
        about = module.ABOUT
        command = commands.add_parser(name, help=about, description=about, epilog=module.EXAMPLES)
        command.set_defaults(command=module.run)
        module.add_flags(command)

    about = "copy the notebooks into a folder, for editing"
    copy = commands.add_parser("notebooks", help=about, description=about)
    copy.set_defaults(command=_copy_notebooks)
    copy.add_argument("folder", nargs="?", default="notebooks", metavar="DIR", type=Path)
    copy.add_argument("--no-solutions", action="store_true", help="make a handout for a course")
    return parser


def _reproduce(options: argparse.Namespace) -> bool:
    from wsnlab.batch.grid import reproduce_grid
    from wsnlab.batch.runner import reproduce
    from wsnlab.batch.settings import from_flags

    given = options.parameters_file or [], options.p or [], options.grid or []
    overrides, grid = from_flags(options.notebooks, *given)
    rest = options.profile, overrides, options.out, options.jobs, options.scheduler, options.fresh
    if grid:
        failed = reproduce_grid(options.notebooks, grid, *rest)
    else:
        failed = reproduce(options.notebooks, *rest)
    if failed:
        print(f"wsncore: failed: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


def _copy_notebooks(options: argparse.Namespace) -> int:
    from wsnlab.batch.notebooks import copy_to

    copies = copy_to(options.folder, solutions=not options.no_solutions)
    print(f"Copied {len(copies)} notebooks to {options.folder}")
    return 0
