"""The `wsncore` command."""

import argparse
import io
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

import wsncore as wsn
from wsncore.files import check_gains_path, noise_from
from wsncore.solvers.methods import METHODS
from wsncore.validation import null_if_not_finite

DESIGN_EXAMPLES = """examples:
  wsncore design H.mat --sensor-noise 0.05 --receiver-noise 0.1 --constraint phase
  wsncore design H.csv --transpose --sensor-noise v.csv --receiver-noise 0.1 --select 10 --certify
  wsncore design run.mat --variable H --index 0 --sensor-noise run.mat:V --receiver-noise 1e-9 \\
      --out gains.mat
"""
REPRODUCE_EXAMPLES = """examples:
  wsncore reproduce
  wsncore reproduce 08 09 --profile paper --out my-results
  wsncore reproduce 08 -p realizations 50 -p sizes 10,40,160
  wsncore reproduce 11 -p channel_file H.mat
  wsncore reproduce my-notebooks/08_centralized_results.ipynb
"""
EXAMPLES = """examples:
  wsncore reproduce
  wsncore design H.mat --sensor-noise 0.05 --receiver-noise 0.1
  wsncore notebooks my-notebooks
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any):
        layout = argparse.RawDescriptionHelpFormatter
        # Abbreviated flags would break as soon as a new flag shared their start.
        super().__init__(formatter_class=layout, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 if a notebook failed, 2 on bad input and 130 if interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may have no θ
    try:
        options = _parser().parse_args(arguments)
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


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="wsncore", description=wsn.__doc__, epilog=EXAMPLES)
    parser.add_argument("--version", action="version", version=f"wsncore {wsn.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    about = "run the notebooks: figures, ledger and index.html; an unfinished run resumes"
    run = commands.add_parser("reproduce", help=about, description=about, epilog=REPRODUCE_EXAMPLES)
    run.set_defaults(command=_reproduce)
    add = run.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a number, name or path (default: all)")
    add("--profile", choices=["quick", "paper"], default="quick", help="paper: 300 realisations")
    add("-p", nargs=2, action="append", metavar=("NAME", "VALUE"), help="set a parameter")
    add("--out", default="results", metavar="DIR", help="where to write (default: results)")
    add("--fresh", action="store_true", help="reuse nothing from an unfinished run")
    add("--jobs", type=int, metavar="N", help="worker processes (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run the sweeps on this Dask scheduler")

    about = "design gains for a channel in a file"
    design = commands.add_parser("design", help=about, description=about, epilog=DESIGN_EXAMPLES)
    design.set_defaults(command=_design)
    add = design.add_argument
    add("file", metavar="FILE", help="antennas by sensors: .mat, .npy, .npz or delimited text")
    for flag in ("--sensor-noise", "--receiver-noise"):
        add(flag, required=True, metavar="X", help="a variance, FILE or FILE:VARIABLE")
    add(
        "--constraint",
        choices=["energy", "phase", "quantized", "selection", "power-limit"],
        help="default: energy",
    )
    add("--levels", type=int, metavar="Q", help="phase levels (default 4); implies quantized")
    add("--select", type=int, metavar="K", help="active sensors; implies selection")
    add("--phase-only", action="store_true", help="give the selected sensors equal moduli")
    add(
        "--power-limit",
        metavar="X",
        help="the most |a|² per sensor: a number, FILE or FILE:VARIABLE",
    )
    add("--method", default="auto", metavar="NAME", help=", ".join(METHODS))
    add("--seed", type=int, default=0, help="for the random starts (default 0)")
    add("--variable", metavar="NAME", help="the channel's name in a .mat or .npz file")
    add("--index", type=int, metavar="I", help="the slice of a third axis, counted from 0")
    add("--transpose", action="store_true", help="the file holds sensors by antennas")
    add("--certify", action="store_true", help="prove the design optimal, improving it if need be")
    add("--gap", type=float, default=1e-3, help="the gap to prove (default 0.001)")
    add("--time-limit", type=float, default=60, metavar="S", help="for the proof (default 60 s)")
    add("--json", action="store_true", help="print one JSON object, with the gains")
    add("--out", metavar="FILE", help="save the gains as .mat, .npz, .csv or .json")

    about = "copy the notebooks into a folder, for editing"
    copy = commands.add_parser("notebooks", help=about, description=about)
    copy.set_defaults(command=_copy_notebooks)
    copy.add_argument("folder", nargs="?", default="notebooks", metavar="DIR", type=Path)
    return parser


def _reproduce(options: argparse.Namespace) -> bool:
    from wsncore.batch.runner import reproduce

    overrides = dict(options.p or [])
    where = options.out, options.jobs, options.scheduler
    failed = reproduce(options.notebooks, options.profile, overrides, *where, options.fresh)
    if failed:
        print(f"wsncore: failed: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


def _copy_notebooks(options: argparse.Namespace) -> int:
    from wsncore.batch.notebooks import copy_to

    print(f"Copied {len(copy_to(options.folder))} notebooks to {options.folder}")
    return 0


def _design(options: argparse.Namespace) -> int:
    constraint = _constraint(options)
    if options.out:
        _check_out(options)
    problem = _problem(options)
    result = wsn.design(problem, constraint, options.method, options.seed)
    proof_details = {}
    if options.certify:
        proof = wsn.certify(problem, constraint, options.gap, options.time_limit, start=result)
        improved = proof.design.variance < result.variance * (1 - 1e-9)
        proof_details = {"proved": proof.proved, "improved": improved}
        result, bound = proof.design, proof.lower_bound
    else:
        bound = wsn.lower_bound(problem, constraint)
    no_feedback = problem.variance(np.ones(problem.sensors) * getattr(constraint, "moduli", 1))
    details = {
        "antennas": problem.antennas,
        "sensors": problem.sensors,
        "constraint": repr(constraint),
        "method": options.method,
        "seed": options.seed,
        "variance": result.variance,
        "lower_bound": bound,
        "gap": result.variance / bound - 1,
        "no_feedback_variance": no_feedback,
        "gain_over_no_feedback": no_feedback / result.variance,
        "converged": result.converged,
        **proof_details,
    }
    if options.out:
        wsn.save_gains(options.out, result.gains, details)
    print(_as_json(details, result) if options.json else _as_text(details, options.out))
    return 0


def _constraint(options: argparse.Namespace) -> wsn.Constraint:
    flags = {"--levels": ("quantized", options.levels), "--select": ("selection", options.select)}
    flags["--power-limit"] = "power-limit", options.power_limit
    given = {flag: kind for flag, (kind, value) in flags.items() if value is not None}
    given |= {"--phase-only": "selection"} if options.phase_only else {}
    name = options.constraint or next(iter(given.values()), "energy")
    for flag, kind in given.items():
        if kind != name:
            raise ValueError(f"{flag} belongs to --constraint {kind}, not {name}; drop one of them")
    if name == "quantized":
        return wsn.QuantizedPhase(4 if options.levels is None else options.levels)
    if name == "power-limit":
        return wsn.PowerLimit(noise_from(options.power_limit or "1"))
    if name == "selection":
        if options.select is None:
            raise ValueError("selection needs --select K, the number of active sensors")
        return wsn.Selection(options.select, options.phase_only)
    return wsn.PhaseOnly() if name == "phase" else wsn.Energy()


def _check_out(options: argparse.Namespace) -> None:
    check_gains_path(options.out)
    noises = options.sensor_noise, options.receiver_noise, options.power_limit or ""
    out = os.path.expanduser(options.out)
    sources = options.file, *noises, *(each.rpartition(":")[0] for each in noises)
    for source in map(os.path.expanduser, sources):
        if os.path.isfile(source) and os.path.isfile(out) and os.path.samefile(source, out):
            raise ValueError(f"--out would overwrite the input {source}; choose another name")


def _problem(options: argparse.Namespace) -> wsn.Problem:
    channel = wsn.load_channel(options.file, options.variable, options.index, options.transpose)
    noises = noise_from(options.sensor_noise), noise_from(options.receiver_noise)
    try:
        return wsn.Problem(channel, *noises)
    except ValueError as error:
        raise ValueError(f"{error} (the channel was read as {_shape(*channel.shape)})") from None


def _shape(antennas: int, sensors: int) -> str:
    return f"{antennas} antenna{'s' * (antennas != 1)} x {sensors} sensor{'s' * (sensors != 1)}"


def _as_json(details: dict[str, Any], result: wsn.Design) -> str:
    finite = {name: null_if_not_finite(value) for name, value in details.items()}
    pairs = np.column_stack([result.gains.real, result.gains.imag]).tolist()
    return json.dumps({**finite, "gains": pairs})


def _as_text(details: dict[str, Any], out: str | None) -> str:
    tall = " (if that is the wrong way round, add or drop --transpose)"
    lines = {
        "channel": _shape(details["antennas"], details["sensors"])
        + (tall if details["antennas"] > details["sensors"] else ""),
        "design": f"{details['constraint']}, method {details['method']}"
        + (", improved by the proof" if details.get("improved") else "")
        + ("" if details["converged"] else ", stopped at its iteration limit"),
        "variance": f"{details['variance']:.6g}",
        "no feedback": f"{details['no_feedback_variance']:.6g}",
        "gain": f"{details['gain_over_no_feedback']:.4g} times over no feedback",
        "lower bound": f"{details['lower_bound']:.6g} (the design is within {details['gap']:.3%})",
    }
    if "proved" in details:
        lines["proof"] = (
            "proved" if details["proved"] else "not proved; the bound above still holds"
        )
    if out:
        lines["saved"] = out
    return "\n".join(f"{label + ':':<13}{text}" for label, text in lines.items())
