"""Read a variable, or each member of a cell, as draws x antennas x sensors."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsnlab.files import axes as stored_axes
from wsnlab.files import columns, guards, units
from wsnlab.files.axes import Axes
from wsnlab.files.guards import FileProblem, caution, describe_shape, flag, note
from wsnlab.files.selection import Stated
from wsnlab.files.variables import Variable, check_alike


def numbers(
    chosen: Variable, stated: Stated, power: bool = False, gaps: bool = False
) -> tuple[np.ndarray, Sequence[str]]:
    """The variable's numbers, in linear units, and what the file calls their axes."""
    if table := chosen.table(stated):
        values, axes = columns.array(replace(table, gaps=gaps), power)
        return values, axes or chosen.dimensions
    values = chosen.load()
    if stated.unit and units.is_logarithmic(stated.unit):
        note(f"read the numbers as {units.describe(stated.unit, power)}")
        values = units.to_linear(chosen.label, values, stated.unit, power)
    return values, chosen.dimensions


def read(
    chosen: Variable, stated: Stated, axes: Axes | None, transpose: bool, gaps: bool
) -> tuple[tuple[int, ...], list[np.ndarray]]:
    """The stored shape, and a stack of draws for the variable or for each of its members."""
    member_axis, given = (None, None) if axes is None else stored_axes.parse(axes)
    if member_axis and not chosen.members:
        raise FileProblem(
            f"{chosen.label} is not a cell or a struct array; leave members= out of --axes"
        )
    if chosen.members:
        guards.check_size(chosen.label, chosen.shape)
        shape = chosen.shape
        stacks = _of_members(chosen, stated, member_axis, given, transpose, gaps)
    else:
        values, dimensions = numbers(chosen, stated, gaps=gaps)
        shape = values.shape
        stack, layout = _arranged(chosen, values, dimensions, given, transpose, is_member=False)
        note(f"read {describe_shape(shape)} numbers as {_spelt(layout, transpose)}")
        stacks = [stack]
    if stated.unit is None:
        units.warn_if_levels(stacks[0])
    elif units.is_logarithmic(stated.unit) and "part" in (member_axis, *(given or ())):
        raise units.not_levels("an array with an axis named part")
    return shape, stacks


def _of_members(
    cell: Variable,
    stated: Stated,
    member_axis: str | None,
    given: list[str] | None,
    transpose: bool,
    gaps: bool,
) -> list[np.ndarray]:
    """The stacks of a cell: one for each member if those are draws, and otherwise one in all."""
    is_stated = member_axis is not None
    if given and not is_stated:
        member_axis, given = _split_spare_name(cell, given)
    loaded = [numbers(member, stated, gaps=gaps) for member in cell.members]
    if given is not None and member_axis not in (None, "sample"):
        check_alike(cell.members)
        values = np.stack([each for each, _ in loaded])
        layout = [str(member_axis), *given]
        note(f"read the members as {member_axis}s, each {_spelt(given, transpose)}")
        return [stored_axes.arrange(cell.label, values, layout)]

    stacks = []
    for member, (values, dimensions) in zip(cell.members, loaded, strict=True):
        own = given
        if own and not is_stated and len(own) > values.ndim and own[0] == "sample":
            own = own[1:]  # the members themselves are the first axis
        stack, layout = _arranged(member, values, dimensions, own, transpose, is_member=True)
        stacks.append(stack)
    named = ",".join(layout)
    note(f"read the members as draws, each {_spelt(layout, transpose)}")
    may_be_sensors = not is_stated and (not given or given[0] == "sensor")
    if may_be_sensors and 1 in stacks[0].shape[1:]:
        caution(
            f"each member of {cell.label} was read as draws of "
            f"{describe_shape(stacks[0].shape[1:])}; confirm it with "
            f"{flag('axes', f'members=sample,{named}')}, or use members=sensor,{named} if each "
            "is a sensor"
        )
    return stacks


def _split_spare_name(cell: Variable, given: list[str]) -> tuple[str | None, list[str]]:
    """With one name more than a member has axes, take the first as that of the members."""
    first, *rest = given
    if len(given) < len(cell.shape):
        return None, given
    if first != "sensor" and "sample" in (first, given[-1]):
        return None, given  # as in antenna,sensor,sample, where the members are the draws
    # MATLAB drops a last axis of 1, so the names also fit members that are one draw each.
    fits_draws = given[-1] == "sample" and len(given) == len(cell.shape)
    if fits_draws and len({member.shape for member in cell.members}) > 1:
        return None, given
    if fits_draws:
        as_sensors = ",".join(given)
        as_draws = ",".join(given[:-1])
        caution(
            f"the members of {cell.label} were read as sensors, but could be draws; for sensors, "
            f"use {flag('axes', f'members={as_sensors}')}, and for draws, members=sample,{as_draws}"
        )
    return first, rest


def _arranged(
    variable: Variable,
    values: np.ndarray,
    dimensions: Sequence[str],
    given: list[str] | None,
    transpose: bool,
    is_member: bool,
) -> tuple[np.ndarray, list[str]]:
    """One array as a stack of draws, and its axes: the user's, the file's or the usual ones."""
    layout = given or stored_axes.stated(dimensions, values)
    if layout is None:
        shape = values.shape
        is_nested = variable.matlab and re.search(r"[.{]", variable.name) is not None
        if values.ndim > 3 or (is_nested and values.ndim == 3):
            values = values.squeeze()
        if values.ndim == 3 and (is_member or len(shape) > 3):
            raise stored_axes.unnamed(variable.label, shape)
        layout = stored_axes.assumed(variable.label, values, variable.matlab)
        stored_axes.check_rows(dimensions if values.ndim == 2 else (), transpose)
    return stored_axes.arrange(variable.label, values, layout), layout


def _spelt(layout: list[str], transpose: bool) -> str:
    """The axes as --axes would name them, after any swap of antennas and sensors."""
    swapped = {"antenna": "sensor", "sensor": "antenna"} if transpose else {}
    return ",".join(swapped.get(name, name) for name in layout)
