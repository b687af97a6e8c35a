"""Read a network's links from a matrix, a list of edges, a measured trace or a graph file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from wsncore.axis_names import axis, words
from wsnlab.files import columns, guards, names, parts, selection, spelling, text, units
from wsnlab.files.guards import FileProblem, caution, check_finite, describe_shape, flag, note
from wsnlab.files.parts import PICK
from wsnlab.files.positions import Labels
from wsnlab.files.selection import Stated
from wsnlab.files.table import Table

Links = tuple[sparse.csr_array, Labels | None]
_FORMS = (
    "save a square matrix with a zero diagonal, or a list such as src,dst,rssi or src,dst,h, or "
    f"list its columns, as in {flag('columns', 'src=1,dst=2,4')}"
)
_CHANNEL_WORDS = {"channel", "h", "weight", "w", "gain", "value"}


def from_array(label: str, values: np.ndarray, unit: str | None) -> Links:
    """Read an array as a square matrix of links, or else as one row per link."""
    if _is_matrix(values, unit):
        return _from_matrix(label, values, unit), None
    ends = values[:, :2] if values.ndim == 2 and values.shape[1] in (2, 3) else np.nan
    if not np.array_equal(ends, np.abs(ends).round()):
        raise FileProblem(f"{label} is {describe_shape(values.shape)}; {_FORMS}")
    return _from_list(replace(Table.of_array(label, values), unit=unit))


def from_table(table: Table) -> Links:
    """Read a table as a square matrix of links, or else as one row per link."""
    if table.is_list:
        return _from_list(table)
    kept = columns.data_columns(table)
    rows = len(table.line_numbers)
    complex_count = len(parts.complex_columns(table, kept))
    may_be_square = len(kept) in (rows, 2 * rows) and not 0 < complex_count < rows
    may_be_square &= all(table.roles[at] != "id" for at in kept)
    if table.picked and len(kept) <= 4 and all(map(table.are_ids, kept[:2])):
        # So few listed columns are those of a list, unless they have a matrix's zero diagonal.
        diagonal = [table.column(at)[row] for row, at in enumerate(kept[:rows])]
        may_be_square &= not spelling.real_parts(diagonal).any()
    if not may_be_square:
        return _from_list(table)

    # A stated unit applies to the links alone, and not to the marks of those that are absent.
    as_typed = table
    if units.is_logarithmic(table.unit):
        as_typed = replace(table, unit=units.LINEAR, gaps=True)
    values = parts.joined(as_typed, kept)
    if not _is_matrix(values, table.unit):
        return _from_list(table)
    has_labels = 0 not in kept
    columns.account_for(table, kept, [0] if has_labels else [])
    parts.explain(as_typed, kept)
    labels = [spelling.as_id(cell) for cell in table.column(0)] if has_labels else None
    return _from_matrix("the table", values, table.unit), labels


def from_graph(path: Path, stated: Stated) -> Links | None:
    """Read GraphML or GML, or return None for other text."""
    content = text.decode(path)
    kind = next((k for k, mark in text.GRAPHS.items() if re.search(mark, content[:5000], re.M)), 0)
    if not kind:
        return None
    import networkx as nx

    guards.check_size("the graph", (content.count("<") + content.count("["),))
    graph = nx.read_graphml(path) if kind == "graphml" else nx.parse_gml(content, label="id")
    if not graph.number_of_edges():
        raise FileProblem("the graph has no edges; save it again with its links")
    place = {node: at for at, node in enumerate(graph)}
    default = graph.graph.get("edge_default", {})
    edges = [(place[a], place[b], default | data) for a, b, data in graph.edges(data=True)]
    keys = [key for key in dict.fromkeys(k for *_, data in edges for k in data) if key != "id"]
    rows = [(a, b, *(data.get(key, "") for key in keys)) for a, b, data in edges]
    header = ["from", "to", *keys]
    table = Table(
        [str(cell) for row in rows for cell in row],
        len(header),
        range(1, len(edges) + 1),
        header=header,
        titles=tuple(header),
        row_name="edge",
    )
    direction = "directed" if graph.is_directed() else "undirected"
    note(f"read {len(graph):,} nodes and {len(edges):,} {direction} edges")
    table = selection.apply(table, stated)
    ends, values = _edges(table, [0, 1])
    at = np.array(table.ids(0, 1)[0])[ends]
    labels = [str(graph.nodes[node].get("label", node)) for node in graph]
    labels = labels if len(set(labels)) == len(labels) else list(map(str, graph))
    links = _matrix(at, values, len(graph), mirror=not graph.is_directed())
    return _cleaned(links, table.unit), list(map(spelling.as_id, labels))


def _is_matrix(values: np.ndarray, unit: str | None) -> bool:
    """Whether the array is square. A small one could list edges, so its diagonal must be zero."""
    if values.ndim != 2 or not len(values) == values.shape[1] > 1:
        return False
    diagonal = values.diagonal()
    if units.is_logarithmic(unit):
        diagonal = diagonal[np.isfinite(diagonal)]
    return len(values) > 3 or not diagonal.any()


def _from_matrix(label: str, values: np.ndarray, unit: str | None) -> sparse.csr_array:
    note(f"read a {describe_shape(values.shape)} matrix, with a row for each receiver")
    if unit and units.is_logarithmic(unit):
        note(f"read the links as {units.describe(unit)}")
        is_absent = (values == 0) | ~np.isfinite(values)
        if count := int(is_absent.sum() - is_absent.diagonal().sum()):
            note(f"skipped {count:,} entries that are 0, missing or infinite, as absent links")
        values = np.where(is_absent, 0, units.to_linear(label, values, unit))
    check_finite(label, values)
    return _cleaned(sparse.coo_array(values), unit)


def _from_list(table: Table) -> Links:
    pair = _end_columns(table)
    labels, listed = table.ids(*pair)
    ends, values = _edges(table, pair)
    directed = set(zip(*listed.tolist(), strict=True))
    has_levels = any(map(names.in_decibels, table.header or [])) or units.is_logarithmic(table.unit)
    is_trace = has_levels and "antenna" in table.keys
    mirror = not is_trace and not any((b, a) in directed for a, b in directed if a != b)
    if mirror:
        note("read each link as going both ways, since none is listed in both")
    return _cleaned(_matrix(ends, values, len(labels), mirror), table.unit), labels


def _end_columns(table: Table) -> list[int]:
    """The columns of the sender and of the receiver."""
    if table.is_list:
        return [table.keys["sensor"][0], table.keys["antenna"][0]]
    others = [at for at in range(table.width) if at not in table.keys.get("sample", [])]
    picked = list(table.picked)
    lists_ends = len(picked) > 1 and parts.complex_columns(table, picked) != picked
    if not lists_ends:
        _refuse_rows_of_another_kind(table)
    pair = picked[:2] if lists_ends else [at for at in others if at not in picked][:2]
    is_too_wide = table.header is None and table.width > 3 and not picked
    if len(pair) < 2 or not all(map(table.are_ids, pair)) or is_too_wide:
        raise FileProblem(f"the table is {len(table.line_numbers)} x {table.width}; {_FORMS}")
    return pair


def _refuse_rows_of_another_kind(table: Table) -> None:
    """Refuse a list whose header names both ends, if only one of them holds ids throughout."""
    counted = [axis(name) for name in table.header or []]
    if "sensor" not in counted or "antenna" not in counted:
        return
    named = [counted.index("sensor"), counted.index("antenna")]
    spoilt = [at for at in named if not table.are_ids(at)]
    if len(spoilt) == 1:
        cells = table.column(spoilt[0])
        row = next(row for row, cell in enumerate(cells) if not spelling.is_id(cell))
        raise FileProblem(
            f"{table.place(row, spoilt[0])}: {guards.quote(cells[row])} is not the id of a node; "
            "delete the rows that are not links, or name the columns of the two ends, as in "
            f"{flag('columns', 'src=1,dst=2,3')}"
        )


def _edges(table: Table, pair: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Each link's two ends, as indices into the sorted ids, and its mean over repeats."""
    chosen = _channel_columns(table, pair)
    columns.account_for(table, chosen, pair)
    ends, link = np.unique(table.ids(*pair)[1], axis=1, return_inverse=True)
    link = link.ravel()
    if len(link) > ends.shape[1]:
        note(f"averaged the repeats of a link: {len(link):,} rows gave {ends.shape[1]:,}")
    if not chosen:
        if units.is_logarithmic(table.unit):
            raise FileProblem(f"no column was found to hold the levels; {PICK}")
        note("gave every link the channel 1")
        return ends, np.ones(ends.shape[1])
    values = parts.joined(replace(table, gaps=True), chosen)
    if values.shape[1] > 1:
        raise FileProblem(f"{table.listed(chosen)} could each be the channel; {PICK}")
    parts.explain(table, chosen)
    known = np.isfinite(values[:, 0])  # in a trace, a packet that was lost has no level
    if not known.any():
        raise FileProblem(f"column {chosen[0] + 1} holds no value; fill it in")
    if not known.all():
        lost = (table.line_numbers[row] for row in np.flatnonzero(~known).tolist())
        note(f"skipped {guards.describe_numbers(table.row_name, lost)}, without a value")
    repeats = np.bincount(link, known)
    if not repeats.all():
        place = table.place(int(repeats[link].argmin()), chosen[0])
        caution(f"{place}: links without a value were left out, {np.sum(repeats == 0)} in all")
    is_level = len(chosen) == 1 and parts.unit_of(table, chosen[0]) is not None
    sums = np.zeros(len(repeats), complex)
    # Levels are averaged in dB, which is the geometric mean of their amplitudes.
    np.add.at(sums, link[known], (np.log(values) if is_level else values)[known, 0])
    means = np.exp(sums.real / repeats) if is_level else sums / repeats
    return ends[:, repeats > 0], means[repeats > 0]


def _channel_columns(table: Table, pair: list[int]) -> list[int]:
    """The channel's columns: those listed, or complex numbers, or a level, or else a weight."""
    rest = [at for at in columns.data_columns(table) if at not in pair]
    if table.picked or table.header is None:
        return rest
    said = {at: set(words(table.name(at))) for at in rest}
    levels = [at for at in rest if names.role(table.name(at)) == "magnitude"]
    levels = [at for at in levels if not said[at] & {"tx", "txpower", "noise", "std"}]
    levels = [at for at in levels if said[at] & {"rssi", "rss"}] or levels
    # In a trace, a "channel" column of whole numbers gives the radio band, not a gain.
    channels = [at for at in rest if said[at] == {"channel"} and not table.are_ids(at)]
    weights = [at for at in rest if said[at] <= _CHANNEL_WORDS and said[at] != {"channel"}]
    found = parts.complex_columns(table, rest) or levels or channels or weights
    if rest and not found:
        caution(f"every link was given the channel 1: {table.listed(rest)} was not used; {PICK}")
    return found


def _matrix(ends: np.ndarray, values: np.ndarray, nodes: int, mirror: bool) -> sparse.coo_array:
    if mirror:
        ends = np.hstack([ends, ends[::-1]])
        values = np.tile(values, 2)
    return sparse.coo_array((values, (ends[1], ends[0])), (nodes, nodes))


def _cleaned(links: sparse.coo_array, unit: str | None) -> sparse.csr_array:
    """Drop self-loops and zeros and, with no stated unit, warn if the values may have another."""
    on_diagonal = links.row == links.col
    loops = on_diagonal & (links.data != 0)
    are_lengths = on_diagonal.any() and not links.data.imag.any() and links.data.real.max() > 1
    if loops.any():
        count = len(set(links.row[loops]))
        caution(f"links from a node to itself were left out, at {count} of the nodes")
    elif are_lengths and unit is None:
        caution(
            "the values are 0 from a node to itself, as distances are; list channels instead or, "
            f"if they are channels, use {flag('unit', units.LINEAR)}"
        )
    links.data[loops] = 0
    links.eliminate_zeros()
    if unit is None:
        units.warn_if_levels(links.data)
    return sparse.csr_array(links, dtype=complex)
