"""Save designed gains as .mat, .npz, .csv or .json, and read them back."""

import json
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.lib.format import write_array
from numpy.typing import ArrayLike

from wsncore.atomic import atomic_path
from wsncore.files import columns
from wsncore.files.binary import list_variables
from wsncore.files.guards import FileProblem, PathLike, check_finite, reading, writing
from wsncore.files.table import read_table
from wsncore.files.text import decode
from wsncore.validation import null_if_not_finite

FORMAT_VERSION = 1

Detail = str | float | int | bool
_RESERVED = ("gains", "gain_count", "format_version")
_MATLAB_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")


def check_gains_path(path: PathLike) -> None:
    """Raise `ValueError` now for a path that `save_gains` would refuse after the work is done."""
    with writing(path) as file:
        if file.is_dir():
            raise FileProblem("this is a folder; name a file in it, such as gains.mat")
        _suffix(file)
        if not file.parent.is_dir():
            raise FileProblem(f"there is no folder {file.parent}; create it first")
        if not os.access(file.parent, os.W_OK | os.X_OK):
            raise FileProblem(f"the folder {file.parent} is read-only; choose another place")


def save_gains(path: PathLike, gains: ArrayLike, details: Mapping[str, Detail]) -> None:
    """Write the gains at full precision, with their details, in the format of the suffix."""
    check_gains_path(path)
    with writing(path) as file:
        vector = np.asarray(gains, dtype=complex)
        _check_vector(vector)
        fields: dict[str, Detail] = {"format_version": FORMAT_VERSION}
        fields |= {name: _plain(name, value) for name, value in details.items()}
        with atomic_path(file) as scratch:
            _WRITERS[_suffix(file)](scratch, vector, fields)


def load_gains(path: PathLike) -> np.ndarray:
    """Read the complex gains, of shape (sensors,), that `save_gains` wrote."""
    with reading(path) as file:
        reader = {".csv": _read_csv, ".json": _read_json}.get(_suffix(file), _read_binary)
        gains = reader(file)
        _check_vector(gains)
        return gains.astype(complex)


def _suffix(file: Path) -> str:
    if file.suffix.lower() not in _WRITERS:
        raise FileProblem("unknown format for gains; end the name with .mat, .npz, .csv or .json")
    return file.suffix.lower()


def _check_vector(gains: np.ndarray) -> None:
    if gains.ndim != 1 or gains.size == 0:
        raise FileProblem(f"the gains have shape {gains.shape}; give one gain per sensor")
    check_finite("the vector of gains", gains)


def _plain(name: str, value: object) -> Detail:
    if name in _RESERVED or not _MATLAB_NAME.fullmatch(name):
        raise FileProblem(f"the detail {name!r} is reserved or not a MATLAB name; rename it")
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | float | int):
        raise FileProblem(f"the detail {name!r} is not text, a number or a bool; convert it")
    # NumPy would pickle an integer, such as a seed, that needs more than 64 bits.
    return str(value) if isinstance(value, int) and value.bit_length() > 63 else value


def _write_mat(file: Path, gains: np.ndarray, fields: dict[str, Detail]) -> None:
    from scipy.io import savemat

    # MATLAB cannot combine an integer type with complex numbers. A double is exact up to 2^53.
    plain = {
        name: (float(value) if abs(value) <= 2**53 else str(value)) if type(value) is int else value
        for name, value in fields.items()
    }
    with file.open("wb") as stream:
        savemat(stream, {"gains": gains, **plain}, oned_as="column")


def _write_npz(file: Path, gains: np.ndarray, fields: dict[str, Detail]) -> None:
    # np.savez would take a detail named "file" for its own argument.
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in {"gains": gains, **fields}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                write_array(member, np.asarray(value), allow_pickle=False)


def _write_csv(file: Path, gains: np.ndarray, fields: dict[str, Detail]) -> None:
    # All but the numbers is a MATLAB comment, so that a plain load() reads the file.
    with file.open("w", encoding="utf-8", newline="") as stream:
        for name, value in {**fields, "gain_count": len(gains)}.items():
            stream.write(f"% {name}: {json.dumps(value, ensure_ascii=False)}\n")
        stream.write("% real,imag\n")
        stream.writelines(f"{gain.real!r},{gain.imag!r}\n" for gain in gains.tolist())


def _write_json(file: Path, gains: np.ndarray, fields: dict[str, Detail]) -> None:
    document: dict[str, object] = {
        name: null_if_not_finite(value) for name, value in fields.items()
    }
    document["gains"] = np.column_stack([gains.real, gains.imag]).tolist()
    file.write_text(json.dumps(document, ensure_ascii=False) + "\n", encoding="utf-8", newline="")


_WRITERS = {".mat": _write_mat, ".npz": _write_npz, ".csv": _write_csv, ".json": _write_json}


def _check_version(version: object) -> None:
    if not isinstance(version, int | float) or not version >= 1:
        raise FileProblem("there is no valid format_version; give a file of gains saved by wsncore")
    if version > FORMAT_VERSION:
        raise FileProblem(
            f"format version {version:g} is newer than version {FORMAT_VERSION}, "
            "which this release reads; upgrade wsncore"
        )


def _read_binary(file: Path) -> np.ndarray:
    variables = {variable.name: variable for variable in list_variables(file) or []}
    version = variables.get("format_version")
    _check_version(version.load().item() if version else None)
    if "gains" not in variables:
        raise FileProblem("there is no variable 'gains'; save the file again")
    return np.atleast_1d(variables["gains"].load().squeeze())


def _read_csv(file: Path) -> np.ndarray:
    text = decode(file)
    stated = dict(re.findall(r"(?m)^% (format_version|gain_count): (\d{1,18})\b", text))
    _check_version(int(stated.get("format_version", 0)))
    table = read_table(file)
    count = len(table.line_numbers)
    if table.ends_mid_line or count != int(stated.get("gain_count", 0)):
        raise FileProblem(
            f"the file is cut off or edited: it ends at line {table.line_numbers[-1]}, not after "
            "gain_count whole rows; save or copy it again"
        )
    return columns.matrix(table).squeeze(axis=1)


def _read_json(file: Path) -> np.ndarray:
    try:
        document = json.loads(decode(file))
    except json.JSONDecodeError as error:
        raise FileProblem(
            f"line {error.lineno}, column {error.colno}: the JSON is cut off or damaged; "
            "save or copy it again"
        ) from None
    _check_version(document.get("format_version") if isinstance(document, dict) else None)
    pairs = document.get("gains")
    if not isinstance(pairs, list):
        raise FileProblem("there is no list 'gains'; save the file again")
    for number, pair in enumerate(pairs, start=1):
        if (
            not isinstance(pair, list)
            or [type(part) in (int, float) for part in pair] != [True] * 2
        ):
            raise FileProblem(f"gain {number} is not a pair of numbers; write it as [real, imag]")
    return np.array([complex(*pair) for pair in pairs])
