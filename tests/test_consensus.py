import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import gaussian

import wsncore as wsn
from wsncore.experiments.scenarios import geometric_network

adjacency = nx.to_scipy_sparse_array
PATH = adjacency(nx.path_graph(9))


@given(st.integers(4, 25), st.integers(0, 99), st.sampled_from([None, 0.1, 3]), st.booleans())
def test_every_node_reaches_the_mean(nodes, seed, rho, real):
    x = gaussian(np.random.default_rng(seed), nodes)
    x = x.real if real else x
    run = wsn.consensus(
        adjacency(nx.connected_watts_strogatz_graph(nodes, 3, 0.4, seed=seed)), x, rho
    )
    assert run.converged and run.values.dtype == x.dtype
    assert run.values == pytest.approx(x.mean(), abs=1e-8)


def test_rounds_are_the_printed_updates(rng):
    graph, x, rho = nx.house_graph(), gaussian(rng, 5), 0.7
    history = wsn.consensus(nx.to_numpy_array(graph), x, rho, max_iterations=6, record=True).history
    y, multiplier = list(x), [0] * 5
    for recorded in history[1:]:
        y = [
            (rho * len(near) * y[i] + rho * sum(y[j] for j in near) - multiplier[i] + x[i])
            / (1 + 2 * rho * len(near))
            for i, near in graph.adjacency()
        ]
        for i, near in graph.adjacency():
            multiplier[i] += rho * (len(near) * y[i] - sum(y[j] for j in near))
        assert recorded == pytest.approx(y)


def test_an_update_reads_only_neighbours(rng):
    x = rng.random(9)
    before, after = (
        wsn.consensus(PATH, values, 1, max_iterations=5, record=True).history
        for values in (x, x + np.eye(9)[0])
    )
    assert (before != after).tolist() == [[hops <= k for hops in range(9)] for k in range(6)]


@pytest.mark.parametrize(
    "edges",
    [
        *(adjacency(nx.cycle_graph(n)) for n in (6, 40)),
        *(adjacency(nx.grid_2d_graph(n, n)) for n in (4, 21)),
        *(adjacency(nx.star_graph(n)) for n in (5, 500)),
        *(geometric_network(n, 0)[0].adjacency for n in (16, 100, 500)),
    ],
)
def test_default_rho_is_near_the_best_on_a_grid(rng, edges):
    x = rng.normal(size=edges.shape[0])
    taken = wsn.consensus(edges, x).iterations
    runs = [wsn.consensus(edges, x, rho, max_iterations=taken) for rho in np.logspace(-2, 1.5, 36)]
    assert taken <= 1.5 * min(run.iterations for run in runs)


def test_an_unfinished_run_says_so():
    run = wsn.consensus(PATH, np.arange(9), max_iterations=3)
    assert not run.converged and run.iterations == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PATH, np.ones(9), 0), "rho must be a positive number"),
        ((PATH, np.ones(9), np.nan), "rho must be a positive number"),
        ((PATH, np.ones(8)), "values has shape"),
        ((np.zeros((2, 2)), np.ones(2)), "nodes 0, 1 isolated"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        wsn.consensus(*arguments)
