"""Find the coordinates of nodes in a table or an array, and their ids."""

import numpy as np

from wsnlab.files import columns, names, spelling
from wsnlab.files.guards import (
    FileProblem,
    caution,
    check_finite,
    describe_shape,
    flag,
    note,
    quote,
)
from wsnlab.files.table import FOR_LINKS, Table

Labels = list[int | str]
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3  # WGS 84, in metres
_SAY_WHICH = f"list the coordinates with {flag('columns', 'X,Y')}"
_LINKS_OR_POSITIONS = f"{FOR_LINKS}, and for positions, {_SAY_WHICH}"


def from_table(table: Table) -> tuple[np.ndarray, Labels | None]:
    """Read the coordinates that the user or the header names or, failing both, all but the ids."""
    coordinates = _listed_coordinates(table) if table.picked else _named_coordinates(table)
    if coordinates:
        positions = _checked("the table", table.numbers(coordinates))
    else:
        coordinates, positions = _unnamed_coordinates(table)
    in_degrees = [names.role(table.name(at)) for at in coordinates[:2]] == ["lat", "lon"]

    ids = _id_columns(table, coordinates)
    distinct = next((at for at in ids if _are_distinct(table, [at])), None)
    columns.account_for(table, coordinates, [] if distinct is None else [distinct])
    if in_degrees:
        note("read degrees as metres east and north of the nodes' centre")
        positions = _in_metres(positions)
    if distinct is not None:
        return positions, _labels(table, distinct)
    if not table.picked or table.renamed.intersection(ids):
        _warn_if_ids_repeat(table, ids)
    return positions, None


def from_array(label: str, values: np.ndarray) -> np.ndarray:
    """Read an array with one row per node."""
    positions = _checked(label, values)
    note(f"read {len(positions):,} nodes, with {positions.shape[1]} coordinates each")
    if positions.shape[1] == 3 and _first_column_counts(positions):
        raise FileProblem(f"column 1 of {label} could be ids; {_ids_or_not(3)}")
    _warn_if_edges_or_degrees(positions, positions)
    return positions


def one_row_per_node(values: np.ndarray) -> np.ndarray:
    """Transpose an array that is clearly wide, and so has one column per node."""
    if values.ndim == 2 and len(values) in (2, 3) and values.shape[1] > 4:
        note(f"read the {describe_shape(values.shape)} array as one column per node")
        return values.T
    return values


def _listed_coordinates(table: Table) -> list[int]:
    """The user's columns in their order, without one of ids, and with a latitude first."""
    coordinates = list(table.picked)
    if len(coordinates) > 2:
        coordinates = [at for at in coordinates if not _is_named_id(table, at)]
    if len(coordinates) not in (2, 3):
        raise FileProblem(
            f"{table.listed(table.picked)} cannot be the coordinates; list two or three columns, "
            f"and perhaps the ids, as in {flag('columns', 'id=1,2,3')}"
        )
    roles = [names.role(table.name(at)) for at in coordinates]
    if "lat" in roles and "lon" in roles:
        degrees = [coordinates[roles.index(role)] for role in ("lat", "lon")]
        return degrees + [at for at in coordinates if at not in degrees]
    return coordinates


def _is_named_id(table: Table, column: int) -> bool:
    name = table.name(column)
    return len(name) > 1 and names.role(name) == "id"  # a lone n may stand for north


def _named_coordinates(table: Table) -> list[int]:
    header = table.header or []
    return _named_axes(header, "x", "y") or _named_axes(header, "lat", "lon")


def _unnamed_coordinates(table: Table) -> tuple[list[int], np.ndarray]:
    """The columns that are left without labels and row numbers, and their values."""
    if table.is_list:
        raise FileProblem(f"this is a list of links, not of positions; {FOR_LINKS}")
    kept = columns.data_columns(table)
    values = table.numbers(kept)
    if len(kept) == table.width in (3, 4) and _starts_with_ids(table, values):
        del kept[0]
    positions = _checked("the table", values[:, -len(kept) :])
    _warn_if_edges_or_degrees(values.real, positions)
    return kept, positions


def _id_columns(table: Table, coordinates: list[int]) -> list[int]:
    """The columns that may name the nodes, the likeliest first."""
    named = [at for at, name in enumerate(table.header or []) if names.role(name) == "id"]
    named.sort(key=lambda at: at not in table.picked)
    return [at for at in dict.fromkeys([*named, 0]) if at not in coordinates]


def _labels(table: Table, column: int) -> Labels:
    return [spelling.as_id(cell) for cell in table.column(column)]


def _are_distinct(table: Table, ids: list[int]) -> bool:
    rows = zip(*(_labels(table, at) for at in ids), strict=True)
    return len(set(rows)) == len(table.line_numbers)


def _warn_if_ids_repeat(table: Table, candidates: list[int]) -> None:
    """Warn if rows share an id, as they do in a record of nodes that move."""
    ids = [at for at in candidates if table.header is None or _is_named_id(table, at)]
    if not ids or _are_distinct(table, ids):
        return
    seen = set()
    for row, label in enumerate(_labels(table, ids[0])):
        if label in seen and label != "":
            return caution(
                f"{table.place(row, ids[0])}: the id {label!r} repeats, but each row was read as "
                f"a node of its own; keep one row per node or, if that is so, {_SAY_WHICH}"
            )
        seen.add(label)


def _ids_or_not(width: int) -> str:
    as_ids = flag("columns", f"id=1,2:{width}")
    return f"for ids, use {as_ids}, and for coordinates, --columns 1:3"


def _checked(label: str, values: np.ndarray) -> np.ndarray:
    if values.ndim != 2 or values.shape[1] not in (2, 3):
        pick = f", or {_SAY_WHICH}" if values.ndim == 2 and values.shape[1] > 3 else ""
        is_square = values.ndim == 2 and len(values) == values.shape[1]
        raise FileProblem(
            f"{label} is {describe_shape(values.shape)}; save one row of 2 or 3 coordinates per "
            f"node{pick}{f'; {FOR_LINKS}' if is_square else ''}"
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
            raise FileProblem(f"{' and '.join(rivals[:3])} could each be {axis}; {_SAY_WHICH}")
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
        raise FileProblem(
            f"column 1 ({start}, ...) could be ids or coordinates; add a header such as id,x,y "
            f"or x,y,z, or, {_ids_or_not(table.width)}"
        )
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
        caution(
            "these lengths lie as close together as degrees do; for degrees, name the columns as "
            f"in --columns lat=1,lon=2, and for lengths, {_SAY_WHICH}"
        )
