"""Average consensus by ADMM, (18)-(19)."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from wsncore.memory import require_memory
from wsncore.network.graphs import as_links, pattern
from wsncore.validation import Array, Seed, as_count, as_generator, as_numbers, as_positive

_DENSE_NODES = 400
_DENSE_SHARE = 1 / 16  # of all pairs linked, beyond which a dense product is the faster


@dataclass(frozen=True, eq=False)
class Consensus:
    """Each node's value at the end and, if recorded, after rounds 0, 1, ... in `history`."""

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
) -> Consensus:
    """Bring every node to the average of `values`, which has one value or one row per node.

    Only the nonzero pattern of `adjacency` counts. The run stops when every node is within
    `tolerance` of the average, relative to the column's largest value. That test is the
    simulator's: no node could make it.

    Each message, per link and direction, gets Gaussian noise of the variance `message_noise`, and
    is lost with the probability `loss`. A node then reuses the last that it heard on that link, or
    its own first value.
    """
    edges = pattern(as_links("adjacency", adjacency))
    x = as_numbers("values", values)
    if x.ndim not in (1, 2) or len(x) != edges.shape[0] or x.size == 0:
        raise ValueError(f"values has shape {x.shape}; pass {edges.shape[0]}, one per node")
    tolerance = as_positive("tolerance", tolerance)
    as_count("max_iterations", max_iterations, least=0)
    # Numbering neighbours close together keeps a large graph's rounds in the cache.
    order = csgraph.breadth_first_order(edges, 0, return_predecessors=False)
    edges, restore = edges[order][:, order], np.argsort(order)
    rho = _best_rho(edges) if rho is None else as_positive("rho", rho)

    # Real and imaginary parts are averaged side by side, as columns of real numbers.
    given = np.ascontiguousarray(
        x[order].reshape(len(x), -1), complex if x.dtype.kind == "c" else float
    )
    parts, columns = given.itemsize // 8, given.view(float)
    hear = _messages(edges, columns, parts, message_noise, loss, as_generator(seed))
    average, allowed = given.mean(axis=0), tolerance * np.abs(given).max(axis=0)
    history, laggard = [], (0, 0)
    for iteration, copies in enumerate(rounds(edges, columns, rho, hear)):
        y = copies.view(given.dtype)
        if record:
            history.append(y[restore].reshape(x.shape))
        # One entry that is still off spares looking at the rest.
        converged = bool(abs(y[laggard] - average[laggard[1]]) <= allowed[laggard[1]])
        if converged:
            excess = np.abs(y - average) - allowed
            laggard = divmod(int(excess.argmax()), y.shape[1])
            converged = bool(excess[laggard] <= 0)
        if converged or iteration == max_iterations:
            break
    recorded = np.array(history) if record else None
    return Consensus(y[restore].reshape(x.shape), iteration, converged, rho, recorded)


def rounds(
    edges: sparse.csr_array, x: Array, rho: float, hear: Callable[[Array], Array] | None = None
) -> Iterator[Array]:
    """Yield the nodes' copies y^0 = x, y^1, ...

    `hear(y)` is the only exchange: each node's sum over its neighbours, by default edges @ y.
    """
    hear = hear or edges.dot
    degree = np.diff(edges.indptr).reshape(-1, *[1] * (x.ndim - 1)).astype(float)
    shrink = rho / (1 + 2 * rho * degree)
    y, pull = x, x / rho  # the pull is (x - λ) / ρ
    own, heard = degree * y, hear(y)
    while True:
        yield y
        y = own + heard
        y += pull
        y *= shrink  # (18)
        own, heard = np.multiply(degree, y, out=own), hear(y)
        pull += heard
        pull -= own  # (19)


def _messages(
    edges: sparse.csr_array,
    x: Array,
    parts: int,
    noise: float,
    loss: float,
    rng: np.random.Generator,
) -> Callable[[Array], Array]:
    """`hear` for `rounds`. A value of two `parts` is complex, and each takes half of the noise."""
    deviation = np.sqrt(as_positive("message_noise", noise) / parts) if noise != 0 else 0.0
    if loss != 0 and as_positive("loss", loss) >= 1:
        raise ValueError(f"loss must be a probability below 1, not {loss!r}")
    if not (noise or loss):
        dense = len(x) <= _DENSE_NODES and edges.nnz > _DENSE_SHARE * len(x) ** 2
        return (edges.toarray() if dense else edges).__matmul__
    require_memory(32 * edges.nnz * x.shape[1], "a message per link", "pass fewer columns")
    last = x.repeat(np.diff(edges.indptr), axis=0)  # one row per link and direction

    def hear(y: Array) -> Array:
        arrived = rng.random(edges.nnz) >= loss
        last[arrived] = rng.normal(y[edges.indices[arrived]], deviation)
        return np.add.reduceat(last, edges.indptr[:-1])

    return hear


def choose_rho(adjacency: Any) -> float:
    """The ρ that `consensus` takes by default."""
    return _best_rho(pattern(as_links("adjacency", adjacency)))


def _best_rho(edges: sparse.csr_array) -> float:
    """Damp the slowest mode critically.

    A mode with Laplacian eigenvalue λ, on nodes of degree d, decays by the roots of
    (1 + 2ρd) z² - (1 + 4ρd - 2ρλ) z + ρ (2d - λ). They meet at ρ = 1 / (2 √(λ (2d - λ))).
    """
    degree = np.diff(edges.indptr).astype(float)
    laplacian = sparse.diags_array(degree, format="csr") - edges
    if len(degree) <= _DENSE_NODES:
        eigenvalues, modes = np.linalg.eigh(laplacian.toarray())
        # Averaging over a repeated eigenvalue makes the choice independent of LAPACK's basis.
        slowest = modes[:, np.isclose(eigenvalues, eigenvalues[1], rtol=1e-6, atol=0)]
        eigenvalue, weights = eigenvalues[1], (slowest**2).mean(axis=1)
    else:
        mode = _slow_mode(edges, laplacian, degree)
        eigenvalue, weights = mode @ (laplacian @ mode), mode**2
    typical = weights @ degree
    eigenvalue = min(eigenvalue, typical)
    # A double root decays as k z^k, so slightly past that point is faster still.
    return float(1.1 / (2 * np.sqrt(eigenvalue * (2 * typical - eigenvalue))))


def _slow_mode(edges: sparse.csr_array, laplacian: sparse.csr_array, degree: Array) -> Array:
    """Approximate the Fiedler vector in linear time: a wave along the graph's length, smoothed."""
    from scipy.sparse.linalg import lobpcg

    end = csgraph.breadth_first_order(edges, 0, return_predecessors=False)[-1]
    hops = csgraph.dijkstra(edges, indices=end, unweighted=True)
    wave = np.cos(np.pi * hops / hops.max())[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # it stops early on purpose
        mode = lobpcg(
            laplacian,
            wave - wave.mean(),
            M=sparse.diags_array(1 / degree),
            Y=np.ones_like(wave),
            largest=False,
            tol=1e-9,
            maxiter=60,
        )[1][:, 0]
    return mode / np.linalg.norm(mode)
