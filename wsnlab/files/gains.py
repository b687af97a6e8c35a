"""Save designed gains as .mat, .npz, .csv or .json, and read them back."""

from __future__ import annotations

import json
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.lib.format import write_array
from numpy.typing import ArrayLike

from wsnlab.atomic import atomic_path
from wsnlab.files import parts
from wsnlab.files.formats import list_variables
from wsnlab.files.guards import FileProblem, PathLike, check_finite, reading, writing
from wsnlab.files.layout import read_table
from wsnlab.files.text import decode, read_lines
from wsnlab.json_values import null_if_not_finite

FORMAT_VERSION = 2  # adds one row of gains per draw; a single design is still written as version 1

Detail = str | float | int | bool
Arrays = dict[str, np.ndarray]
_RESERVED = ("gains", "gain_count", "format_version")
# A spreadsheet may start a cell after any punctuation, so these are written as JSON escapes.
_FORMULA_START = re.compile(r"(?<!\w)[-+=@]")
_MATLAB_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")


def check_gains_path(path: PathLike) -> None:
    """Check that `save_gains` can write to a path, before a long design is started.

    Nothing is written.

    Parameters
    ----------
    path : str or path-like
        Where the gains are to be saved.

    Raises
    ------
    ValueError
        If the path is a folder, does not end in .mat, .npz, .csv or .json, or lies in a folder
        that is missing or read-only.
    """
    with writing(path) as file:
        if file.is_dir():
            raise FileProblem("this is a folder; name a file in it, such as gains.mat")
        _suffix(file)
        if not file.parent.is_dir():
            raise FileProblem(f"there is no folder {file.parent}; create it first")
        if not os.access(file.parent, os.W_OK | os.X_OK):
            raise FileProblem(f"the folder {file.parent} is read-only; choose another place")


def save_gains(
    path: PathLike,
    gains: ArrayLike,
    details: Mapping[str, Detail],
    variances: ArrayLike | None = None,
) -> None:
    """Save gains at full precision, with the details of their design.

    The file is written whole or not at all, and replaces any file of that name. It records a
    `format_version`: 1 for one design, and 2 for the designs of many draws.

    Parameters
    ----------
    path : str or path-like
        The file. Its suffix picks the format: .mat, .npz, .csv or .json.
    gains : array_like of complex, shape (sensors,) or (draws, sensors)
        One gain per sensor or, with `variances`, one row of them per draw.
    details : mapping of str to str, float, int or bool
        Facts to store beside the gains, such as the variance and the method; it may be empty.
        Each key is a valid MATLAB name other than `gains`, `gain_count` and `format_version`.
        An integer that does not fit in 64 bits, or in .mat is beyond 2⁵³, is saved as text.
    variances : array_like of float, shape (draws,), optional
        The variance of each draw's design. With it, no detail may be named `variances`.

    Raises
    ------
    ValueError
        If the path cannot be written, a shape is wrong, a gain or a variance is not finite, or
        a detail has a name or a type that is not allowed.

    Examples
    --------
    >>> from wsnlab.files import load_gains, save_gains
    >>> save_gains("gains.csv", [0.6 - 0.8j, 1], {"variance": 0.25, "method": "auto"})
    >>> load_gains("gains.csv").tolist()
    [(0.6-0.8j), (1+0j)]
    """
    check_gains_path(path)
    with writing(path) as file:
        arrays = {"gains": np.asarray(gains, dtype=complex)}
        version = 1 if variances is None else 2
        _check_gains(arrays["gains"], version)
        if variances is not None:
            arrays["variances"] = np.asarray(variances, dtype=float)
            check_finite("the vector of variances", arrays["variances"])
            if arrays["variances"].shape != arrays["gains"].shape[:1] or "variances" in details:
                raise FileProblem("give one variance per row of gains, and no detail of that name")
        fields: dict[str, Detail] = {"format_version": version}
        fields |= {name: _checked_detail(name, value) for name, value in details.items()}
        with atomic_path(file) as scratch:
            _WRITERS[_suffix(file)](scratch, arrays, fields)


def load_gains(path: PathLike) -> np.ndarray:
    """Read the gains that `save_gains` wrote, without their details.

    Parameters
    ----------
    path : str or path-like
        A .mat, .npz, .csv or .json file from `save_gains`, or from a command's `--out`.

    Returns
    -------
    ndarray of complex, shape (sensors,) or (draws, sensors)
        One gain per sensor, or one row of them per draw if they were saved with `variances`.

    Raises
    ------
    ValueError
        If the file is missing or damaged, was not written by `save_gains`, or has a newer
        format version than this release reads.
    """
    with reading(path) as file:
        reader = {".csv": _read_csv, ".json": _read_json}.get(_suffix(file), _read_binary)
        gains, version = reader(file)
        _check_gains(gains, version)
        return gains.astype(complex)


def _suffix(file: Path) -> str:
    if file.suffix.lower() not in _WRITERS:
        raise FileProblem("unknown format for gains; end the name with .mat, .npz, .csv or .json")
    return file.suffix.lower()


def _check_gains(gains: np.ndarray, version: int) -> None:
    # Version 1 holds a vector and version 2 a matrix, so the version is the number of axes.
    if gains.ndim != version or gains.size == 0:
        raise FileProblem(
            f"the gains have shape {gains.shape}; give one gain per sensor or, with variances, "
            "one row of them per draw"
        )
    check_finite("the vector of gains", gains)


def _checked_detail(name: str, value: object) -> Detail:
    if name in _RESERVED or not _MATLAB_NAME.fullmatch(name):
        raise FileProblem(f"the detail {name!r} is reserved or not a MATLAB name; rename it")
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | float | int):
        raise FileProblem(f"the detail {name!r} is not text, a number or a bool; convert it")
    # NumPy would pickle an integer, such as a seed, that needs more than 64 bits.
    return str(value) if isinstance(value, int) and value.bit_length() > 63 else value


def _write_mat(file: Path, arrays: Arrays, fields: dict[str, Detail]) -> None:
    from scipy.io import savemat

    # MATLAB cannot combine an integer type with complex numbers. A double is exact up to 2^53.
    plain = {
        name: (float(value) if abs(value) <= 2**53 else str(value)) if type(value) is int else value
        for name, value in fields.items()
    }
    with file.open("wb") as stream:
        savemat(stream, {**arrays, **plain}, oned_as="column")


def _write_npz(file: Path, arrays: Arrays, fields: dict[str, Detail]) -> None:
    # np.savez would take a detail named "file" for its own argument.
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in {**arrays, **fields}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                write_array(member, np.asarray(value), allow_pickle=False)


def _write_csv(file: Path, arrays: Arrays, fields: dict[str, Detail]) -> None:
    # The details and the header are MATLAB comments, so that a plain load() reads the file.
    rows, header = _as_pairs(arrays["gains"]), "real,imag"
    if "variances" in arrays:
        header = "variance," + ",".join(f"real{n},imag{n}" for n in range(1, rows.shape[1] + 1))
        rows = np.column_stack([arrays["variances"], rows.reshape(len(rows), -1)])
    with file.open("w", encoding="utf-8", newline="") as stream:
        for name, value in {**fields, "gain_count": arrays["gains"].size}.items():
            line = json.dumps(value, ensure_ascii=False)
            if isinstance(value, str):
                line = _FORMULA_START.sub(lambda sign: f"\\u{ord(sign[0]):04x}", line)
            stream.write(f"% {name}: {line}\n")
        stream.write(f"% {header}\n")
        stream.writelines(",".join(map(repr, row)) + "\n" for row in rows.tolist())


def _as_pairs(gains: np.ndarray) -> np.ndarray:
    return np.stack([gains.real, gains.imag], axis=-1)


def _write_json(file: Path, arrays: Arrays, fields: dict[str, Detail]) -> None:
    document = {name: null_if_not_finite(value) for name, value in fields.items()}
    arrays = arrays | {"gains": _as_pairs(arrays["gains"])}
    document |= {name: values.tolist() for name, values in arrays.items()}
    file.write_text(json.dumps(document, ensure_ascii=False) + "\n", encoding="utf-8", newline="")


_WRITERS = {".mat": _write_mat, ".npz": _write_npz, ".csv": _write_csv, ".json": _write_json}


def _checked_version(version: object) -> int:
    if not isinstance(version, int | float) or not version >= 1:
        raise FileProblem("there is no valid format_version; give a file of gains saved by wsncore")
    if version > FORMAT_VERSION:
        raise FileProblem(f"format version {version:g} is newer than this release; upgrade wsncore")
    return int(version)


def _read_binary(file: Path) -> tuple[np.ndarray, int]:
    variables = {variable.name: variable for variable in list_variables(file)}
    stated = variables.get("format_version")
    version = _checked_version(stated.load().item() if stated else None)
    if "gains" not in variables:
        raise FileProblem("there is no variable 'gains'; save the file again")
    gains = variables["gains"].load()
    return np.atleast_1d(gains.squeeze()) if version == 1 else gains, version


def _read_csv(file: Path) -> tuple[np.ndarray, int]:
    stated = dict(re.findall(r"(?m)^% (format_version|gain_count): (\d{1,18})\b", decode(file)))
    version = _checked_version(int(stated.get("format_version", 0)))
    table = read_table(read_lines(file))
    count = len(table.line_numbers) * (table.width // 2)
    if table.ends_mid_line or count != int(stated.get("gain_count", 0)):
        raise FileProblem(f"cut off or edited at line {table.line_numbers[-1]}; save it again")
    # In version 2 the first column holds the variances, and is skipped.
    gains = parts.joined(table, list(range(version - 1, table.width)))
    return gains.squeeze(axis=1) if version == 1 else gains, version


def _read_json(file: Path) -> tuple[np.ndarray, int]:
    document = json.loads(decode(file))
    stated = document.get("format_version") if isinstance(document, dict) else None
    version, pairs = _checked_version(stated), np.array(document.get("gains"), object)
    if pairs.shape[-1:] != (2,) or not all(type(part) in (int, float) for part in pairs.flat):
        raise FileProblem("'gains' is not a list of pairs of numbers; write each as [real, imag]")
    return pairs.astype(float).view(complex)[..., 0], version
