"""What the name of a column or of an axis says about it."""

import re

_COUNTING = {"id", "ids", "index", "idx", "no", "nr", "num", "number"}
_ID_WORDS = _COUNTING | {"name", "label", "mac", "nodeid", "moteid", "sensorid"}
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
_BESIDE_AN_AXIS = _ID_WORDS | {"n", "s", "ms", "us", "ns", "sec", "seconds", "utc", "step"}
DECIBELS, DEGREES, RADIANS = {"db", "dbm"}, {"deg", "degree", "degrees"}, {"rad", "radians"}
_UNITS = DECIBELS | DEGREES | RADIANS | {"lin", "linear"}
_ROLES = {
    "real": {"re", "real"},
    "imag": {"im", "imag", "imaginary"},
    "lat": {"lat", "latitude"},
    "lon": {"lon", "long", "lng", "longitude"},
    "phase": {"phase", "angle", "arg"} | DEGREES | RADIANS,
    "magnitude": {"abs", "mag", "magnitude", "amp", "amplitude", "rssi", "rss"} | DECIBELS,
    "x": {"x", "xpos", "posx", "xcoord", "xloc", "east", "easting"},
    "y": {"y", "ypos", "posy", "ycoord", "yloc", "north", "northing"},
    "z": {"z", "zpos", "posz", "zcoord", "zloc"},
    "height": {"height", "alt", "altitude", "elevation"},
    "note": {"note", "notes", "comment", "comments", "remark", "remarks", "description"},
}
PARTS = ("real", "imag", "magnitude", "phase")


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


def role(name: str) -> str | None:
    """Return "id", "sample", a key of `_ROLES`, or None for a name that says nothing."""
    parts = words(name)
    if axis(name) == "sample":
        return "sample"
    if set(parts) <= _ID_WORDS or parts[-1] == "id" or axis(name) in ("antenna", "sensor"):
        return "id"
    if parts in (["i"], ["n"]) or parts[:2] == ["unnamed", "0"]:
        return "id"
    return next((role for role, known in _ROLES.items() if known.intersection(parts)), None)


def in_decibels(name: str) -> bool:
    """Whether the name says that its column holds levels in dB."""
    return not (DECIBELS | {"rssi", "rss"}).isdisjoint(words(name))


def stem(name: str) -> tuple[str, ...]:
    """What the two columns of one complex number have in common."""
    part_words = _UNITS.union(*(_ROLES[part] for part in PARTS))
    return tuple(word for word in words(name) if word not in part_words)


def are_units(row: list[str]) -> bool:
    """Whether every cell is a unit or blank, as in a line of units below a header."""
    unit = r"[-–/ ]*|[(\[].*[)\]]|[kcmµun]?[mvwas]|[kmg]?hz|a\.?u\.?|°|" + "|".join(_UNITS)
    return all(re.fullmatch(unit, cell, re.IGNORECASE) for cell in row)


def with_units(header: list[str], units: list[str]) -> list[str]:
    """Join to their names those units that change how a number is read."""
    pairs = zip(header, units + [""] * len(header), strict=False)
    return [f"{name} {unit}" if _UNITS & set(words(unit)) else name for name, unit in pairs]


def spell_out_iq(names: list[str]) -> list[str]:
    """Rename I and Q columns as real and imaginary ones. Without a Q, `i` is an index."""
    if not any(re.fullmatch(r"q[_ ]?\d*", name, re.IGNORECASE) for name in names):
        return names
    parts = {"i": "real ", "q": "imag "}
    return [re.sub(r"(?i)^[iq](?=[_ ]?\d*$)", lambda m: parts[m[0].lower()], n) for n in names]


def spell_out_axes(names: list[str]) -> list[str]:
    """Rename the letters that, at the start of a header, stand for axes."""
    if [name.lower() for name in names[:2]] in (["i", "j"], ["m", "n"]) and len(names) < 5:
        return ["row", "column", *names[2:]]
    if len(names) > 1 and re.fullmatch(
        r"[tf]([ _(\[]+[mµun]?s[)\]]?|[ _(\[]+\w?Hz[)\]]?)?", names[0]
    ):
        return ["time" if names[0][0] == "t" else "frequency", *names[1:]]
    return names


def is_series(names: list[str]) -> bool:
    """Whether the names differ only by a number, as s1, s2, s3 do."""
    return len({re.sub(r"\d+", "0", name) for name in names}) == 1
