"""Bring a stored array into the order draws x antennas x sensors."""

import math
from collections.abc import Sequence

import numpy as np

from wsncore import axis_names
from wsnlab.files.guards import FileProblem, caution, describe_shape, flag

ORDER = ("sample", "antenna", "sensor", "part")
_MEMBERS = "members="
_FEW_ANTENNAS = 4  # a first axis no longer than this is more likely antennas than draws

Axes = str | Sequence[str]


def parse(axes: Axes) -> tuple[str | None, list[str]]:
    """Return the axis of a cell's members, if the user names one, and the other axes' names."""
    listed = axes.replace(",", " ").split() if isinstance(axes, str) else list(axes)
    found = [str(name).lower().removesuffix("s") for name in listed]
    names_members = len(found) > 1 and found[0].startswith(_MEMBERS)
    if names_members:
        found[0] = found[0].removeprefix(_MEMBERS)
    if not set(found) <= set(ORDER) or "sensor" not in found or found.count("part") > 1:
        raise FileProblem(
            f"the axes {axes!r} are not understood; call each one sample, antenna, sensor or part, "
            "with a sensor among them, as in sample,antenna,sensor or, for a cell, "
            "members=sensor,antenna,sample"
        )
    return (found[0], found[1:]) if names_members else (None, found)


def arrange(label: str, values: np.ndarray, axes: list[str]) -> np.ndarray:
    """Reorder to draws x antennas x sensors. Axes of one name merge, the last varying fastest."""
    described = f"{label} is {describe_shape(values.shape)}"
    if values.ndim > len(axes) == values.squeeze().ndim:
        values = values.squeeze()
    if values.ndim == len(axes) - 1 and axes[-1] == "sample":  # MATLAB drops a last axis of 1
        values = values[..., None]
    if values.ndim != len(axes):
        raise FileProblem(f"{described}, but --axes names {len(axes)} axes; give each one name")
    groups = [[at for at, axis in enumerate(axes) if axis == name] for name in ORDER]
    sizes = [math.prod(values.shape[at] for at in group) for group in groups]
    stack = values.transpose([at for group in groups for at in group]).reshape(sizes)
    if "part" not in axes:
        return stack[..., 0]
    if sizes[-1] != 2 or stack.imag.any():
        raise FileProblem(f"{described}; the axis named part must hold two real numbers")
    return stack[..., 0] + 1j * stack[..., 1]


def stated(dimensions: Sequence[str], values: np.ndarray) -> list[str] | None:
    """The axes as the file names them, if it names the antennas and the sensors."""
    found = [axis_names.axis(name) for name in dimensions]
    if "antenna" not in found or "sensor" not in found:
        return None
    for name, axis, size in zip(dimensions, found, values.shape, strict=True):
        if axis is None and size == 2 and not values.imag.any():
            hint = _hint_for_parts(found, found.index(None))
            caution(f"the axis {name!r} was read as two draws; {hint}")
    return [axis or "sample" for axis in found]


def assumed(label: str, values: np.ndarray, matlab: bool) -> list[str]:
    """Assume antennas, sensors, draws, and warn if the shape suggests another order."""
    shape, axes = values.shape, ["antenna", "sensor", "sample"]
    described = f"{label} is {describe_shape(shape)}"
    if values.ndim > 3:
        raise unnamed(label, shape)
    if values.ndim == 3 and shape[2] > 1:
        described += ", and was read as antennas x sensors x draws"
        is_long = shape[0] > (shape[2] if matlab else min(_FEW_ANTENNAS, *shape[1:]))
        if 2 in shape and not values.imag.any():
            at = 2 - shape[::-1].index(2)
            caution(f"{described}; {_hint_for_parts([*axes[:at], None, *axes[at:2]], at)}")
        elif is_long or shape[1] == 1 or (shape[0] == 1 and not matlab):
            other = flag("axes", "sample,antenna,sensor")
            caution(f"{described}; if the draws come first, use {other}, or else {','.join(axes)}")
    return ["sensor"] if values.ndim == 1 else axes[: values.ndim]


def check_rows(dimensions: Sequence[str], transpose: bool) -> None:
    """Warn if the file names a matrix's rows as something other than what they are read as."""
    rows = axis_names.axis("".join(dimensions[:1]))
    read = "sensor" if transpose else "antenna"
    if rows in ("sample", "sensor") and rows != read:
        other = flag("axes", "sample,sensor" if rows == "sample" else "sensor,antenna")
        caution(f"the rows were read as {read}s; if {dimensions[0]!r} counts {rows}s, use {other}")


def unnamed(label: str, shape: tuple[int, ...]) -> FileProblem:
    """Return the error for an array whose axes the user has to name."""
    hint = flag("axes", ",".join(["sample"] * (len(shape) - 2) + ["antenna", "sensor"]))
    return FileProblem(f"{label} is {describe_shape(shape)}; say what its axes are, as in {hint}")


def _hint_for_parts(axes: Sequence[str | None], at: int) -> str:
    other = ",".join("part" if k == at else axis or "sample" for k, axis in enumerate(axes))
    return f"if the axis of 2 holds real and imaginary parts, use {flag('axes', other)}"
