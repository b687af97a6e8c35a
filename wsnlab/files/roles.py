"""Guess what a column is, from the header's names and from that column's own cells.

No function here sees the cells of another column, so a reading cannot change with them.
"""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wsncore.axis_names import axis, words
from wsnlab.files import names, spelling

_ENOUGH = 200  # cells that are enough to tell a column's kind
# In a header such as source,relay,sink these name one node each, and count nothing.
_ONE_NODE = {"source", "sender", "transmitter", "destination", "target", "receiver"}


class Header:
    """The names of a table's columns, and what they say when they are taken together."""

    def __init__(self, header: Sequence[str]):
        self.names = list(header)
        self.roles = [names.role(name) for name in header]

    @cached_property
    def is_list(self) -> bool:
        """Whether it names both ends of a link, so that each row is one entry."""
        return {"antenna", "sensor"} <= set(map(axis, self.names))

    @cached_property
    def is_polar(self) -> bool:
        """Whether it names both a magnitude and a phase."""
        return {"magnitude", "phase"} <= set(self.roles)

    @cached_property
    def is_lettered(self) -> bool:
        """Whether its names are neighbours in the alphabet, as f,g,h are."""
        if any(len(name) != 1 for name in self.names):
            return False
        return bool((np.diff(sorted(map(ord, self.names))) == 1).all())

    @cached_property
    def marks_its_data(self) -> bool:
        """Whether some names are clearly those of data, as s1, h or re are."""
        are_numbered = any(re.search(r"\d", name) or name == "h" for name in self.names)
        return are_numbered or not {"real", "magnitude"}.isdisjoint(self.roles)


def guess(header: Header, column: int, cells: list[str]) -> str | None:
    """The role that the column's name gives it, or None if its cells do not bear that out."""
    role = header.roles[column]
    name = header.names[column]
    if role is None:
        return None
    if role == "note":
        fits = not all(map(spelling.is_number, cells))
    elif spelling.are_complex(cells[:_ENOUGH]):
        fits = False
    elif role == "id":
        fits = spelling.are_ids(cells) and _are_labels(header, column, cells)
    elif role == "sample":
        fits = _are_ticks(header, column, cells)
    elif role == "phase":
        fits = header.is_polar or not set(words(name)) <= names.ANGLES
    elif role == "magnitude" and names.in_decibels(name):
        states_unit = not names.DECIBELS.isdisjoint(words(name))
        fits = states_unit or _are_levels(header, _numbers(cells))
    else:
        fits = True
    return role if fits else None


def shows_order(cells: list[str]) -> bool:
    """Whether the numbers are in order, repeat, or fill a grid, as ticks do and a channel not."""
    values = _numbers(cells)
    return _are_in_order(values) or _repeat(values) or _fill_a_grid(values)


def _are_labels(header: Header, column: int, cells: list[str]) -> bool:
    """Whether whole numbers under a name such as `id`, `n` or `source` label the rows."""
    name = header.names[column]
    if header.is_list:
        return True
    if len(name) == 1 and column > 0:
        return len(cells) > 1 and spelling.counts_from(cells, 0, 1)
    if name.lower() in _ONE_NODE and not header.marks_its_data:
        values = _numbers(cells)
        return _are_in_order(values) or _repeat(values)
    return True


def _are_ticks(header: Header, column: int, cells: list[str]) -> bool:
    """Whether real numbers under a name such as `time` or `f` say when, or at what frequency."""
    is_letter = len(header.names[column]) == 1
    values = _numbers(cells)
    if header.is_list:
        return True
    if is_letter and column > 0:
        return False
    if is_letter and all(len(name) == 1 for name in header.names):
        # Channels are often called f, g and h, and a few numbers are easily in order.
        is_long = len(values) > 3
        if is_long:
            return _are_in_order(values) or _fill_a_grid(values)
        return not header.is_lettered and _are_in_order(values) and bool((values >= 0).all())
    return bool((values >= 0).all()) or shows_order(cells)


def _are_levels(header: Header, values: np.ndarray) -> bool:
    """Whether numbers under the name `rssi` are in dB. Amplitudes are small, or positive."""
    if header.is_list or header.is_polar:
        values = -np.abs(values)  # some radios report the level without its sign
    if not len(values) or np.median(values) <= -3 or values.min() < -10:
        return True
    return bool((values <= 0).all() and (values == values.round()).all())


def _numbers(cells: list[str]) -> np.ndarray:
    return spelling.real_parts(cells[:_ENOUGH])


def _are_in_order(values: np.ndarray) -> bool:
    """Whether the values rise or fall. One step in seven may go back, as a late packet does."""
    steps = np.diff(values)
    if len(steps) < 2 and (values < 0).any():
        return False  # two values are easily in order
    allowed = len(steps) // 7
    rises = np.sum(steps < 0) <= allowed
    falls = np.sum(steps > 0) <= allowed and len(steps) > 2
    return bool(rises or falls)


def _repeat(values: np.ndarray) -> bool:
    return len(set(values)) < len(values)


def _fill_a_grid(values: np.ndarray) -> bool:
    """Whether the values are evenly spaced once sorted, as frequencies in FFT order are."""
    steps = np.diff(np.sort(values))
    if len(steps) < 2 or np.median(steps) == 0:
        return False
    return bool(np.isclose(steps, np.median(steps), rtol=0.02, atol=0).mean() >= 0.75)
