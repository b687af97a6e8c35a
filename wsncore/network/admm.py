"""Section II-D: nodes find their average by ADMM, the alternating direction method of multipliers.

`rounds` is the paper's (18)-(19). `consensus` runs it until the nodes agree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from wsncore.memory import require_memory
from wsncore.network.graphs import as_edges
from wsncore.network.messages import Inbox, link_rounds
from wsncore.network.rho import best_rho, choose_rho
from wsncore.validation import (
    Array,
    Seed,
    as_choice,
    as_count,
    as_generator,
    as_numbers,
    as_positive,
)

__all__ = ["Consensus", "choose_rho", "consensus", "rounds"]


def rounds(
    edges: sparse.csr_array, x: Array, rho: float, hear: Callable[[Array], Array] | None = None
) -> Iterator[Array]:
    """Run the ADMM updates (18)-(19), without end.

    Node i has d neighbours, and starts from y = x and λ = 0. In each round it computes::

        y ← (ρ (d y + Σ y_j) - λ + x) / (1 + 2 ρ d)
        λ ← λ + ρ (d y - Σ y_j)

    where each sum is over the latest values of its neighbours.

    Parameters
    ----------
    edges : scipy.sparse.csr_array, shape (N, N)
        The adjacency matrix, of zeros and ones.
    x : ndarray, shape (N,) or (N, K)
        The value of each node, or a row of K values.
    rho : float
        The penalty ρ: how hard a node is pulled towards its neighbours.
    hear : callable, optional
        `hear(y)` gives each node's sum over its neighbours. This is the only exchange between
        nodes, and by default it is exact.

    Yields
    ------
    ndarray
        The nodes' copies y, in the shape of `x`: first x itself, and then after each round.
    """
    hear = hear or edges.dot
    degree = np.diff(edges.indptr).reshape(-1, *[1] * (x.ndim - 1)).astype(float)
    y, multiplier, heard = x, 0 * x, hear(x)  # the multiplier is the paper's λ
    while True:
        yield y
        y = (rho * (degree * y + heard) - multiplier + x) / (1 + 2 * rho * degree)  # (18)
        heard = hear(y)
        multiplier = multiplier + rho * (degree * y - heard)  # (19)


@dataclass(frozen=True, eq=False)
class Consensus:
    """The outcome of `consensus`.

    Attributes
    ----------
    values : ndarray, shape (N,) or (N, K)
        What each node holds at the end.
    iterations : int
        The number of rounds.
    converged : bool
        Whether every node came within the tolerance of the average.
    rho : float
        The penalty ρ that was used.
    history : ndarray, shape (iterations + 1, N) or (iterations + 1, N, K), or None
        With `record=True`, the values at the start and after each round.
    """

    values: Array = field(repr=False)
    iterations: int
    converged: bool
    rho: float
    history: Array | None = field(default=None, repr=False)


def consensus(
    adjacency: Any,
    values: ArrayLike,
    rho: float | None = None,
    *,
    tolerance: float = 1e-9,
    max_iterations: int = 10_000,
    record: bool = False,
    message_noise: float = 0.0,
    loss: float = 0.0,
    seed: Seed = 0,
    scheme: str = "nodes",
) -> Consensus:
    """Bring every node to the average of all values, by messages between neighbours alone.

    The average minimizes Σ (y - x_i)², (16). Each node keeps a copy of y, and the ADMM updates
    (18)-(19) pull the copies together.

    Parameters
    ----------
    adjacency : array_like or sparse array of shape (N, N), or networkx.Graph
        A connected, undirected graph. Only which entries are nonzero matters. The nodes of a
        NetworkX graph are taken in the order of `list(graph)`.
    values : array_like, shape (N,) or (N, K)
        The real or complex value x of each node, or a row of K values to average side by side.
    rho : float, optional
        The penalty ρ. By default it is `choose_rho(adjacency)`.
    tolerance : float
        The run stops once every node is this close to the average, relative to the largest value
        of the column. Only a simulator can make that test; real nodes would count rounds.
    max_iterations : int
        The most rounds.
    record : bool
        Whether to keep the values of every round.
    message_noise : float
        The variance of the Gaussian noise on each message, per link and direction.
    loss : float
        The probability that a message is lost. A node then goes on with what it last heard on
        that link, or at first with its own value.
    seed : int or numpy.random.Generator
        The source of the noise and the losses.
    scheme : {"nodes", "links"}
        "nodes" is (18)-(19), in which a node broadcasts one value in each round. Losses make it
        miss the average, and noise makes it drift. "links" sends each neighbour a message of its
        own. It reaches the exact average despite losses, and under noise its error stays bounded.
        With exact messages the two give the same values. A round of either costs O(links).

    Returns
    -------
    Consensus
        The final values, the number of rounds, and whether they converged.

    Examples
    --------
    Three nodes in a line, whose ends never hear each other:

    >>> import wsncore as wsn
    >>> line = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> wsn.consensus(line, [3, 0, 9]).values.round(6).tolist()
    [4.0, 4.0, 4.0]
    >>> wsn.consensus(line, [3, 0, 9], loss=0.4, scheme="links").values.round(6).tolist()
    [4.0, 4.0, 4.0]
    """
    edges = as_edges(adjacency)
    x = as_numbers("values", values)
    if x.ndim not in (1, 2) or len(x) != edges.shape[0] or x.size == 0:
        raise ValueError(f"values has shape {x.shape}; pass {edges.shape[0]}, one per node")
    tolerance = as_positive("tolerance", tolerance)
    as_count("max_iterations", max_iterations, least=0)
    message_noise = message_noise and as_positive("message_noise", message_noise)
    if loss and as_positive("loss", loss) >= 1:
        raise ValueError(f"loss must be a probability below 1, not {loss!r}")
    # Numbering neighbours close together keeps a large graph's rounds in the cache.
    order = csgraph.breadth_first_order(edges, 0, return_predecessors=False)
    edges, restore = edges[order][:, order], np.argsort(order)
    rho = best_rho(edges) if rho is None else as_positive("rho", rho)

    # Real and imaginary parts are averaged side by side, as columns of real numbers.
    kind = complex if x.dtype.kind == "c" else float
    given = np.ascontiguousarray(x[order].reshape(len(x), -1), kind)
    parts, columns = given.itemsize // 8, given.view(float)
    # Each of a complex value's two parts takes half of the noise.
    faults = np.sqrt(message_noise / parts), loss, as_generator(seed)
    if as_choice("scheme", scheme, ("nodes", "links")) == "links":
        steps = link_rounds(Inbox(edges.sorted_indices(), columns, *faults), columns, rho)
    elif message_noise or loss:
        inbox = Inbox(edges, columns, *faults)
        steps = rounds(edges, columns, rho, lambda y: inbox.receive(y[edges.indices], kept=0))
    else:
        steps = rounds(edges, columns, rho)
    average, allowed = given.mean(axis=0), tolerance * np.abs(given).max(axis=0)
    history = []
    for iteration, copies in enumerate(steps):
        y = copies.view(given.dtype)
        if record:  # in the end the rounds are copied into one array
            require_memory((iteration + 2) * y.nbytes, "record=True", "lower max_iterations")
            history.append(y[restore].reshape(x.shape))
        # While the first node is still off, there is no need to look at the others.
        converged = all((np.abs(nodes - average) <= allowed).all() for nodes in (y[0], y))
        if converged or iteration == max_iterations:
            break
    recorded = np.array(history) if record else None
    return Consensus(y[restore].reshape(x.shape), iteration, converged, rho, recorded)
