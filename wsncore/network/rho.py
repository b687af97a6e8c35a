"""Choose the penalty ρ of ADMM from the graph. The paper leaves ρ open."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsncore.network.graphs import as_edges
from wsncore.validation import Array

DENSE_NODES = 400  # up to this size, dense linear algebra is the faster


def choose_rho(adjacency: Any) -> float:
    """Choose the penalty ρ with which `consensus` converges about fastest.

    With λ the least nonzero eigenvalue of the graph's Laplacian and d the degree where its mode
    lives, ρ = 1.1 / (2 √(λ (2d - λ))). Notebook 03 derives this. It needs the whole graph, so a
    real network would fix ρ beforehand.

    Parameters
    ----------
    adjacency : array_like or sparse array of shape (N, N), or networkx.Graph
        A connected, undirected graph. Only which entries are nonzero matters.

    Returns
    -------
    float
        The ρ that `consensus` takes by default.
    """
    return best_rho(as_edges(adjacency))


def best_rho(edges: sparse.csr_array) -> float:
    """Damp the slowest mode critically.

    A mode with Laplacian eigenvalue λ, on nodes of degree d, decays by the roots of
    (1 + 2ρd) z² - (1 + 4ρd - 2ρλ) z + ρ (2d - λ). They meet at ρ = 1 / (2 √(λ (2d - λ))).
    """
    degree = np.diff(edges.indptr).astype(float)
    laplacian = sparse.diags_array(degree, format="csr") - edges
    if len(degree) <= DENSE_NODES:
        eigenvalues, modes = np.linalg.eigh(laplacian.toarray())
        # Averaging over a repeated eigenvalue makes the choice independent of LAPACK's basis.
        slowest = modes[:, np.isclose(eigenvalues, eigenvalues[1], rtol=1e-6, atol=0)]
        eigenvalue = eigenvalues[1]
        weights = (slowest**2).mean(axis=1)
    else:
        mode = _slow_mode(edges, laplacian, degree)
        eigenvalue = mode @ (laplacian @ mode)
        weights = mode**2
    typical_degree = weights @ degree  # where the mode lives
    eigenvalue = min(eigenvalue, typical_degree)
    # A double root decays as k z^k, so slightly past that point is faster still.
    return float(1.1 / (2 * np.sqrt(eigenvalue * (2 * typical_degree - eigenvalue))))


def _slow_mode(edges: sparse.csr_array, laplacian: sparse.csr_array, degree: Array) -> Array:
    """Approximate the Fiedler vector in linear time: a wave along the graph's length, smoothed."""
    from scipy.sparse.linalg import lobpcg

    end = csgraph.breadth_first_order(edges, 0, return_predecessors=False)[-1]
    hops = csgraph.dijkstra(edges, indices=end, unweighted=True)
    wave = np.cos(np.pi * hops / hops.max())[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # it stops early on purpose
        _, modes = lobpcg(
            laplacian,
            wave - wave.mean(),
            M=sparse.diags_array(1 / degree),
            Y=np.ones_like(wave),
            largest=False,
            tol=1e-9,
            maxiter=60,
        )
    return modes[:, 0] / np.linalg.norm(modes)
