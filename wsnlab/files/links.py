"""Read a network's links from a matrix, a list of edges, a measured trace or a graph file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from wsnlab.files import columns, guards, names, spelling, text
from wsnlab.files.columns import PICK
from wsnlab.files.guards import FileProblem, caution, check_finite, describe_shape
from wsnlab.files.positions import Labels
from wsnlab.files.table import Table, read_table

Links = tuple[sparse.csr_array, Labels | None]
_FORMS = "save a square matrix with a zero diagonal, or a list such as src,dst,rssi or src,dst,h"
_CHANNEL_WORDS = {"channel", "h", "weight", "w", "gain", "value"}


def from_array(label: str, values: np.ndarray) -> Links:
    """Read an array as a square matrix of links, or else as one row per link."""
    rows, width = values.shape if values.ndim == 2 else (0, 0)
    # A 2 x 2 or 3 x 3 array could also list edges, so only a zero diagonal makes it a matrix.
    if rows == width > 1 and (width > 3 or not values.diagonal().any()):
        check_finite(label, values)
        return _cleaned(sparse.coo_array(values)), None
    ends = values[:, :2] if width in (2, 3) else np.nan
    if not np.array_equal(ends, np.abs(ends).round()):
        raise FileProblem(f"{label} is {describe_shape(values.shape)}; {_FORMS}")
    listed = [(int(a.real), int(b.real), *rest) for a, b, *rest in values.tolist()]
    return _from_list(read_table(text.lines_of_rows(listed), edges=True), None)


def from_table(table: Table, name: str | None) -> Links:
    """Read a table as a square matrix of links, or else as one row per link."""
    kept, rows = columns.without_labels(table), len(table.line_numbers)
    is_list = name or {"antenna", "sensor"} <= columns.key_columns(table).keys()
    if not is_list and len(columns.complex_columns(table, kept)) in (0, *range(rows, 2 * rows + 1)):
        values = columns.joined(table, kept) if len(kept) in (rows, 2 * rows) else np.empty((0, 0))
        if values.shape == (rows, rows) and (rows > 3 or not values.diagonal().any()):
            labels = None if 0 in kept else [spelling.as_id(cell) for cell in table.column(0)]
            return from_array("the table", values)[0], labels
    return _from_list(table, name)


def from_graph(path: Path, name: str | None) -> Links | None:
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
    listed = [str(cell) for row in rows for cell in row]
    numbers = list(range(1, len(edges) + 1))
    table = Table(listed, len(keys) + 2, ["from", "to", *keys], numbers, "\t", False, of_graph=True)
    ends, values = _edges(table, [0, 1], name)
    at = np.array(table.ids(0, 1)[0])[ends]
    labels = [str(graph.nodes[node].get("label", node)) for node in graph]
    labels = labels if len(set(labels)) == len(labels) else list(map(str, graph))
    links = _cleaned(_matrix(at, values, len(graph), mirror=not graph.is_directed()))
    return links, list(map(spelling.as_id, labels))


def _from_list(table: Table, name: str | None) -> Links:
    keys = columns.key_columns(table)
    pair = [at for at in range(table.width) if at not in keys.get("sample", [])][:2]
    if "antenna" in keys and "sensor" in keys:
        pair = [keys["sensor"][0], keys["antenna"][0]]
    if len(pair) < 2 or not all(map(table.are_ids, pair)) or (not table.header and table.width > 3):
        raise FileProblem(f"the table is {len(table.line_numbers)} x {table.width}; {_FORMS}")
    labels, listed = table.ids(*pair)
    ends, values = _edges(table, pair, name)
    directed = set(zip(*listed.tolist(), strict=True))
    is_trace = any(map(names.in_decibels, table.header or [])) and "antenna" in keys
    mirror = not is_trace and not any((b, a) in directed for a, b in directed if a != b)
    return _cleaned(_matrix(ends, values, len(labels), mirror)), labels


def _edges(table: Table, pair: list[int], name: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Each link's two ends, as indices into the sorted ids, and its mean over repeats."""
    chosen = columns.picked(table, name) if name else _channel_columns(table, pair)
    ends, link = np.unique(table.ids(*pair)[1], axis=1, return_inverse=True)
    if not chosen:
        return ends, np.ones(ends.shape[1])
    values = columns.joined(replace(table, gaps=True), chosen)
    if values.shape[1] > 1:
        raise FileProblem(f"{table.listed(chosen)} could each be the channel; {PICK}")
    known = np.isfinite(values[:, 0])  # in a trace, a packet that was lost has no level
    if not known.any():
        raise FileProblem(f"column {chosen[0] + 1} holds no value; fill it in")
    repeats = np.bincount(link.ravel(), known)
    if not repeats.all():
        place = table.place(int(repeats[link.ravel()].argmin()), chosen[0])
        caution(f"{place}: links without a value were left out, {np.sum(repeats == 0)} in all")
    is_level = len(chosen) == 1 and columns.is_level(table, chosen[0])
    sums = np.zeros(len(repeats), complex)
    # Levels are averaged in dB, which is the geometric mean of their amplitudes.
    np.add.at(sums, link.ravel()[known], (np.log(values) if is_level else values)[known, 0])
    means = np.exp(sums.real / repeats) if is_level else sums / repeats
    return ends[:, repeats > 0], means[repeats > 0]


def _channel_columns(table: Table, pair: list[int]) -> list[int]:
    """The columns that hold the channel: complex numbers, or else a level, or else a weight."""
    rest = [at for at in columns.without_labels(table) if at not in pair]
    if table.header is None:
        return rest
    words = {at: set(names.words(table.header[at])) for at in rest}
    levels = [at for at in rest if names.role(table.header[at]) == "magnitude"]
    levels = [at for at in levels if not words[at] & {"tx", "txpower", "noise", "std"}]
    levels = [at for at in levels if words[at] & {"rssi", "rss"}] or levels
    # In a trace, a "channel" column of whole numbers gives the radio band, not a gain.
    channels = [at for at in rest if words[at] == {"channel"} and not table.are_ids(at)]
    weights = [at for at in rest if words[at] <= _CHANNEL_WORDS and words[at] != {"channel"}]
    found = columns.complex_columns(table, rest) or levels or channels or weights
    if rest and not found:
        caution(f"every link was given the channel 1: {table.listed(rest)} was not used; {PICK}")
    return found


def _matrix(ends: np.ndarray, values: np.ndarray, nodes: int, mirror: bool) -> sparse.coo_array:
    if mirror:
        ends, values = np.hstack([ends, ends[::-1]]), np.tile(values, 2)
    return sparse.coo_array((values, (ends[1], ends[0])), (nodes, nodes))


def _cleaned(links: sparse.coo_array) -> sparse.csr_array:
    """Drop self-loops and zeros, and warn if the values look like levels in dB."""
    loops = (links.row == links.col) & (links.data != 0)
    if loops.any():
        count = len(set(links.row[loops]))
        caution(f"links from a node to itself were left out, at {count} of the nodes")
    elif (links.row == links.col).any() and not links.data.imag.any() and links.data.real.max() > 1:
        caution("the values are 0 from a node to itself, as distances are; list channels instead")
    links.data[loops] = 0
    links.eliminate_zeros()
    if links.nnz and not links.data.imag.any() and links.data.real.max() < -10:
        caution("the amplitudes look like levels in dB; if they are, list them as src,dst,rssi")
    return sparse.csr_array(links, dtype=complex)
