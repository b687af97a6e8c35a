"""Average consensus by ADMM, (18)-(19)."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from wsncore.network.graphs import as_links, pattern
from wsncore.validation import Array, as_count, as_numbers, as_positive

_DENSE_NODES = 400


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
) -> Consensus:
    """Bring every node to the average of `values`, which has one value or one row per node.

    Only the nonzero pattern of `adjacency` counts. The run stops when every node is within
    `tolerance` of the average, relative to the column's largest value. That test is the
    simulator's: no node could make it.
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

    columns = np.array(x[order].reshape(len(x), -1).T, np.result_type(x, float), order="C")
    edges = edges.astype(columns.dtype, copy=False)
    average = columns.mean(axis=1, keepdims=True)
    allowed = tolerance * np.abs(columns).max(axis=1, keepdims=True)
    history = []
    for iteration, copies in enumerate(zip(*(rounds(edges, c, rho) for c in columns), strict=True)):
        y = np.array(copies)
        if record:
            history.append(y.T[restore].reshape(x.shape))
        converged = bool((np.abs(y - average) <= allowed).all())
        if converged or iteration == max_iterations:
            break
    recorded = np.array(history) if record else None
    return Consensus(y.T[restore].reshape(x.shape), iteration, converged, rho, recorded)


def rounds(edges: sparse.csr_array, x: Array, rho: float) -> Iterator[Array]:
    """Yield the nodes' copies y^0 = x, y^1, ... The product with `edges` is the only exchange."""
    degree = np.diff(edges.indptr)
    shrink = 1 / (1 + 2 * rho * degree)
    y, multiplier = x, np.zeros_like(x)
    heard = edges @ y
    while True:
        yield y
        y = shrink * (rho * (degree * y + heard) - multiplier + x)  # (18)
        heard = edges @ y
        multiplier += rho * (degree * y - heard)  # (19)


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
