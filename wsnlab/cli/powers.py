"""The flags that give a power or a variance, brought into one unit for the whole command."""

import argparse
import os
import re

from wsncore.validation import Array
from wsnlab.files import noise_from

# The first of these that states a unit sets the command's, unless --unit has done so.
FLAGS = "--receiver-noise", "--total-power", "--power-limit", "--sensor-noise", "--weights"
_MILLIWATTS = {"mW": 1, "W": 1000}
_UNITS = {"dbm": "mW", "mw": "mW", "dbw": "W", "w": "W"}
_SUFFIX = re.compile(r"[\d.]\s*(dbm|dbw|mw|w)\s*$", re.IGNORECASE)


def sources(options: argparse.Namespace) -> dict[str, str]:
    """Return the text of each of `FLAGS` that was given."""
    given = {flag: vars(options).get(flag[2:].replace("-", "_")) for flag in FLAGS}
    return {flag: source for flag, source in given.items() if source}


def read(options: argparse.Namespace, flag: str) -> Array:
    """Read the number, level or file that a flag gives, in the command's unit."""
    source = sources(options).get(flag, "")
    values = noise_from(source)
    own_unit = _stated_unit(source)
    common_unit = _command_unit(options)
    if own_unit is None or common_unit is None:
        return values
    return values * _MILLIWATTS[own_unit] / _MILLIWATTS[common_unit]


def footnote(options: argparse.Namespace) -> str | None:
    """Say how the powers were read, or return None if none states a unit."""
    unit = _command_unit(options)
    stated = {flag: source for flag, source in sources(options).items() if _stated_unit(source)}
    if not stated:
        return None
    readings = [f"{source} as {read(options, flag):.4g} {unit}" for flag, source in stated.items()]
    return (
        f"read {' and '.join(readings)}; a power without a unit is in {unit} too, "
        f"and a sensor sends |a|² {unit} per unit of its reading's power"
    )


def _command_unit(options: argparse.Namespace) -> str | None:
    of_the_channel = _UNITS.get((options.unit or "").strip().lower())
    units = [of_the_channel, *map(_stated_unit, sources(options).values())]
    return next((unit for unit in units if unit), None)


def _stated_unit(source: str) -> str | None:
    """Return "mW" or "W" for a power such as -90dBm or 2W, and None for a bare number or a file."""
    suffix = _SUFFIX.search(source)
    paths = source, source.rpartition(":")[0]
    if suffix is None or any(os.path.isfile(os.path.expanduser(path)) for path in paths):
        return None
    return _UNITS[suffix[1].lower()]
