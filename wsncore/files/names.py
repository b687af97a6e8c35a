"""What the name of a column says about it."""

import re

_ID_WORDS = {
    *("id", "ids", "index", "idx", "no", "nr", "num", "number", "row", "name", "label", "mac"),
    *("node", "mote", "sensor", "antenna", "ant", "rx", "tx", "nodeid", "moteid", "sensorid"),
}
_ROLES = {
    "real": {"re", "real"},
    "imag": {"im", "imag", "imaginary"},
    "polar": {"abs", "mag", "magnitude", "amp", "amplitude", "phase", "angle", "arg", "db"},
    "degrees": {"lat", "latitude", "lon", "long", "lng", "longitude"},
    "x": {"x", "xpos", "posx", "xcoord", "xloc", "east", "easting"},
    "y": {"y", "ypos", "posy", "ycoord", "yloc", "north", "northing"},
    "z": {"z", "zpos", "posz", "zcoord", "zloc"},
    "height": {"height", "alt", "altitude", "elevation"},
}


def words(name: str) -> list[str]:
    """Split `H1_real`, `posX` or `x (m)` into lower-case words and numbers."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def role(name: str) -> str | None:
    """Return "id", a key of `_ROLES`, or None for a name that says nothing."""
    parts = words(name)
    if set(parts) <= _ID_WORDS or parts[-1] == "id" or parts in (["i"], ["n"], ["unnamed", "0"]):
        return "id"
    return next((role for role, known in _ROLES.items() if known.intersection(parts)), None)


def stem(name: str) -> tuple[str, ...]:
    """What the real and the imaginary column of one number have in common."""
    return tuple(word for word in words(name) if word not in _ROLES["real"] | _ROLES["imag"])


def spell_out_iq(names: list[str]) -> list[str]:
    """Rename I and Q columns as real and imaginary ones. Without a Q, `i` is an index."""
    if not any(re.fullmatch(r"q[_ ]?\d*", name, re.IGNORECASE) for name in names):
        return names
    parts = {"i": "real ", "q": "imag "}
    return [re.sub(r"(?i)^[iq](?=[_ ]?\d*$)", lambda m: parts[m[0].lower()], n) for n in names]


def is_series(names: list[str]) -> bool:
    """Whether the names differ only by a number, as s1, s2, s3 do."""
    return len({re.sub(r"\d+", "0", name) for name in names}) == 1
