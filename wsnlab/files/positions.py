"""Find the coordinates of nodes in a table or an array, and their ids."""

import numpy as np

from wsnlab.files import columns, names, spelling
from wsnlab.files.guards import FileProblem, caution, check_finite, describe_shape, note, quote
from wsnlab.files.table import FOR_LINKS, Table

Labels = list[int | str]
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3  # WGS 84, in metres
_NAME_THE_AXES = "add a header such as id,x,y or x,y,z or id,lat,lon"
_LINKS_OR_POSITIONS = f"{FOR_LINKS}, and for positions, {_NAME_THE_AXES}"


def from_table(table: Table) -> tuple[np.ndarray, Labels | None]:
    """Read the columns that a header names as coordinates or, without those, all but the ids."""
    roles = [names.role(name) for name in table.header or []]
    kept = columns.without_labels(table)
    if named := _named_axes(table.header or [], "x", "y"):
        positions = _checked("the table", table.numbers(named))
    elif named := _named_axes(table.header or [], "lat", "lon"):
        positions = _in_metres(_checked("the table", table.numbers(named)))
    elif {"antenna", "sensor"} <= columns.key_columns(table).keys():
        raise FileProblem(f"this is a list of links, not of positions; {FOR_LINKS}")
    else:
        values = table.numbers(kept)
        if len(kept) == table.width in (3, 4) and _starts_with_ids(table, values):
            del kept[0]
        positions = _checked("the table", values[:, -len(kept) :])
        _warn_if_edges_or_degrees(values.real, positions)
    if table.header and len(named or kept) < table.width:
        note(f"read {table.listed(named or kept)}, of {table.width} columns")
    ids = [at for at, role in enumerate(roles) if role == "id"]
    if 0 not in (named or kept):
        ids.append(0)
    labels = ([spelling.as_id(cell) for cell in table.column(at)] for at in ids)
    return positions, next((each for each in labels if len(set(each)) == len(each)), None)


def from_array(label: str, values: np.ndarray) -> np.ndarray:
    """Read an array with one row per node or, if it is clearly wide, one column per node."""
    is_wide = values.ndim == 2 and len(values) in (2, 3) and values.shape[1] > 4
    positions = _checked(label, values.T if is_wide else values)
    if positions.shape[1] == 3 and _first_column_counts(positions):
        raise FileProblem(f"column 1 of {label} could be ids; drop it, or save a table of x,y,z")
    _warn_if_edges_or_degrees(positions, positions)
    return positions


def _checked(label: str, values: np.ndarray) -> np.ndarray:
    if values.ndim != 2 or values.shape[1] not in (2, 3):
        header = ", or name the columns x, y and z in a header" if label == "the table" else ""
        is_square = values.ndim == 2 and len(values) == values.shape[1]
        raise FileProblem(
            f"{label} is {describe_shape(values.shape)}; save one row of 2 or 3 coordinates per "
            f"node{header}{f'; {FOR_LINKS}' if is_square else ''}"
        )
    check_finite(label, values)
    if values.imag.any():
        row = np.flatnonzero(values.imag.any(axis=1))[0] + 1
        raise FileProblem(f"node {row} of {label} is complex; save x and y as real columns")
    return np.ascontiguousarray(values.real)


def _named_axes(header: list[str], first: str, second: str) -> list[int]:
    roles = [names.role(name) for name in header]
    if first not in roles or second not in roles:
        return []
    axes = [first, second, *[role for role in ("z", "height") if role in roles][:1]]
    for axis in axes:
        if roles.count(axis) > 1:
            rivals = [quote(name) for name in header if names.role(name) == axis]
            raise FileProblem(f"{' and '.join(rivals[:3])} could each be {axis}; keep one of them")
    return [roles.index(axis) for axis in axes]


def _in_metres(degrees: np.ndarray) -> np.ndarray:
    """Latitude and longitude as east and north, on the plane that touches the nodes' centre."""
    for node in np.flatnonzero((np.abs(degrees[:, :2]) > [90, 360]).any(axis=1)):
        raise FileProblem(f"node {node + 1} is not on the globe; give decimal degrees, or x and y")
    lat, lon = np.radians(degrees[:, :2].T)
    up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    points = radius[:, None] * up * [1, 1, 1 - _ECCENTRICITY_SQUARED]
    centre = up.mean(axis=0) / np.linalg.norm(up.mean(axis=0))
    if (up @ centre).min() < 0.99:
        caution("the nodes span over 900 km from their centre, so a flat map shortens distances")
    bearing = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(bearing), np.cos(bearing), 0])
    flat = (points - points.mean(axis=0)) @ np.column_stack([east, np.cross(centre, east)])
    return np.column_stack([flat, degrees[:, 2:]])


def _starts_with_ids(table: Table, values: np.ndarray) -> bool:
    first = values[:, 0]
    if not np.array_equal(first, np.abs(first.real).round()) or len(set(first)) < len(first):
        return False
    written_as_ids = all(map(spelling.is_whole, table.column(0)))
    counts = _first_column_counts(values)
    if counts and (written_as_ids or table.width == 4):
        return True
    if written_as_ids or counts:
        start = ", ".join(table.column(0)[:3])
        raise FileProblem(f"column 1 ({start}, ...) could be ids or coordinates; {_NAME_THE_AXES}")
    return False


def _first_column_counts(values: np.ndarray) -> bool:
    """Whether the first column counts from 0 or 1, and is not the x of nodes along a line."""
    first, others = values[:, 0], values[:, 1:]
    counts = first[0] in (0, 1) and bool((np.diff(first) == 1).all())
    varying = int((others != others[0]).any(axis=0).sum())
    return counts and (values.shape[1] == 4 or (len(first) > 2 and varying == 2))


def _warn_if_edges_or_degrees(stored: np.ndarray, positions: np.ndarray) -> None:
    ends, flat = stored[:, :2], positions[:, :2]
    if len(ends) < 3:
        return
    count, loops = len(np.unique(ends)), ends[:, 0] == ends[:, 1]
    are_ids = np.array_equal(ends, np.abs(ends).round()) and count <= len(ends) + 1
    # Most nodes link to themselves with one value, such as a distance of 0, that few others have.
    own, rest = stored[loops, 2:], stored[~loops, 2:]
    is_marked = len(set(own.flat)) == 1 and 2 * np.isin(rest, own).sum() < len(rest)
    if are_ids and is_marked and 2 * len(own) > max(count, 2):
        raise FileProblem(f"this looks like a list of links; {_LINKS_OR_POSITIONS}")
    is_grid = loops.any() and len(set(ends[:, 0])) * len(set(ends[:, 1])) <= len(ends)
    if are_ids and not is_grid and np.intersect1d(*ends.T).size:
        caution(f"the positions look like the ends of edges; {_LINKS_OR_POSITIONS}")
    elif np.abs(flat).max() <= 180 and np.ptp(flat, axis=0).max() < np.abs(flat).max() / 50:
        caution(f"these lengths lie as close together as degrees do; to be sure, {_NAME_THE_AXES}")
