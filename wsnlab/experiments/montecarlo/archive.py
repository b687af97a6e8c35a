"""The file of a saved sweep: NumPy's .npz, with a JSON header. docs/comparing.md describes it."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wsncore.validation import Array
from wsnlab.atomic import atomic_path

if TYPE_CHECKING:
    from wsnlab.experiments.montecarlo.results import Sweep

FORMAT = "wsncore sweep"
FORMAT_VERSION = 1
_PLAIN_FIELDS = "failures", "is_timing", "timed_draws", "axis", "quantity"
# What NumPy and zipfile raise on a foreign or a damaged file, and we on a header of another form.
_DAMAGE = ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


class Contents(NamedTuple):
    """What a file holds."""

    fields: dict[str, Any]  # the arguments of `Sweep`
    header: dict[str, Any]
    arrays: dict[str, Array]


def write(
    path: str | os.PathLike[str],
    result: Sweep,
    more_header: Mapping[str, Any] | None = None,
    more_arrays: Mapping[str, Array] | None = None,
) -> None:
    """Write a sweep, and whatever else is to travel with it, whole or not at all."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".npz", ""):
        raise ValueError(f"{target}: a sweep is saved as .npz, and not as {target.suffix}")
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "methods": list(result.values)}
    header["seeds"] = [result.seeds.get(name) for name in result.values]
    header |= {name: getattr(result, name) for name in _PLAIN_FIELDS}
    header |= more_header or {}

    arrays: dict[str, Any] = {"points": result.points, **(more_arrays or {})}
    arrays["header"] = np.array(json.dumps(header, default=np.generic.item))
    for index, name in enumerate(result.values):  # by number, since a name may be any text
        arrays[f"values_{index}"] = result.values[name]
        arrays[f"converged_{index}"] = result.converged[name]
        if name in result.seconds:
            arrays[f"seconds_{index}"] = result.seconds[name]
    if any(np.asarray(each).dtype.hasobject for each in arrays.values()):
        raise ValueError("only a sweep whose points and values are numbers or text can be saved")
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(target) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)


def read(path: str | os.PathLike[str]) -> Contents:
    """Read what `write` wrote, and refuse anything else."""
    with Path(path).expanduser().open("rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is no whole .npz file")
            file.seek(0)
            arrays = dict(np.load(file, allow_pickle=False))
            header = json.loads(str(arrays["header"]))
            if header["format"] != FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if header["format_version"] <= FORMAT_VERSION:
                return Contents(_fields(header, arrays), header, arrays)
        except _DAMAGE as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is not a saved sweep, or is damaged: {cause}") from None
    raise ValueError(
        f"{path} has format version {header['format_version']}, and this wsncore reads up to "
        f"{FORMAT_VERSION}; upgrade wsncore"
    )


def _fields(header: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
    fields = {name: header[name] for name in _PLAIN_FIELDS}
    fields |= {"points": arrays["points"], "values": {}, "seconds": {}, "converged": {}}
    fields["seeds"] = {}
    for index, (name, seed) in enumerate(zip(header["methods"], header["seeds"], strict=True)):
        values = arrays[f"values_{index}"]
        converged = arrays[f"converged_{index}"]
        if values.ndim != 2 or len(values) != len(arrays["points"]):
            raise ValueError(f"the values of {name!r} do not have a row for each point")
        if converged.shape != values.shape or converged.dtype != bool:
            raise ValueError(f"{name!r} does not say of each draw whether it converged")
        fields["values"][name] = values
        fields["converged"][name] = converged
        if f"seconds_{index}" in arrays:
            fields["seconds"][name] = arrays[f"seconds_{index}"]
        if seed is not None:
            fields["seeds"][name] = seed
    return fields
