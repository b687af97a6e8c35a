"""The words by which files and labelled arrays name the axes of a channel."""

import re
from collections.abc import Hashable, Sequence

_COUNTING = {"id", "ids", "index", "idx", "no", "nr", "num", "number"}
ID_WORDS = _COUNTING | {"name", "label", "mac", "nodeid", "moteid", "sensorid"}
# The first match wins, so a tx_antenna is a sensor, and an rx_node is an antenna.
_AXES = [
    ("antenna", "rx receiver ap bs dst dest destination to target"),
    ("sensor", "tx transmitter sender ue user src source from"),
    ("antenna", "antenna ant row"),
    ("sensor", "sensor node mote device col column"),
    ("sample", "sample draw realization realisation trial snapshot frame packet slot batch"),
    ("sample", "subcarrier tone freq frequency hz khz mhz ghz time timestamp datetime date"),
    ("part", "part complex ri reim iq"),
]
_AXIS_OF = {word + s: axis for axis, row in _AXES for word in row.split() for s in ("", "s")}
_BESIDE_AN_AXIS = ID_WORDS | {"n", "s", "ms", "us", "ns", "sec", "seconds", "utc", "step"}


def words(name: str) -> list[str]:
    """Split `H1_real`, `posX` or `x (m)` into lower-case words and numbers."""
    name = re.sub(r"(dBm?|[kMG]?Hz)(?![a-z])", lambda unit: f" {unit[0].lower()} ", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("°", " deg"))
    return re.findall(r"[^\W\d_]+|\d+", name.lower())


def axis(name: str) -> str | None:
    """The axis that the name counts along: "antenna", "sensor", "sample", "part" or None."""
    parts = set(words(name))
    if not parts <= _AXIS_OF.keys() | _BESIDE_AN_AXIS:
        return None  # such as tx_power, or sensor1
    return next((axis for word, axis in _AXIS_OF.items() if word in parts), None)


def sensors_come_first(dimensions: Sequence[Hashable]) -> bool:
    """Tell from the names of a matrix's two axes whether it is sensors by antennas.

    Parameters
    ----------
    dimensions : sequence of hashable
        The name of each axis, such as an xarray's `dims`.

    Returns
    -------
    bool
        True if the first name contains "sensor" or the last "antenna". Otherwise True if the
        first counts sensors (`tx`, `ue`) or the last antennas (`rx`, `ap`), and the other name
        does not contradict it. False unless there are two names.

    Examples
    --------
    >>> from wsncore.axis_names import sensors_come_first
    >>> sensors_come_first(("tx", "rx")), sensors_come_first(("ap", "ue"))
    (True, False)
    """
    if len(dimensions) != 2:
        return False
    first, last = map(str, dimensions)
    if "sensor" in first.lower() or "antenna" in last.lower():
        return True
    rows = axis(first)
    columns = axis(last)
    return rows != columns and (rows == "sensor" or columns == "antenna")
