"""Read channels, positions and noise as people save them, and save gains.

Every bad file raises a `ValueError` of one line that names the file, the place and the cure.
"""

from wsncore.files.gains import FORMAT_VERSION, check_gains_path, load_gains, save_gains
from wsncore.files.guards import MAX_ENTRIES, MAX_TEXT_BYTES
from wsncore.files.inputs import load_channel, load_noise, load_positions, noise_from

__all__ = [
    "FORMAT_VERSION",
    "MAX_ENTRIES",
    "MAX_TEXT_BYTES",
    "check_gains_path",
    "load_channel",
    "load_gains",
    "load_noise",
    "load_positions",
    "noise_from",
    "save_gains",
]
