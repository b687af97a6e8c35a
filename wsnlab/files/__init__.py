"""Read channels, positions, links and noise as people save them, and save gains.

Every bad file raises a `ValueError` of one line that names the file, the place and the cure.
A file that could be meant in two ways is read in one, with a `FileWarning` that gives the other.
The arguments `columns`, `unit` and `axes` say what would otherwise be guessed. What was read and
what was skipped is logged to `wsnlab.files`, at the level INFO.
"""

from typing import TYPE_CHECKING

from wsncore import moved
from wsnlab.files.gains import FORMAT_VERSION, check_gains_path, load_gains, save_gains
from wsnlab.files.guards import MAX_ENTRIES, MAX_TEXT_BYTES, FileWarning
from wsnlab.files.inputs import (
    labelled_channels,
    labelled_links,
    labelled_positions,
    load_channel,
    load_channels,
    load_links,
    load_noise,
    load_positions,
    noise_from,
)

if not TYPE_CHECKING:
    __getattr__ = moved.attributes_of(__name__, "wsncore.files")

__all__ = [
    "FORMAT_VERSION",
    "MAX_ENTRIES",
    "MAX_TEXT_BYTES",
    "FileWarning",
    "check_gains_path",
    "labelled_channels",
    "labelled_links",
    "labelled_positions",
    "load_channel",
    "load_channels",
    "load_gains",
    "load_links",
    "load_noise",
    "load_positions",
    "noise_from",
    "save_gains",
]
