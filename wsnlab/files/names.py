"""What the name of a column says about it."""

import re

from wsncore.axis_names import ID_WORDS, axis, words

DECIBELS, DEGREES = {"db", "dbm"}, {"deg", "degree", "degrees"}
ANGLES = DEGREES | {"rad", "radians"}
_UNITS = DECIBELS | ANGLES | {"lin", "linear"}
_ROLES = {
    "real": {"re", "real"},
    "imag": {"im", "imag", "imaginary"},
    "lat": {"lat", "latitude"},
    "lon": {"lon", "long", "lng", "longitude"},
    "phase": {"phase", "angle", "arg"} | ANGLES,
    "magnitude": {"abs", "mag", "magnitude", "amp", "amplitude", "rssi", "rss"} | DECIBELS,
    "x": {"x", "xpos", "posx", "xcoord", "xloc", "east", "easting"},
    "y": {"y", "ypos", "posy", "ycoord", "yloc", "north", "northing"},
    "z": {"z", "zpos", "posz", "zcoord", "zloc"},
    "height": {"height", "alt", "altitude", "elevation"},
    "note": {"note", "notes", "comment", "comments", "remark", "remarks", "description"},
}
_NOT_A_LEVEL = {"var", "variance", "std", "sd", "sigma", "lin", "linear", "mw"}  # as in rssi_var
_TICKS = re.compile(r"[tf]([ _(\[]+[mµun]?s[)\]]?|[ _(\[]+\w?Hz[)\]]?)?")  # t, f (GHz)
_PART_WORDS = _UNITS.union(*(_ROLES[part] for part in ("real", "imag", "magnitude", "phase")))


def role(name: str) -> str | None:
    """Return "id", "sample", a key of `_ROLES`, or None for a name that says nothing."""
    parts = words(name)
    if axis(name) == "sample" or _TICKS.fullmatch(name):
        return "sample"
    if set(parts) <= ID_WORDS or parts[-1] == "id" or axis(name) in ("antenna", "sensor"):
        return "id"
    if parts in (["i"], ["n"]) or parts[:2] == ["unnamed", "0"]:
        return "id"
    if _NOT_A_LEVEL.intersection(parts):
        parts = [word for word in parts if word not in ("rssi", "rss")]
    return next((role for role, known in _ROLES.items() if known.intersection(parts)), None)


def may_be_a_sensor(name: str) -> bool:
    """Whether a name of ids or ticks, such as `source` or `tone`, could also be one of data."""
    usual = {"row", "node", "mote", "sensor", "antenna", "ant", "rx", "tx"}
    return axis(name) is not None and (ID_WORDS | usual).isdisjoint(words(name))


def in_decibels(name: str) -> bool:
    """Whether the name says that its column holds levels in dB."""
    return not (DECIBELS | {"rssi", "rss"}).isdisjoint(words(name))


def stem(name: str) -> tuple[str, ...]:
    """What the two columns of one complex number have in common."""
    return tuple(word for word in words(name) if word not in _PART_WORDS)


def are_units(row: list[str]) -> bool:
    """Whether every cell is a unit or blank, as in a line of units below a header."""
    unit = r"[-–/ ]*|[(\[].*[)\]]|[kcmµun]?[mvwas]|[kmg]?hz|a\.?u\.?|°|" + "|".join(_UNITS)
    return all(re.fullmatch(unit, cell, re.IGNORECASE) for cell in row)


def with_units(header: list[str], units: list[str]) -> list[str]:
    """Join to their names those units that change how a number is read."""
    pairs = zip(header, units + [""] * len(header), strict=False)
    return [f"{name} {unit}" if _UNITS & set(words(unit)) else name for name, unit in pairs]


def spelt_out(names: list[str]) -> list[str]:
    """Rename a leading i,j or m,n as axes, and I and Q as parts. Without a Q, `i` is an index."""
    letters = [name.lower() for name in names]
    if letters[:2] in (["i", "j"], ["m", "n"]) and len(names) < 5:
        return spelt_out(["row", "column", *names[2:]])
    if {"j", "p"} <= set(letters) or not any(re.fullmatch(r"q[_ ]?\d*", n) for n in letters):
        return names
    parts = {"i": "real ", "q": "imag "}
    return [re.sub(r"(?i)^[iq](?=[_ ]?\d*$)", lambda m: parts[m[0].lower()], n) for n in names]


def is_series(names: list[str]) -> bool:
    """Whether the names differ only by a number, as s1, s2, s3 do."""
    return len({re.sub(r"\d+", "0", name) for name in names}) == 1
