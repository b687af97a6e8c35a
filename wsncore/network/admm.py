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
from wsncore.network.messages import Faults, Inbox, link_rounds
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
    degree = np.diff(edges.indptr).astype(float)
    if x.ndim == 2:
        degree = degree[:, None]
    y = x
    multiplier = np.zeros_like(x)  # the paper's λ
    heard = hear(y)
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
    tolerance: float | None = 1e-9,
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
    tolerance : float or None
        The run stops once every node is this close to the average, relative to the largest value
        of the column. Only a simulator can make that test; real nodes would count rounds.
        None does that: it runs all `max_iterations` rounds, and `converged` is False.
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
    if tolerance is not None:
        tolerance = as_positive("tolerance", tolerance)
    as_count("max_iterations", max_iterations, least=0)
    as_choice("scheme", scheme, ("nodes", "links"))
    if message_noise:
        as_positive("message_noise", message_noise)
    if loss and as_positive("loss", loss) >= 1:
        raise ValueError(f"loss must be a probability below 1, not {loss!r}")
    rng = as_generator(seed)

    # Numbering neighbours close together keeps a large graph's rounds in the cache.
    order = csgraph.breadth_first_order(edges, 0, return_predecessors=False)
    edges = edges[order][:, order]
    original_order = np.argsort(order)
    rho = best_rho(edges) if rho is None else as_positive("rho", rho)

    # Real and imaginary parts are averaged side by side, as columns of real numbers. Each of a
    # complex value's two parts takes half of the noise.
    is_complex = np.iscomplexobj(x)
    start = np.ascontiguousarray(x[order].reshape(len(x), -1), complex if is_complex else float)
    deviation = np.sqrt(message_noise / 2 if is_complex else message_noise)
    steps = _scheme_rounds(scheme, edges, start.view(float), rho, Faults(deviation, loss, rng))

    average = start.mean(axis=0)
    allowed_error = None if tolerance is None else tolerance * np.abs(start).max(axis=0)
    history = []
    for iteration, columns in enumerate(steps):
        y = columns.view(start.dtype)
        if record:  # in the end the rounds are copied into one array
            needed = (iteration + 2) * y.nbytes
            require_memory(needed, who="record=True", cure="lower max_iterations")
            history.append(y[original_order].reshape(x.shape))
        converged = allowed_error is not None and _agree(y, average, allowed_error)
        if converged or iteration == max_iterations:
            break
    return Consensus(
        values=y[original_order].reshape(x.shape),
        iterations=iteration,
        converged=converged,
        rho=rho,
        history=np.array(history) if record else None,
    )


def _scheme_rounds(
    scheme: str, edges: sparse.csr_array, x: Array, rho: float, faults: Faults
) -> Iterator[Array]:
    """The nodes' copies, round by round, of the real columns `x`, of shape (N, K)."""
    if scheme == "links":
        return link_rounds(Inbox(edges.sorted_indices(), x, *faults), x, rho)
    if not (faults.deviation or faults.loss):
        return rounds(edges, x, rho)
    inbox = Inbox(edges, x, *faults)
    return rounds(edges, x, rho, hear=lambda y: inbox.receive(y[edges.indices], kept=0))


def _agree(y: Array, average: Array, allowed_error: Array) -> bool:
    """Whether every row of `y` is close to the average. The first alone usually says no."""
    if not (np.abs(y[0] - average) <= allowed_error).all():
        return False
    return bool((np.abs(y - average) <= allowed_error).all())
