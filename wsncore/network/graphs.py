"""Link matrices: reading them, checking them, and building them from positions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from wsncore.validation import Array, as_numbers, as_positive

_NAMED = 8  # the most nodes that an error lists


def as_links(name: str, matrix: Any, labels: Sequence[Hashable] | None = None) -> sparse.csr_array:
    """Return a sparse copy of `matrix`, which must describe a connected undirected graph."""
    if not sparse.issparse(matrix):
        matrix = as_numbers(name, matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] < 2:
        raise ValueError(
            f"{name} has shape {matrix.shape}; pass a square matrix of 2 or more nodes"
        )
    links = sparse.csr_array(matrix, copy=True)
    links.sum_duplicates()
    links.eliminate_zeros()
    labels = range(links.shape[0]) if labels is None else labels
    if len(labels) != links.shape[0]:
        raise ValueError(f"labels has {len(labels)} entries; pass {links.shape[0]}, one per node")

    broken = np.flatnonzero(~np.isfinite(links.data))
    if len(broken):
        row = np.searchsorted(links.indptr, broken[0], side="right") - 1
        pair = [row, links.indices[broken[0]]]
        raise ValueError(f"{name} holds NaN or infinity between {name_nodes(pair, labels)}")
    if links.diagonal().any():
        looped = name_nodes(links.diagonal().nonzero()[0], labels)
        raise ValueError(f"{name} has a self-loop at {looped}; set the diagonal to zero")
    edges = pattern(links)
    if fault := one_way(edges, labels):
        raise ValueError(f"{name} has {fault}; add the return links, or use without_one_way(links)")
    if fault := disconnection(edges, labels):
        raise ValueError(f"{name}: {fault}; add links, or keep the nodes of largest_piece(links)")
    return links


def as_edges(adjacency: Any) -> sparse.csr_array:
    """Return the checked adjacency matrix of a matrix, or of a NetworkX graph, in its order."""
    if hasattr(adjacency, "adj"):
        import networkx as nx

        adjacency = nx.to_scipy_sparse_array(adjacency, weight=None)
    return pattern(as_links("adjacency", adjacency))


def pattern(links: sparse.csr_array) -> sparse.csr_array:
    """Return the adjacency matrix: a one for each link."""
    return sparse.csr_array((np.ones(links.nnz), links.indices, links.indptr), links.shape)


def without_one_way(links: Any) -> sparse.csr_array:
    """Drop each link that has no return link, since a `Network` needs both directions.

    Parameters
    ----------
    links : array_like or sparse array, shape (N, N)
        The entry [i, k] is the channel from node k to node i, or zero if there is no link.

    Returns
    -------
    scipy.sparse.csr_array, shape (N, N)
        The links that remain.

    Examples
    --------
    >>> import wsncore as wsn
    >>> wsn.without_one_way([[0, 2, 5], [3, 0, 0], [0, 0, 0]]).toarray().tolist()
    [[0, 2, 0], [3, 0, 0], [0, 0, 0]]
    """
    matrix = sparse.csr_array(links)
    return sparse.csr_array(matrix.multiply(matrix.T != 0))


def largest_piece(links: Any) -> Array:
    """Find the largest connected part of a graph, since a `Network` must be connected.

    Parameters
    ----------
    links : array_like or sparse array, shape (N, N)
        The entry [i, k] is the channel from node k to node i, or zero if there is no link.

    Returns
    -------
    ndarray of int
        The indices `kept` of its nodes, so that `links[kept][:, kept]` is that part.

    Examples
    --------
    >>> import wsncore as wsn
    >>> wsn.largest_piece([[0, 0, 1], [0, 0, 0], [1, 0, 0]]).tolist()
    [0, 2]
    """
    _, part_of = csgraph.connected_components(sparse.csr_array(links) != 0, directed=False)
    return np.flatnonzero(part_of == np.bincount(part_of).argmax())


def one_way(edges: sparse.csr_array, labels: Sequence[Hashable]) -> str | None:
    """Name the links that have no return link, if any."""
    senders, hearers = (edges < edges.T).nonzero()
    if not len(hearers):
        return None
    pairs = zip(hearers[:_NAMED], senders[:_NAMED], strict=True)
    named = ", ".join(f"node {labels[i]!r} hears node {labels[k]!r}" for i, k in pairs)
    count = "a one-way link" if len(hearers) == 1 else f"{len(hearers)} one-way links"
    more = ", ..." if len(hearers) > _NAMED else ""
    return f"{count}: {named}{more} but not the reverse"


def disconnection(edges: sparse.csr_array, labels: Sequence[Hashable]) -> str | None:
    """Say what keeps the graph from being connected, if anything does."""
    cut_off = np.setdiff1d(np.arange(edges.shape[0]), largest_piece(edges), assume_unique=True)
    if not len(cut_off):
        return None
    isolated = np.flatnonzero(np.diff(edges.indptr) == 0)
    fault = f"the graph is disconnected, with {name_nodes(cut_off, labels)} cut off from the rest"
    if len(isolated):
        fault += f" ({name_nodes(isolated, labels)} isolated)"
    return fault


def name_nodes(nodes: Sequence[Any] | Array, labels: Sequence[Hashable]) -> str:
    """List the first few of these nodes by their labels, for a message."""
    names = ", ".join(repr(labels[node]) for node in nodes[:_NAMED])
    more = f" and {len(nodes) - _NAMED} more" if len(nodes) > _NAMED else ""
    noun = "nodes" if len(nodes) > 1 else "node"
    return f"{noun} {names}{more}"


def as_positions(positions: ArrayLike) -> Array:
    """Return two or more rows of 2 or 3 real coordinates, and refuse anything else."""
    points = as_numbers("positions", positions)
    has_rows = points.ndim == 2 and len(points) >= 2 and points.shape[1] in (2, 3)
    if not has_rows or np.iscomplexobj(points):
        raise ValueError(
            f"positions has shape {points.shape}; pass two or more rows of 2 or 3 real coordinates"
        )
    return points.astype(float)


def pairs_in_range(points: Array, radius: float) -> tuple[Array, Array]:
    """The pairs of nodes at most `radius` apart, (links, 2), and their distances, (links,)."""
    from scipy.spatial import KDTree

    reach = as_positive("radius", radius) * (1 + 1e-12)
    pairs = KDTree(points).query_pairs(reach, output_type="ndarray")
    pairs = pairs[np.argsort(pairs[:, 0] * len(points) + pairs[:, 1])]  # the tree's order varies
    return pairs, np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)


def reciprocal_links(nodes: int, pairs: Array, channels: Array) -> sparse.csr_array:
    """Build the link matrix in which each pair has its channel in both directions."""
    first, second = pairs.T.astype(np.int32)
    forward = sparse.csr_array((channels, (first, second)), shape=(nodes, nodes))
    return forward + forward.T


def connecting_radius(positions: ArrayLike) -> float:
    """Find the smallest radio range at which the nodes form one connected network.

    It is the longest edge of their minimum spanning tree.

    Parameters
    ----------
    positions : array_like, shape (N, 2) or (N, 3)
        The coordinates of the nodes.

    Returns
    -------
    float
        The range, in the unit of the coordinates.

    Examples
    --------
    >>> import wsncore as wsn
    >>> wsn.connecting_radius([[0, 0], [1, 0], [4, 4]])
    5.0
    """
    from scipy.spatial import Delaunay

    points = np.unique(as_positions(positions), axis=0)
    if len(points) <= 16:  # too few for a triangulation to be safe, or to pay
        first, second = np.triu_indices(len(points), k=1)
    else:
        # That tree lies in the triangulation. "QJ" copes with nodes on a line or in a plane.
        triangulation = Delaunay(points - points.mean(axis=0), qhull_options="QJ")
        starts, second = triangulation.vertex_neighbor_vertices
        first = np.repeat(np.arange(len(points)), np.diff(starts))
    lengths = np.linalg.norm(points[first] - points[second], axis=1)
    ends = first.astype(np.int32), second.astype(np.int32)
    candidates = sparse.csr_array((lengths, ends), shape=(len(points), len(points)))
    return float(csgraph.minimum_spanning_tree(candidates).max())
