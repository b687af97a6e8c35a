"""What `wsncore design` and `wsncore network` share: noise, output files and the report."""

import argparse
import json
import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any

import numpy as np

from wsncore import Energy
from wsncore.validation import Array, as_positive
from wsnlab.cli import powers
from wsnlab.files import check_gains_path, save_gains
from wsnlab.json_values import null_if_not_finite

_LABEL_WIDTH = 13


def add_noise_flags(parser: argparse.ArgumentParser) -> None:
    """Add --sensor-noise and --receiver-noise."""
    forms = "a variance, a power such as -20dB, -90dBm, -120dBW, 2mW or 1W, FILE or FILE:VARIABLE"
    parser.add_argument("--sensor-noise", required=True, metavar="X", help=forms)
    parser.add_argument("--receiver-noise", required=True, metavar="X", help="likewise")


def add_budget_flags(parser: argparse.ArgumentParser) -> None:
    """Add --total-power and --weights."""
    parser.add_argument(
        "--total-power",
        metavar="X",
        help="the budget Σ weights |a|², such as 10mW or 10dBm (default: the number of sensors)",
    )
    parser.add_argument(
        "--weights",
        metavar="X",
        help="one number or a FILE of one per sensor; |θ|² + v counts the signal (default 1)",
    )


def add_reader_flags(parser: argparse.ArgumentParser, example: str) -> None:
    """Add --columns, with an `example` of its value, and --unit."""
    parser.add_argument(
        "--columns",
        metavar="A,B",
        help=f"the columns to read: names, numbers from 1, ranges or NAME=COLUMN, as in {example}",
    )
    parser.add_argument("--unit", help="what FILE's channels are: dB, loss_dB or linear")


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    """Add --json and --out."""
    parser.add_argument("--json", action="store_true", help="print one JSON object, with the gains")
    parser.add_argument("--out", metavar="FILE", help="save the gains as .mat, .npz, .csv or .json")


@contextmanager
def noting(options: argparse.Namespace, prefix: str = "") -> Iterator[None]:
    """Keep, for the report, what the readers say that they read and skipped, after `prefix`."""
    logger = logging.getLogger("wsnlab.files")
    handler = BufferingHandler(sys.maxsize)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
    notes = [prefix + record.getMessage() for record in handler.buffer]
    options.notes = list(dict.fromkeys([*vars(options).get("notes", []), *notes]))


def numbers_from(options: argparse.Namespace, flag: str) -> Array:
    """Read the number, level or file that a flag gives, and keep what is said about a file."""
    with noting(options, prefix=f"{flag}: "):
        return powers.read(options, flag)


def noises(options: argparse.Namespace) -> tuple[Array, Array]:
    """Read the sensor noise and the receiver noise that the flags give."""
    return numbers_from(options, "--sensor-noise"), numbers_from(options, "--receiver-noise")


def budget(options: argparse.Namespace) -> Energy:
    """Read the budget that --total-power and --weights give."""
    total = None
    if options.total_power is not None:
        given = numbers_from(options, "--total-power")
        if given.size != 1:
            raise ValueError("--total-power is one number; for one per sensor, use --power-limit")
        total = as_positive("--total-power", given.item())
    weights = None if options.weights is None else numbers_from(options, "--weights")
    return Energy(total, weights)


def check_out(options: argparse.Namespace) -> None:
    """Refuse, before the work, a path that cannot take the gains."""
    if options.out:
        check_gains_path(options.out)
        refuse_an_input(options, "--out", options.out)


def refuse_an_input(options: argparse.Namespace, flag: str, path: str) -> None:
    """Refuse an output path that is one of the command's input files."""
    given = powers.sources(options).values()
    out = os.path.expanduser(path)
    sources = options.file, *given, *(each.rpartition(":")[0] for each in given)
    for source in map(os.path.expanduser, sources):
        if os.path.isfile(source) and os.path.isfile(out) and os.path.samefile(source, out):
            raise ValueError(f"{flag} would overwrite the input {source}; choose another name")


def counted(count: int, thing: str) -> str:
    """Write a count with its noun, as in "1 node" or "1,200 nodes"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def report(
    options: argparse.Namespace,
    lines: dict[str, str],
    details: Mapping[str, Any],
    gains: Array,
    lists: Mapping[str, list[Any]] | None = None,
) -> int:
    """Save the gains if asked, and print the lines or the JSON object."""
    lists = dict(lists or {})
    if options.out:
        as_text = {name: json.dumps(each) for name, each in lists.items() if name != "variances"}
        save_gains(options.out, gains, {**details, **as_text}, lists.get("variances"))
    if options.json:
        finite = {name: null_if_not_finite(value) for name, value in details.items()}
        pairs = np.stack([gains.real, gains.imag], axis=-1).tolist()
        print(json.dumps({**finite, **lists, "notes": options.notes, "gains": pairs}))
        return 0
    lines["file"] = ("\n" + " " * _LABEL_WIDTH).join(options.notes)
    if units := powers.footnote(options):
        lines["units"] = units
    if saved := list(filter(None, [options.out, vars(options).get("picture")])):
        lines["saved"] = ", ".join(saved)
    print("\n".join(f"{label + ':':<{_LABEL_WIDTH}}{text}" for label, text in lines.items()))
    return 0
