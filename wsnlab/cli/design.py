"""`wsncore design`: gains for one channel in a file, or for all its draws."""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import wsncore as wsn
from wsncore.problem import UnusableChannel
from wsncore.solvers.methods import METHODS, RefusedProblem
from wsncore.validation import Array
from wsnlab.cli import common
from wsnlab.cli.common import counted
from wsnlab.cli.progress import progress
from wsnlab.files import FileWarning, labelled_channels, load_channel

ABOUT = "design gains for a channel in a file"
EXAMPLES = """examples:
  wsncore design H.mat --sensor-noise 0.05 --receiver-noise 0.1 --constraint phase
  wsncore design H.csv --transpose --sensor-noise v.csv --receiver-noise 0.1 --select 10 --certify
  wsncore design run.mat --variable H --index 0 --sensor-noise run.mat:V --receiver-noise 1e-9 \\
      --out gains.mat
  wsncore design draws.npy --axes sample,antenna,sensor --all --sensor-noise -13dB \\
      --receiver-noise -90dBm
  wsncore design H.mat --sensor-noise 0.05 --receiver-noise -100dBm --total-power 10mW
  wsncore design log.csv --columns door,roof --unit dB --axes sample,sensor --all \\
      --sensor-noise 0.05 --receiver-noise -90dBm
"""
_BLOCK_DRAWS, _BLOCK_ENTRIES = 100, 2**18  # the most that one step of the progress bar takes


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `wsncore design`."""
    add = parser.add_argument
    add("file", metavar="FILE", help="MATLAB, NumPy, HDF5, NetCDF, Excel or text")
    common.add_noise_flags(parser)
    kinds = ["energy", "phase", "quantized", "selection", "power-limit"]
    add("--constraint", choices=kinds, help="default: energy")
    add("--levels", type=int, metavar="Q", help="phase levels (default 4); implies quantized")
    add("--select", type=int, metavar="K", help="active sensors; implies selection")
    add("--phase-only", action="store_true", help="give the selected sensors equal moduli")
    add("--power-limit", metavar="X", help="the most |a|² per sensor, in the forms of a noise")
    common.add_budget_flags(parser)
    add("--method", default="auto", metavar="NAME", help=", ".join(METHODS))
    add("--seed", type=int, default=0, help="for the random starts (default 0)")
    add("--variable", metavar="PATH", help="such as H, link.coeff, run1/cfr, a sheet or a column")
    common.add_reader_flags(parser, example="a,b or 2:5 or antenna=1,sensor=2,re=3,im=4")
    add(
        "--axes",
        help="each stored axis: sample, antenna, sensor or part (real, imaginary); "
        "for a cell, start with members=sample or members=sensor",
    )
    add("--transpose", action="store_true", help="the file holds sensors by antennas")
    draws = parser.add_mutually_exclusive_group().add_argument
    draws("--index", type=int, metavar="I", help="one draw, counted from 0")
    draws("--all", action="store_true", help="every draw, with their mean and spread")
    add(
        "--skip-bad", action="store_true", help="with --all, leave out draws with gaps or no signal"
    )
    add("--certify", action="store_true", help="prove the design optimal, improving it if need be")
    add("--gap", type=float, default=1e-3, help="the gap to prove (default 0.001)")
    add("--time-limit", type=float, default=60, metavar="S", help="for a proof (default 60 s)")
    common.add_output_flags(parser)


def run(options: argparse.Namespace) -> int:
    """Design the gains, report them, and return the exit status."""
    if options.skip_bad and not options.all:
        raise ValueError("--skip-bad leaves out some of many draws; add --all, or drop it")
    constraint = _constraint(options)
    common.check_out(options)
    return (_all_draws if options.all else _one_draw)(options, constraint)


def _layout(options: argparse.Namespace) -> dict[str, Any]:
    """What the flags say about the file, as arguments for a reader."""
    names = "variable", "axes", "transpose", "columns", "unit"
    return {name: getattr(options, name) for name in names}


def _one_draw(options: argparse.Namespace, constraint: wsn.Constraint) -> int:
    with common.noting(options):
        channel = load_channel(options.file, index=options.index, **_layout(options))
    noises = common.noises(options)
    with progress("checking the problem"):
        problem = _problem(channel, noises)
    with progress("designing"):
        result = wsn.design(problem, constraint, options.method, options.seed)
    proof_details = {}
    if options.certify:
        with progress("proving"):
            proof = wsn.certify(problem, constraint, options.gap, options.time_limit, start=result)
        improved = proof.design.variance < result.variance * (1 - 1e-9)
        proof_details = {"proved": proof.proved, "improved": improved}
        result, bound = proof.design, proof.lower_bound
    else:
        with progress("finding a lower bound"):
            bound = wsn.lower_bound(problem, constraint)
    no_feedback, gap = _no_feedback(problem, constraint), result.variance / bound - 1
    details, lines = _heading(options, problem, constraint)
    details |= {
        "variance": result.variance,
        "lower_bound": bound,
        "gap": gap,
        "no_feedback_variance": no_feedback,
        "gain_over_no_feedback": no_feedback / result.variance,
        "converged": result.converged,
        **proof_details,
    }
    if details.get("improved"):
        lines["design"] += ", improved by the proof"
    if not result.converged:
        lines["design"] += ", stopped at its iteration limit"
    lines |= {
        "variance": f"{result.variance:.6g}",
        "no feedback": f"{no_feedback:.6g}",
        "gain": f"{no_feedback / result.variance:.4g} times over no feedback",
        "lower bound": f"{bound:.6g} (the design is within {gap:.3%})",
    }
    if options.certify:
        lines["proof"] = "proved" if proof.proved else "not proved; the bound above still holds"
    return common.report(options, lines, details, result.gains)


def _designs(
    options: argparse.Namespace, constraint: wsn.Constraint, channels: Array, indices: list[int]
) -> Iterator[tuple[int, wsn.Problem, wsn.Design]]:
    """Each usable draw's index in the file, problem and design, a block at a time."""
    noises = common.noises(options)
    size = int(np.clip(_BLOCK_ENTRIES // channels[0].size, 1, _BLOCK_DRAWS))
    if options.method not in ("auto", "cyclic") or any(each.ndim == 2 for each in noises):
        size = 1  # these are solved one by one, so the progress bar can follow each draw
    for first in range(0, len(channels), size):
        block, problems = slice(first, first + size), {}
        for index, channel in zip(indices[block], channels[block], strict=True):
            try:
                problems[index] = _problem(channel, noises)
            except ValueError as error:
                _leave_out(options, index, error)
        while problems:
            try:
                listed = list(problems.values())
                found = wsn.design_many(listed, constraint, options.method, options.seed)
            except RefusedProblem as refusal:
                place_in_block, _ = refusal.args
                index = list(problems)[place_in_block]
                _leave_out(options, index, refusal.__cause__)
                del problems[index]
            else:
                yield from zip(problems, listed, found, strict=True)
                break


def _leave_out(options: argparse.Namespace, index: int, reason: BaseException | None) -> None:
    """Warn that a refused draw is left out, or raise the refusal if it may not be."""
    if not isinstance(reason, UnusableChannel):  # a fault of the noise or the method spoils all
        raise ValueError(f"draw {index}: {reason}") from None
    if not options.skip_bad:
        raise ValueError(f"draw {index}: {reason}; --skip-bad leaves out such draws") from None
    warnings.warn(f"{options.file}: left out draw {index}: {reason}", FileWarning, stacklevel=1)


def _all_draws(options: argparse.Namespace, constraint: wsn.Constraint) -> int:
    from tqdm import tqdm

    with common.noting(options):
        channels, indices, skipped = labelled_channels(
            options.file, skip_bad=options.skip_bad, **_layout(options)
        )
    count, _, sensors = channels.shape
    gains = np.empty((count, sensors), complex)
    variances, no_feedback, converged, proved = np.zeros((4, count))
    designs, done = _designs(options, constraint, channels, indices), set()
    bar = tqdm(designs, total=count, unit="draw", leave=False, disable=None)
    for at, (index, problem, result) in enumerate(bar):
        done.add(index)
        if options.certify:
            proof = wsn.certify(problem, constraint, options.gap, options.time_limit, start=result)
            result, proved[at] = proof.design, proof.proved
        gains[at], variances[at], converged[at] = result.gains, result.variance, result.converged
        no_feedback[at] = _no_feedback(problem, constraint)
    if not done:
        raise ValueError(f"{options.file}: every draw was left out; check the noise and its unit")
    count, skipped = len(done), sorted({*skipped, *indices} - done)
    gains, variances, no_feedback = gains[:count], variances[:count], no_feedback[:count]
    converged, proved = converged[:count], proved[:count]

    details, lines = _heading(options, problem, constraint)
    mean, ratios = variances.mean(), no_feedback / variances
    low, median, high = np.percentile(variances, [5, 50, 95])
    details |= {
        "draws": count,
        "variance": mean,
        "variance_std": variances.std(),
        "variance_median": median,
        "no_feedback_variance": no_feedback.mean(),
        "gain_over_no_feedback": no_feedback.mean() / mean,
        "median_gain_over_no_feedback": np.median(ratios),
        "converged": bool(converged.all()),
    }
    lines["channel"] = f"{counted(count, 'draw')} of {lines['channel']}"
    if stopped := count - int(converged.sum()):
        lines["design"] += f", stopped at its iteration limit in {counted(stopped, 'draw')}"
    lines |= {
        "variance": f"mean {mean:.6g}, median {median:.6g}",
        "spread": f"standard deviation {variances.std():.4g}; "
        f"90% of the draws lie between {low:.4g} and {high:.4g}",
        "no feedback": f"mean {no_feedback.mean():.6g}, median {np.median(no_feedback):.6g}",
        "gain": f"{no_feedback.mean() / mean:.4g} times over no feedback in the mean variance, "
        f"and {np.median(ratios):.4g} times in the median draw",
    }
    if options.certify:
        details["proved"] = bool(proved.all())
        lines["proof"] = f"proved in {proved.sum():.0f} of {counted(count, 'draw')}"
    lists = {"variances": variances.tolist()} | ({"skipped": skipped} if options.skip_bad else {})
    if skipped:
        listed = ", ".join(map(str, skipped[:20])) + (", ..." if skipped[20:] else "")
        lines["left out"] = f"{counted(len(skipped), 'draw')}, at index {listed}"
    return common.report(options, lines, details, gains, lists)


def _constraint(options: argparse.Namespace) -> wsn.Constraint:
    flags = {
        "--levels": ("quantized", options.levels),
        "--select": ("selection", options.select),
        "--power-limit": ("power-limit", options.power_limit),
        "--total-power": ("energy", options.total_power),
        "--weights": ("energy", options.weights),
    }
    given = {flag: kind for flag, (kind, value) in flags.items() if value is not None}
    if options.phase_only:
        given["--phase-only"] = "selection"
    name = options.constraint or next(iter(given.values()), "energy")
    for flag, kind in given.items():
        if kind != name:
            raise ValueError(f"{flag} belongs to --constraint {kind}, not {name}; drop one of them")
    if name == "quantized":
        return wsn.QuantizedPhase(4 if options.levels is None else options.levels)
    if name == "power-limit":
        limits = common.numbers_from(options, "--power-limit") if options.power_limit else 1
        return wsn.PowerLimit(limits)
    if name == "selection":
        if options.select is None:
            raise ValueError("selection needs --select K, the number of active sensors")
        return wsn.Selection(options.select, options.phase_only)
    return wsn.PhaseOnly() if name == "phase" else common.budget(options)


def _problem(channel: Array, noises: tuple[Array, Array]) -> wsn.Problem:
    try:
        return wsn.Problem(channel, *noises)
    except ValueError as error:
        error.args = (f"{error} (the channel was read as {_shape(*channel.shape)})",)
        raise


def _no_feedback(problem: wsn.Problem, constraint: wsn.Constraint) -> float:
    """The variance with a = 1, scaled to the limits or to the budget if there are any."""
    if isinstance(constraint, wsn.Selection):
        constraint = wsn.Energy()  # without feedback, all sensors send
    return wsn.design(problem, constraint, "no-feedback").variance


def _shape(antennas: int, sensors: int) -> str:
    rows = "1 antenna" if antennas == 1 else f"{antennas} antennas"
    columns = "1 sensor" if sensors == 1 else f"{sensors} sensors"
    return f"{rows} x {columns}"


def _heading(
    options: argparse.Namespace, problem: wsn.Problem, constraint: wsn.Constraint
) -> tuple[dict[str, Any], dict[str, str]]:
    """What was asked, as details and as lines of text."""
    details = {
        "antennas": problem.antennas,
        "sensors": problem.sensors,
        "constraint": repr(constraint),
        "method": options.method,
        "seed": options.seed,
    }
    shape = _shape(problem.antennas, problem.sensors)
    if problem.antennas > problem.sensors and not options.axes:
        shape += " (if that is the wrong way round, add or drop --transpose, or give --axes)"
    return details, {"channel": shape, "design": f"{constraint!r}, method {options.method}"}
